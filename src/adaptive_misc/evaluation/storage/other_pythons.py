"""What other versions of Python make of some source, for stores of version 1 that were written under them.

Those hold hashes of bytecode and of `ast.unparse`, which only the same version of Python can repeat.
"""

import pickle
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from types import CodeType

from adaptive_misc.evaluation.storage.syntax import locate

_START = """
import ast, pickle, runpy, sys
given = pickle.load(sys.stdin.buffer)
"""
_OPERATIONS = """
file, text, statement, place, rank = given
tools, tree = runpy.run_path(file), ast.parse(text)
tree.body = tree.body if statement is None else [tree.body[statement]]
answer = tools["usage"](tools["namesakes"](compile(tree, "", "exec"), place)[rank]).operations
"""
_UNPARSE = "answer = ast.unparse(ast.parse(given))\n"
_END = "pickle.dump(answer, sys.stdout.buffer, 4)"


def interpreters() -> list[str]:
    """The other versions on PATH."""
    names = (f"python3.{minor}" for minor in range(12, sys.version_info.minor + 3) if minor != sys.version_info.minor)
    return list(filter(None, map(shutil.which, names)))


def _ask(python: str, script: str, given: object) -> bytes:
    """The pickled answer, or ValueError. The source is compiled, and none of it is run."""
    command = [python, "-I", "-S", "-c", _START + script + _END]
    try:
        return subprocess.run(command, input=pickle.dumps(given, 4), capture_output=True, timeout=60, check=True).stdout
    except (OSError, subprocess.SubprocessError) as error:
        raise ValueError(f"{python} cannot compile the model") from error


@cache
def operations_under(python: str, code: CodeType) -> list[tuple[object, ...]]:
    """As `usage(code).operations`."""
    if (found := locate(code)) is None:
        raise ValueError(f"the source of {code.co_qualname} is not at hand")
    tools = str(Path(__file__).with_name("bytecode.py"))
    return pickle.loads(_ask(python, _OPERATIONS, (tools, found.text, found.statement, found.place, found.rank)))


def unparse_under(python: str, source: bytes) -> str:
    return pickle.loads(_ask(python, _UNPARSE, source))
