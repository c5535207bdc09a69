"""A hash of a module's code and of all code in this package that it imports. Comments and layout do not count."""

import ast
import hashlib
import json
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from adaptive_misc.resources import PACKAGE

# Parsing the package takes as long as all else that Snakemake does at its start, so each file's summary is kept.
SUMMARIES = Path(".snakemake", "code", sys.implementation.cache_tag)

type Summary = tuple[str, list[tuple[str, str | None]]]


@cache
def source_file(module: str) -> Path | None:
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return next((file for file in (stem / "__init__.py", stem.with_suffix(".py")) if file.is_file()), None)


@cache
def _read(module: str) -> Summary:
    if (file := source_file(module)) is None:
        raise ValueError(f"{module} is not a module of {PACKAGE.name}")
    source = file.read_bytes()
    kept = SUMMARIES / hashlib.sha256(source).hexdigest()
    with suppress(OSError, ValueError):  # not there, or half written
        return json.loads(kept.read_bytes())
    summary = _summarise(source)
    with suppress(OSError):
        SUMMARIES.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(summary))
    return summary


def _summarise(source: bytes) -> Summary:
    """The hash of one module's code, and each (module, name) of this package that it imports."""
    tree = ast.parse(source)
    imports: list[tuple[str, str | None]] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [(node.module or "", alias.name) for alias in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    ours = [each for each in imports if each[0].partition(".")[0] == PACKAGE.name]
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest(), ours


@cache
def _home(module: str, name: str | None) -> str:
    """The module that defines an imported name, so that a package's other exports do not count."""
    if name and source_file(f"{module}.{name}"):
        return f"{module}.{name}"
    if (file := source_file(module)) and file.name == "__init__.py":
        for origin, exported in _read(module)[1]:
            if name and exported == name:
                return _home(origin, name)
    return module


def dependencies(*modules: str) -> list[str]:
    """The modules, and all of this package that they import, at any depth and also inside functions."""
    found = list(dict.fromkeys(modules))
    for module in found:  # grows as it is read
        found += sorted({_home(*each) for each in _read(module)[1]} - set(found))
    return sorted(found)


@cache
def code_hash(*modules: str) -> str:
    return hashlib.sha256("".join(_read(module)[0] for module in dependencies(*modules)).encode()).hexdigest()[:16]
