"""A function's source as a digest, which unlike its bytecode is the same under every version of Python."""

import ast
import copy
import linecache
import sys
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType

from adaptive_misc.code_hash import digest, digest_syntax

_Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


def digest_source(code: CodeType) -> str | None:
    """None unless the source is at hand and compiles to this very code: it may have been edited since."""
    linecache.checkcache(code.co_filename)
    texts = ["".join(linecache.getlines(code.co_filename))]
    if code.co_filename == "<string>" and sys.argv[:1] == ["-c"]:
        texts += sys.orig_argv[-len(sys.argv) :][:1]
    return next(filter(None, (_digest(text, code) for text in texts)), None)


@lru_cache(maxsize=4096)
def _digest(text: str, code: CodeType) -> str | None:
    place = code.co_name, code.co_firstlineno
    for tree, compiled in _units(text, code.co_firstlineno):
        namesakes = [each for each in _nested(compiled) if (each.co_name, each.co_firstlineno) == place]
        if code in namesakes:  # several only if lambdas share a line
            nodes = [node for node in ast.walk(tree) if isinstance(node, _Function) and _place(node) == place]
            return digest(namesakes.index(code), [_digest_function(node) for node in nodes]) if nodes else None
    return None


def _units(text: str, line: int) -> Iterator[tuple[ast.Module, CodeType]]:
    """The whole text, compiled; then the statement at the line alone, as a notebook compiles it."""
    if whole := _compiled(text):
        yield whole
        for statement in whole[0].body:
            if _place(statement)[1] <= line <= (statement.end_lineno or 0):
                yield from filter(None, [_compiled(ast.Module([statement], []))])


@lru_cache(maxsize=64)
def _compiled(source: str | ast.Module) -> tuple[ast.Module, CodeType] | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # Python gave them when it first read the file
            tree = ast.parse(source) if isinstance(source, str) else source
            return tree, compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return None


def _nested(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _nested(constant)


def _place(node: ast.stmt | ast.expr) -> tuple[str, int]:
    return getattr(node, "name", "<lambda>"), min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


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
