"""Do the tests notice bugs? Plant a seeded random sample of them, one at a time, in a copy of the project.

    python benchmarks/mutants.py [--count 120] [--seed 0] [--source surrogate ...] [--tests surrogate ...]

One pass finds the tests that run each line. A mutant then faces only those, the quickest first, until one fails or
its time is spent. Whatever is not caught by then is listed, and counts as having survived. Needs `fork`.
"""

import argparse
import ast
import copy
import importlib
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = Path("src/adaptive_misc")
SOURCE = ["collocation", "regression", "surrogate", "building", "paper/claims", "evaluation/storage"]
TESTS = ["collocation", "regression", "surrogate", "building", "paper", "evaluation", "variables", "test_analysis.py"]
PRELOADED = ["scipy.stats", "scipy.optimize", "scipy.interpolate", "pandas", "numba", "hypothesis", "matplotlib.figure"]

OPERATORS = {
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.Pow: ast.Mult},
    **{ast.FloorDiv: ast.Mult, ast.And: ast.Or, ast.Or: ast.And, ast.BitAnd: ast.BitOr},
    **{ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Gt: ast.LtE, ast.GtE: ast.Lt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq},
    **{ast.Is: ast.IsNot, ast.IsNot: ast.Is, ast.In: ast.NotIn, ast.NotIn: ast.In},
}
PAIRS = [("min", "max"), ("minimum", "maximum"), ("argmin", "argmax"), ("any", "all"), ("sum", "mean")]
OPPOSITES = dict(PAIRS) | {second: first for first, second in PAIRS}
DROPPED = ("sqrt", "abs", "square", "log", "exp")


class Mutant(NamedTuple):
    path: Path
    place: int  # of the node, in the order of ast.walk
    lines: range  # of its statement
    changed: ast.AST


def changes(node: ast.AST) -> Iterator[ast.AST]:
    """What a slip could make of this node."""

    def changed(owner: ast.AST, **fields: object) -> ast.AST:
        vars(twin := copy.copy(owner)).update(fields)
        return twin

    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in OPERATORS:
            yield changed(node, op=OPERATORS[type(op)]())
        case ast.Compare(ops=[first, *others]):
            yield changed(node, ops=[OPERATORS[type(first)](), *others])
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1 if value < 10 else 10 * value)
        case ast.Constant(value=float(value)):
            yield ast.Constant(10 * value or 1.0)
        case ast.Call(func=ast.Attribute(attr=name) | ast.Name(id=name), args=[argument]) if name in DROPPED:
            yield argument
        case ast.Call(func=ast.Attribute(attr=name) as function) if name in OPPOSITES:
            yield changed(node, func=changed(function, attr=OPPOSITES[name]))
        case ast.Call(func=ast.Name(id=name)) if name in ("min", "max", "any", "all"):
            yield changed(node, func=ast.Name(OPPOSITES[name]))
        case ast.Expr(value=ast.Call()) | ast.Raise():
            yield ast.Pass()


def mutants_of(path: Path) -> Iterator[Mutant]:
    """All, but for those in annotations and in the wording of messages."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    lines, skipped = {}, set()
    for node in nodes:
        if isinstance(node, ast.stmt):
            end = node.body[0].lineno - 1 if hasattr(node, "body") else node.end_lineno
            lines |= dict.fromkeys(ast.walk(node), range(node.lineno, max(end, node.lineno) + 1))
        wording = node if isinstance(node, ast.JoinedStr | ast.TypeAlias) else getattr(node, "exc", None)
        for part in filter(None, [wording, getattr(node, "annotation", None), getattr(node, "returns", None)]):
            skipped.update(ast.walk(part))
    for place, node in enumerate(nodes):
        if node not in skipped:
            yield from (Mutant(path, place, lines[node], each) for each in changes(node))


def planted(mutant: Mutant) -> tuple[str, str]:
    """The module's new text, and the change in words."""
    tree = ast.parse(mutant.path.read_text("utf-8"))
    target = list(ast.walk(tree))[mutant.place]

    class Planter(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            return mutant.changed if node is target else self.generic_visit(node)

    words = f"{target.lineno}:{target.col_offset}  {ast.unparse(target)[:70]}  ->  {ast.unparse(mutant.changed)[:70]}"
    return ast.unparse(Planter().visit(tree)), words


class Tracer:
    """A pytest plugin that notes each passing test's time and lines. A fixture's lines count for its whole file."""

    def __init__(self) -> None:
        self.lines: dict[str, set[str]] = defaultdict(set)
        self.seconds: dict[str, float] = {}
        self._now = ""

    def _note(self, code, line):
        if "adaptive_misc" in code.co_filename:
            self.lines[self._now] |= {code.co_filename, f"{code.co_filename}:{line}"}
        return sys.monitoring.DISABLE

    def _begin(self, name: str) -> None:
        self._now = name
        sys.monitoring.restart_events()

    def pytest_collection_finish(self):
        tool, event = sys.monitoring.COVERAGE_ID, sys.monitoring.events.LINE
        sys.monitoring.use_tool_id(tool, "mutants")
        sys.monitoring.register_callback(tool, event, self._note)
        sys.monitoring.set_events(tool, event)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item):
        self._begin(item.nodeid.split("::")[0])

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self, item):
        self._begin(item.nodeid)

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            self.seconds[report.nodeid] = report.duration
        elif report.failed:
            print(f"{report.nodeid} fails as it is, and is left out", file=sys.__stderr__)


class Chooser:
    """A pytest plugin that runs these tests in this order."""

    def __init__(self, tests: list[str]) -> None:
        self._tests = tests

    def pytest_collection_modifyitems(self, items):
        found = {item.nodeid: item for item in items}
        items[:] = [found[test] for test in self._tests if test in found]


def forked(job: Callable[[], int], seconds: float) -> int | None:
    """The job's exit code, or None if it hangs. Forking spares each mutant the import of the libraries."""
    sys.stdout.flush()
    if not (child := os.fork()):
        code = 3
        try:
            os.setsid()
            resource.setrlimit(resource.RLIMIT_DATA, (4 * 2**30, 4 * 2**30))
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            code = int(job())
        finally:
            os._exit(code)
    try:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if (ended := os.waitpid(child, os.WNOHANG))[0]:
                return os.waitstatus_to_exitcode(ended[1])
            time.sleep(0.05)
        return None
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)


def trace(tests: list[str]) -> dict[str, tuple[float, set[str]]]:
    """Each test's seconds, and the files and lines that it runs."""

    def job() -> int:
        pytest.main([*tests, "-q", "--capture=sys", "-p", "no:cacheprovider"], [tracer := Tracer()])
        found = {t: (s, [*tracer.lines[t], *tracer.lines[t.split("::")[0]]]) for t, s in tracer.seconds.items()}
        Path("trace.json").write_text(json.dumps(found))
        return 0

    forked(job, 3600)
    return {
        test: (seconds, set(lines)) for test, (seconds, lines) in json.loads(Path("trace.json").read_text()).items()
    }


def verdict(mutant: Mutant, text: str, traced: dict[str, tuple[float, set[str]]], allowed: float) -> str:
    file = str(mutant.path.resolve())
    lines = {f"{file}:{line}" for line in mutant.lines}
    # A constant is set on import, and compiled code is not traced: any test near the module or its users may tell.
    home = f"tests/{mutant.path.relative_to(PACKAGE).parts[0]}/"
    users = (home, *{test.split("::")[0] for test, (_, run) in traced.items() if file in run})
    tests = [t for t, (_, run) in traced.items() if lines & run] or [t for t in traced if t.startswith(users)]
    tests.sort(key=lambda test: traced[test][0] * (1 if test.startswith(home) else 4))
    chosen, spent = [], 0.0
    for test in tests:
        if not chosen or spent + traced[test][0] <= allowed:
            chosen.append(test)
            spent += traced[test][0]
    if not chosen:
        return "survived: no test"
    arguments = [
        *{test.split("::")[0]: 0 for test in chosen},
        "-xq",
        "--tb=no",
        "-pno:cacheprovider",
        "-pno:faulthandler",
    ]
    original = mutant.path.read_bytes()
    mutant.path.write_text(text, "utf-8")
    try:
        code = forked(lambda: pytest.main(arguments, [Chooser(chosen)]), 30 + 5 * spent)
    finally:
        mutant.path.write_bytes(original)
    if code in (pytest.ExitCode.USAGE_ERROR, pytest.ExitCode.NO_TESTS_COLLECTED):
        return "survived: pytest did not run"
    return "caught: hangs" if code is None else "caught" if code else f"survived {len(chosen)} of {len(tests)} tests"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=120)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--source", nargs="+", default=SOURCE, help="folders or files of the package")
    parser.add_argument("--tests", nargs="+", default=TESTS, help="folders or files of tests/")
    parser.add_argument("--seconds", type=float, default=15, help="of tests for one mutant")
    parser.add_argument("--only", type=int, nargs="+", help="run just these numbers of the sample")
    given = parser.parse_args()
    for name in PRELOADED:
        importlib.import_module(name)
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    with tempfile.TemporaryDirectory() as folder:
        for name in subprocess.run(listing, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split("\0"):
            if (ROOT / name).is_file():
                (Path(folder) / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(ROOT / name, Path(folder) / name)
        os.chdir(folder)
        os.environ["PYTHONPATH"] = str(Path("src").resolve())
        sys.path.insert(0, os.environ["PYTHONPATH"])
        traced = trace([f"tests/{name}" for name in given.tests if Path("tests", name).exists()])
        print(f"{len(traced)} tests take {sum(seconds for seconds, _ in traced.values()):.0f} s")
        paths = [path for name in given.source for path in [PACKAGE / name, *sorted((PACKAGE / name).rglob("*.py"))]]
        population = [mutant for path in paths if path.is_file() for mutant in mutants_of(path)]
        sample = random.Random(given.seed).sample(population, min(given.count, len(population)))
        tally: Counter[bool] = Counter()
        for number in given.only or range(len(sample)):
            text, words = planted(mutant := sample[number])
            result = verdict(mutant, text, traced, given.seconds)
            # Bytecode is checked by size and whole seconds, which two versions of a module may share.
            Path(importlib.util.cache_from_source(str(mutant.path))).unlink(missing_ok=True)
            tally[result.startswith("caught")] += 1
            print(f"{number:3} {result:28} {mutant.path.relative_to(PACKAGE)}:{words}")
        os.chdir(ROOT)
    minutes = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) / 60
    print(f"Caught {tally[True]} of {tally.total()}, drawn from {len(population)}, in {minutes:.1f} CPU minutes")


if __name__ == "__main__":
    main()
