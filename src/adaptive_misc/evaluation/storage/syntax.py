"""A function's source as a digest, which unlike its bytecode is the same under every version of Python."""

import ast
import copy
import linecache
import sys
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from adaptive_misc.code_hash import digest, digest_syntax
from adaptive_misc.evaluation.storage.bytecode import namesakes

_Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


class Location(NamedTuple):
    """Where code comes from: `text`, or one statement of it, compiles to `namesakes`, and it is number `rank`."""

    text: str
    statement: int | None
    place: tuple[str, int]
    rank: int
    nodes: list[_Function]


def digest_source(code: CodeType) -> str | None:
    """None where `locate` finds no source."""
    found = locate(code)
    return found and digest(found.rank, list(map(_digest_function, found.nodes)))


def locate(code: CodeType) -> Location | None:
    """None unless the source is at hand and compiles to this very code: it may have been edited since."""
    linecache.checkcache(code.co_filename)
    texts = ["".join(linecache.getlines(code.co_filename))]
    if code.co_filename == "<string>" and sys.argv[:1] == ["-c"]:
        texts += sys.orig_argv[-len(sys.argv) :][:1]
    return next(filter(None, (_locate_in(text, code) for text in texts)), None)


@lru_cache(maxsize=4096)
def _locate_in(text: str, code: CodeType) -> Location | None:
    place = code.co_name, code.co_firstlineno
    for statement, (tree, compiled) in _units(text, code.co_firstlineno):
        if code in (found := namesakes(compiled, place)):
            nodes = [node for node in ast.walk(tree) if isinstance(node, _Function) and _place(node) == place]
            return Location(text, statement, place, found.index(code), nodes) if nodes else None
    return None


def _units(text: str, line: int) -> Iterator[tuple[int | None, tuple[ast.Module, CodeType]]]:
    """The whole text, compiled; then the statement at the line alone, as a notebook compiles it."""
    if whole := _compiled(text):
        yield None, whole
        for number, statement in enumerate(whole[0].body):
            is_around = _place(statement)[1] <= line <= (statement.end_lineno or 0)
            if is_around and (alone := _compiled(ast.Module([statement], []))):
                yield number, alone


@lru_cache(maxsize=64)
def _compiled(source: str | ast.Module) -> tuple[ast.Module, CodeType] | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # Python gave them when it first read the file
            tree = ast.parse(source) if isinstance(source, str) else source
            return tree, compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return None


def _place(node: ast.stmt | ast.expr) -> tuple[str, int]:
    return getattr(node, "name", "<lambda>"), min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


@lru_cache(maxsize=4096)
def _digest_function(node: _Function) -> str:
    """Of the parameters and the body. Defaults and decorators count by their values, elsewhere."""
    node = copy.deepcopy(node)
    node.args.defaults, node.args.kw_defaults = [], []
    for each in ast.walk(node):
        if isinstance(each, ast.arg):
            each.annotation = None
        elif isinstance(each, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(each, clean=False):
            del each.body[0]
    body = node.body if isinstance(node.body, list) else [node.body]
    return digest(type(node).__name__, list(map(digest_syntax, (node.args, *body))))
