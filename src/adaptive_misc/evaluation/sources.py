"""The files that a model is made of."""

import ast
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from adaptive_misc.evaluation.fingerprint import digest


def find_dependencies(paths: Iterable[str | os.PathLike[str]], base: Path) -> list[Path]:
    """The full paths of a model's `depends_on`, which must all exist."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    found = [base / Path(path).expanduser() for path in listed]
    for path in found:
        if not path.exists():
            raise ValueError(f"depends_on names {path}, which does not exist")
    return found


def python_sources(file: Path, root: Path) -> dict[Path, str]:
    """Digests of `file` and of the modules under `root` that it imports, directly or not.

    Comments and layout do not count.
    """
    digests: dict[Path, str] = {}
    waiting = [file]
    while waiting:
        path = waiting.pop()
        if path in digests:
            continue
        try:
            tree = ast.parse(path.read_bytes(), str(path))
        except (SyntaxError, ValueError):  # a compiled module, or one that this Python will not import
            digests[path] = digest(path.read_bytes())
            continue
        digests[path] = digest(ast.unparse(tree))
        for stem in _imported(tree, path, root):
            waiting += [f for f in (stem.with_name(f"{stem.name}.py"), stem / "__init__.py") if f.is_file()]
    return digests


def _imported(tree: ast.AST, path: Path, root: Path) -> Iterator[Path]:
    """Where each imported module, and each package above it, would be; without a suffix."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            start = path.parents[min(level, len(path.parents)) - 1] if level else root
            for alias in node.names:
                parts = f"{module}.{alias.name}".split(".") if module else alias.name.split(".")
                yield from (start.joinpath(*parts[: k + 1]) for k in range(len(parts)))
