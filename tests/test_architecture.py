"""The layout that docs/architecture.md draws. An import counts wherever it stands, also inside a function."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
PACKAGE = TESTS.parent / "src" / "adaptive_misc"

# Each layer may import those before it. Parts of one layer do not import each other.
LAYERS = [
    {"aliases", "atomic", "code_hash", "compiled", "errors", "lanes", "lazy", "limits", "resources", "text"},
    {"variables"},
    {"surrogate"},
    {"collocation", "regression", "evaluation"},
    {"building"},
    {"__init__"},
    {"files", "analysis"},
    {"models", "plots"},
    {"pipeline", "cli"},
    {"studies"},
    {"paper"},
]
MATHEMATICS = {"variables", "collocation", "regression"}
FILES_PROCESSES_PLOTS = {
    *("io", "os", "pathlib", "shutil", "tempfile", "csv", "json", "pickle", "sqlite3", "zipfile", "yaml", "pandas"),
    *("subprocess", "multiprocessing", "concurrent", "threading", "socket", "loky", "distributed", "snakemake"),
    *("matplotlib", "tqdm", "adaptive_misc.surrogate.storage.file"),
    *(f"adaptive_misc.{name}" for name in ("atomic", "resources", "text")),
}

SOURCES = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in sorted(PACKAGE.rglob("*.py"))}
TEXTS = {module: path.read_text("utf-8") for module, path in SOURCES.items()}


def imported_names(module):
    """Full dotted names: `from a.b import c` gives a.b.c."""
    for node in ast.walk(ast.parse(TEXTS[module])):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def module_of(name):
    parts = name.split(".")[1:]
    candidates = (".".join(parts[:end] + tail) for end in range(len(parts), -1, -1) for tail in ([], ["__init__"]))
    return next(candidate for candidate in candidates if candidate in SOURCES)


def part_of(module):
    return module.split(".")[0]


NAMES = {module: set(imported_names(module)) for module in SOURCES}
IMPORTS = {module: {module_of(name) for name in NAMES[module] if part_of(name) == PACKAGE.name} for module in SOURCES}


def test_every_part_has_a_layer():
    assert set(map(part_of, SOURCES)) == set().union(*LAYERS)


def test_imports_point_to_earlier_layers():
    depth = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    wrong = [
        f"{module} imports {other}"
        for module, others in IMPORTS.items()
        for other in others
        if part_of(other) != part_of(module) and depth[part_of(other)] >= max(depth[part_of(module)], 1)
    ]
    assert not wrong


def test_no_imports_form_a_circle():
    try:
        graphlib.TopologicalSorter(IMPORTS).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_the_papers_method_stands_without_the_default_search():
    method = [module for module in SOURCES if re.fullmatch(r"collocation\.\w+", module)]
    assert method
    assert not [module for module in method if any(each.startswith("collocation.default") for each in IMPORTS[module])]


def test_the_mathematics_knows_no_files_processes_or_plots():
    modules = [module for module in SOURCES if part_of(module) in MATHEMATICS]
    wrong = [
        f"{module} imports {name}"
        for module in modules
        for name in NAMES[module]
        if any(f"{name}.".startswith(f"{banned}.") for banned in FILES_PROCESSES_PLOTS)
    ]
    assert not wrong
    assert not [module for module in modules if re.search(r"(?<![\w.])(?<!def )(open|print)\(", TEXTS[module])]


def test_nothing_shared_knows_of_the_nozzle():
    shared = [module for module in SOURCES if not module.startswith(("paper.", "models.nozzle.", "models.__init__"))]
    assert not [module for module in shared if re.search(r"nozzle|multi-?f\b", TEXTS[module], re.IGNORECASE)]


def test_no_folder_has_more_than_14_modules():
    counts = Counter(path.parent for path in SOURCES.values())
    assert not {folder: count for folder, count in counts.items() if count > 14}


def test_any_appears_at_most_50_times():
    counts = Counter(module for module, text in TEXTS.items() for _ in re.finditer(r"\bAny\b", text))
    assert counts.total() <= 50, counts


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(TESTS) for path in TESTS.rglob("test_*.py")}
    of_the_whole = {Path("compatibility"), Path("install"), Path("workflow")}
    assert not [folder for folder in folders - of_the_whole if not (PACKAGE / folder).is_dir()]
    parts = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert not parts - {folder.parts[0] for folder in folders if folder.parts}
