"""Hashes of values, of files, and of Python source with all that it imports. Comments and layout do not count.

Every start of the workflow imports this module, so it keeps to the standard library.
"""

import ast
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from adaptive_misc.resources import PACKAGE


def digest(*parts: object) -> str:
    """A hash of bytes, and of plain values by their repr."""
    hashed = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode(errors="backslashreplace")
        hashed.update(b"%d:" % len(data))
        hashed.update(data)
    return hashed.hexdigest()[:32]


def files_in(folder: Path) -> list[Path]:
    """The files under a folder, relative to it, without hidden ones and Python's caches."""
    inside = sorted(file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    return [file for file in inside if not any(p.startswith(".") or p == "__pycache__" for p in file.parts)]


def digest_file(path: Path) -> str:
    """A hash of a file's content, or of the names and contents of the files in a folder."""
    if path.is_dir():
        return digest(*((file.as_posix(), digest_file(path / file)) for file in files_in(path)))
    status = path.stat()
    # A small file is read each time, since two quick edits can get the same time stamp.
    read = _digest_content if status.st_size >= 2**20 else _digest_content.__wrapped__
    return read(path, status.st_size, status.st_ctime_ns)


@cache
def _digest_content(path: Path, size: int, changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def digest_syntax(node: ast.AST) -> str:
    """A hash of a syntax tree that is the same under every version of Python."""
    return digest(_outline(node))


def _outline(node: object) -> object:
    if isinstance(node, list):
        return [_outline(each) for each in node]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):  # some versions leave empty strings between an f-string's parts
        return "f", [_outline(part) for part in node.values if getattr(part, "value", None) != ""]
    if isinstance(node, ast.AST):  # newer versions add fields, which are empty in older code
        fields = ((name, getattr(node, name, None)) for name in node._fields if name != "ctx")
        return type(node).__name__, [(name, _outline(value)) for name, value in fields if value not in (None, [])]
    return node


class _Import(NamedTuple):
    dots: int
    module: str
    name: str | None = None


class Source(NamedTuple):
    """One Python file. `code` leaves out docstrings, and `whole` does not."""

    code: str
    whole: str
    imports: list[_Import]


@lru_cache(maxsize=1024)
def _parse(text: bytes) -> Source:
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # a compiled module, or one that this Python will not import
        return Source(digest(text), digest(text), [])
    imports, docstrings = [], []
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            imports += [_Import(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [_Import(node.level, node.module or "", alias.name) for alias in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node, clean=False):
            docstrings.append(_outline(node.body.pop(0)))
    code = digest_syntax(tree)
    return Source(code, digest(code, docstrings), imports)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    for block in ("body", "orelse", "handlers", "finalbody", "cases"):
        for statement in getattr(node, block, ()):
            yield from _statements(statement)


def _reach(
    files: Iterable[Path], read: Callable[[Path], Source], locate: Callable[[Path, _Import], Iterable[Path]]
) -> dict[Path, Source]:
    """The files, and those that `locate` finds for their imports, at any depth and also inside functions."""
    sources: dict[Path, Source] = {}
    waiting = list(files)
    while waiting:
        if (file := waiting.pop()) not in sources:
            sources[file] = read(file)
            waiting += [found for each in sources[file].imports for found in locate(file, each)]
    return sources


def module_files(stem: Path) -> list[Path]:
    """The package and the module at a path without a suffix, as far as they exist."""
    return [file for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")) if file.is_file()]


def user_sources(file: Path, root: Path) -> dict[Path, Source]:
    """`file`, and every module and package under `root` that importing it may run."""

    def locate(importer: Path, wanted: _Import) -> list[Path]:
        start = importer.parents[min(wanted.dots, len(importer.parents)) - 1] if wanted.dots else root
        parts = [part for part in (*wanted.module.split("."), wanted.name) if part]
        return [found for k in range(len(parts)) for found in module_files(start.joinpath(*parts[: k + 1]))]

    return _reach([file], lambda each: _parse(each.read_bytes()), locate)


@cache
def source_file(module: str) -> Path | None:
    """The file of one of this package's modules."""
    top, *rest = module.split(".")
    return next(iter(module_files(PACKAGE.joinpath(*rest))), None) if top == PACKAGE.name else None


@cache
def _read_own(file: Path, kept: Path | None) -> Source:
    text = file.read_bytes()
    if kept is None:
        return _parse(text)
    summary = kept / digest(text)
    with suppress(OSError, ValueError):  # not there, or half written
        code, whole, imports = json.loads(summary.read_bytes())
        return Source(code, whole, [_Import(*each) for each in imports])
    with suppress(OSError):
        kept.mkdir(parents=True, exist_ok=True)
        summary.write_text(json.dumps(_parse(text)))
    return _parse(text)


@cache
def _home(wanted: _Import, kept: Path | None) -> Path | None:
    """The file that defines an imported name, so that a package's other exports do not count."""
    _, module, name = wanted
    if name and (submodule := source_file(f"{module}.{name}")):
        return submodule
    if name and (file := source_file(module)) and file.name == "__init__.py":
        for each in _read_own(file, kept).imports:
            if each.name == name and source_file(each.module):
                return _home(each, kept)
    return source_file(module)


@cache
def code_hash(module: str, kept: Path | None = None) -> str:
    """A hash of a module of this package and of all in the package that it imports, without docstrings.

    `kept` is a folder for each file's summary, which saves the next process the parsing.
    """
    if (file := source_file(module)) is None:
        raise ValueError(f"{module} is not a module of {PACKAGE.name}")
    sources = _reach([file], lambda each: _read_own(each, kept), lambda _, each: filter(None, [_home(each, kept)]))
    return digest(sorted(source.code for source in sources.values()))[:16]
