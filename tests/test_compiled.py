"""Numba's cache, in processes of their own."""

import os
import subprocess
import sys

import pytest

CALLEE = """
from numba import types
from numba.extending import intrinsic
from adaptive_misc.compiled import compiled

FACTOR = 2

@compiled
def scaled(x):
    return FACTOR * x + 10

@intrinsic
def offset(context):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 100)
"""
CALLER = """
from adaptive_misc.compiled import compiled
from callee import offset, scaled

@compiled
def total(x):
    return scaled(x) + offset()

print(total(1), "cached" if total.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def run(callee=CALLEE, before=""):
        (tmp_path / "callee.py").write_text(callee)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", f"{before}\nimport caller"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    return run


def test_an_edit_in_another_file_takes_effect(run):
    assert [run(), run()] == ["112 compiled", "112 cached"]
    for old, new, result in [("= 2", "= 3", 113), ("+ 10", "+ 20", 122), ("100", "200", 212)]:
        assert run(CALLEE.replace(old, new)) == f"{result} compiled"


def test_a_full_disk_or_a_damaged_cache_only_costs_time(run, tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert [run(before=no_room), run()] == ["112 compiled"] * 2
    for index in (tmp_path / "cache").rglob("*.nbi"):
        index.write_bytes(b"")
    assert [run(), run()] == ["112 compiled", "112 cached"]


def test_a_build_and_its_predictions_need_no_compiler():
    code = """
import numpy as np, adaptive_misc as am
from scipy import stats
model = lambda alpha, z: z[:, 0] ** 3 + z[:, 0] * z[:, 1] + 1 / alpha[0]
surrogate = am.build(model, [stats.uniform()] * 2, [[1, 2, 4]], lambda alpha: alpha[0], max_evaluations=60)
z = np.random.default_rng(0).random((40, 2))
np.testing.assert_allclose(surrogate(z), model([4], z))
"""
    subprocess.run([sys.executable, "-W", "error", "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
