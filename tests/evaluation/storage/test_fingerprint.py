import linecache
import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from adaptive_misc.evaluation.runner import Runner
from adaptive_misc.evaluation.storage.fingerprint import derive_fingerprint
from adaptive_misc.resources import PACKAGE

# Each defines `model`, whose values depend on VALUE in another way.
MODELS = {
    "constant": "def model(alpha, z): return VALUE * z",
    "lambda": "model = lambda alpha, z: [VALUE * x for x in z]",
    "default": "def model(alpha, z, *, k=VALUE): return k * z",
    "global": "K = {'k': {VALUE, 'x', 'y', 'z'}}\ndef model(alpha, z): return len(K) * z",
    "array": "W = np.full(5000, 1.0); W[2500] = VALUE\ndef model(alpha, z): return z @ W",
    "closure": "model = (lambda k: lambda alpha, z: k * z)(VALUE)",
    "partial": "model = functools.partial(lambda k, alpha, z: k * z, VALUE)",
    "helper": "def f(n): return f(n - 1) if n else VALUE\ndef model(alpha, z): return f(3) * z",
    "cached helper": "@functools.cache\ndef f(): return VALUE\ndef model(alpha, z): return f() * z",
    "vectorize": "f = np.vectorize(lambda x: VALUE * x)\ndef model(alpha, z): return f(z)",
    "distribution": "D = stats.norm(VALUE)\ndef model(alpha, z): return D.pdf(z)",
    "generator": "R = np.random.default_rng(VALUE)\ndef model(alpha, z): return R.random() * z",
    "ufunc": "f = [np.sin, np.cos][VALUE - 1]\ndef model(alpha, z): return f(z)",
    "module": "import types; m = types.ModuleType('m'); m.k = VALUE\ndef model(alpha, z): return m.k * z",
    "enum": "E = enum.Enum('E', 'a b'); e = E(VALUE)\ndef model(alpha, z): return e.value * z",
    "setting beside a counter": """
        S = {'calls': 0, 'k': VALUE}
        def model(alpha, z):
            S['calls'] += 1
            return S['k'] * z""",
    "instance": """
        class Solver:
            def __init__(self, k): self.k, self.lock, self.out = k, threading.Lock(), sys.stdout
            def __call__(self, alpha, z): return self.k * z
        model = Solver(VALUE)""",
    "default of a field": """
        @dataclasses.dataclass(slots=True, order=True)
        class Settings:
            k: list = dataclasses.field(default_factory=lambda: [VALUE])
        def model(alpha, z): return Settings().k[0] * z""",
    "named tuple": """
        class Settings(typing.NamedTuple):
            k: int = VALUE
        def model(alpha, z): return Settings().k * z""",
    "second lambda of a line": "model = [lambda alpha, z: z, lambda alpha, z: 2 * z][VALUE - 1]",
    "many kinds of statement": """
        def model(alpha: tuple, z):
            from math import pi
            def inner(x: float): return f"{x!r:>{VALUE}} {alpha[0]:.2f} {'a'}"
            try:
                with open(pathlib.Path("data") / inner(pi)) as file: return [len(file) * x for x in z if x]
            except OSError as error:
                raise am.ModelError("no data") from error""",
    "subclass": """
        class Scaled(CommandModel):
            def __call__(self, alpha, z): return self.k * super().__call__(alpha, z)
        model = Scaled(['{python}'], [], 'y'); model.k = VALUE""",
    "bound method with slots": """
        @dataclasses.dataclass(slots=True, frozen=True)
        class Solver:
            k: int
            def run(self, alpha, z): return self.k * z
        model = Solver(VALUE).run""",
    "inherited property": """
        class Base(abc.ABC):
            @property
            def k(self): return self.base()
            @classmethod
            def base(cls): return VALUE
        class Solver(Base):
            def __call__(self, alpha, z): return self.k * z
        model = Solver()""",
    "wrapped model's own fingerprint": """
        inner = CommandModel(['{python}', 'VALUE'], [], 'y')
        def model(alpha, z): return inner(alpha, z)""",
}
IMPORTS = """
import abc, dataclasses, enum, functools, pathlib, sys, threading, typing
import adaptive_misc as am
import numpy as np
from scipy import stats
from adaptive_misc.evaluation import CommandModel
"""


def source(text, value=1):
    return IMPORTS + textwrap.dedent(text).replace("VALUE", str(value))


def define(text, value=1):
    scope, code = {"__name__": "users_script"}, source(text, value)
    linecache.cache["<cell>"] = len(code), None, code.splitlines(keepends=True), "<cell>"  # as a notebook does
    exec(compile(code, "<cell>", "exec"), scope)
    return scope["model"]


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("portable", [False, True])
def test_a_change_shows(kind, portable):
    first, again, changed = (derive_fingerprint(define(MODELS[kind], k), portable=portable) for k in (1, 1, 2))
    assert first == again != changed


def test_source_that_was_edited_after_loading_is_not_believed():
    text = MODELS["constant"]
    loaded, edited = define(text, 1), define(text, 2)
    assert derive_fingerprint(loaded, portable=True) != derive_fingerprint(edited, portable=True)


@pytest.mark.skipif("OTHER_PYTHON" not in os.environ, reason="needs OTHER_PYTHON, another version with NumPy and SciPy")
def test_another_version_of_python_agrees(tmp_path):
    script = "from adaptive_misc.evaluation.storage.fingerprint import derive_fingerprint\n"
    for name, text in MODELS.items():
        (tmp_path / name).write_text(source(text))
        script += f"exec(compile(open({name!r}).read(), {name!r}, 'exec'), scope := {{'__name__': 'users_script'}})\n"
        script += f"print({name!r}, derive_fingerprint(scope['model'], portable=True))\n"
    env = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
    ours, theirs = (
        subprocess.check_output([python, "-c", script], cwd=tmp_path, env=env, text=True).splitlines()
        for python in (sys.executable, os.environ["OTHER_PYTHON"])
    )
    assert ours == theirs


def test_another_process_agrees(tmp_path, start_python, monkeypatch):
    script = "from adaptive_misc.evaluation.storage.fingerprint import derive_fingerprint\nfound = []\n"
    for text in MODELS.values():
        script += f"exec({source(text)!r}, scope := {{'__name__': 'users_script'}})\n"
        script += "found.append(derive_fingerprint(scope['model']))\n"
    monkeypatch.setenv("PYTHONHASHSEED", "123")
    assert start_python("-c", script + "open('found', 'w').write(' '.join(found))").wait() == 0
    there = dict(zip(MODELS, (tmp_path / "found").read_text().split(), strict=True))
    assert there == {kind: derive_fingerprint(define(text)) for kind, text in MODELS.items()}


def test_comments_layout_and_docstrings_do_not_count():
    plain = "def model(alpha, z): return 2 * z if alpha else z"
    dressed = '\n\ndef model(alpha, z):\n "Doubles."\n # why\n return (2 *\n  z if alpha else z)'
    for portable in (False, True):
        assert len({derive_fingerprint(define(text), portable=portable) for text in (plain, dressed)}) == 1


def test_counters_and_logs_do_not_count():
    model = define("""
        import collections
        log, total, by_level = [], 0, collections.Counter()
        class Solver:
            calls = 0
            def __init__(self): self.seen, self.runs = [], 0
            @functools.cached_property
            def mesh(self): return np.ones(3)
            def __call__(self, alpha, z):
                global total
                total += len(z); by_level[alpha] += 1; log.append(z)
                self.runs += 1; self.seen.extend(z); Solver.calls += 1
                return z * self.mesh[0]
        model = Solver()""")
    before = derive_fingerprint(model)
    model((), np.ones((2, 2)))
    assert derive_fingerprint(model) == before


def test_a_cache_filled_by_a_build_does_not_count_but_a_new_setting_does(variables, tmp_path):
    class Solver:
        def __init__(self):
            self.k, self.cache, self.calls = 1, {}, 0

        def __call__(self, alpha, z):
            self.calls += 1
            return self.k * self.cache.setdefault(alpha, 2) * z[:, 0]

    def run(model):
        with Runner(model, variables, tmp_path / "runs.db") as runner:
            return runner.run({(): np.ones((1, 2))}).values[()][0], model.calls

    model = Solver()
    assert run(model) == run(model) == (2, 1)
    model.k = 5
    assert run(model) == (10, 2)


def test_an_import_inside_the_function_is_followed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    model = define("def model(alpha, z):\n from late_helper import k\n return k * z")
    (tmp_path / "late_helper.py").write_text("k = 1")
    before = derive_fingerprint(model)
    (tmp_path / "late_helper.py").write_text("k = 2")
    assert derive_fingerprint(model) != before
    assert "late_helper" not in sys.modules


def test_what_cannot_be_seen_is_said():
    model = define("""
        from scipy.sparse import csc_array, linalg
        lu = linalg.splu(csc_array(np.eye(2)))
        def model(alpha, z): return lu.solve(z)""")
    with pytest.warns(UserWarning, match="SuperLU; pass model_id"):
        derive_fingerprint(model)


def test_a_script_on_the_command_line_is_taken_by_its_source(tmp_path, start_python):
    script = source(MODELS["constant"]) + "\nfrom adaptive_misc.evaluation.storage.fingerprint import *\n"
    assert start_python("-c", script + "open('found', 'w').write(derive_fingerprint(model, portable=True))").wait() == 0
    assert (tmp_path / "found").read_text() == derive_fingerprint(define(MODELS["constant"]), portable=True)


def test_the_code_of_an_installed_function_is_not_read(monkeypatch):
    model = define("def model(alpha, z): return textwrap.dedent(z)\nimport textwrap")
    before = derive_fingerprint(textwrap.dedent), derive_fingerprint(model)
    monkeypatch.setattr(textwrap, "_whitespace_only_re", None, raising=False)
    monkeypatch.setattr(textwrap.dedent, "__defaults__", ("",))
    assert (derive_fingerprint(textwrap.dedent), derive_fingerprint(model)) == before


def test_what_an_enum_caches_does_not_count():
    model = define("F = enum.Flag('F', 'a b')\ndef model(alpha, z): return (F.a | F.b).value * z")
    before = derive_fingerprint(model)
    model((), 1.0)
    assert derive_fingerprint(model) == before


def test_a_table_that_is_assigned_to_is_not_taken_for_a_counter():
    text = "S = {'k': %d}\ndef model(alpha, z):\n S['last'] = 0\n return z"
    assert derive_fingerprint(define(text % 1)) != derive_fingerprint(define(text % 2))
