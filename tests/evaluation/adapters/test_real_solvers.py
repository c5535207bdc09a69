"""ngspice and CalculiX against closed forms, with no script between."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.evaluation import CommandModel

DECKS = Path(__file__).parents[2] / "data" / "decks"
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice (Debian: ngspice)")
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX (Debian: calculix-ccx)")

RC = """Charging a capacitor
.include source.inc
.param half=@R:.9e@
R1 in out {half*2}
C1 out 0 @C@
.tran 1e-5 2m 0 1e-5
.print tran v(out)
.meas tran v1 FIND v(out) AT=1m
.control
run
wrdata wave.txt v(out)
.endc
.end
"""


@needs_ngspice
def test_ngspice_curve_from_a_file_and_from_pages_of_output(tmp_path):
    (tmp_path / "rc.cir").write_text(RC)
    (tmp_path / "source.inc").write_text("V1 in 0 PWL(0 0 1n 1)\n")
    at = {"first": 1e-4, "last": 2e-3, "count": 20}
    read = {
        "at_1ms": {"pattern": r"^v1\s*=\s*(\S+)"},
        "written": {"file": "wave.txt", "column": 2, "against": 1, "at": at},
        "printed": {"column": "v(out)", "against": "time", "at": at},
    }
    variables = {"R": stats.uniform(450, 100), "C": 1e-6}
    files = {"templates": ["rc.cir"], "files": ["source.inc"], "base": tmp_path}
    model = CommandModel(["ngspice", "-b", "rc.cir"], variables, list(read), marks=("@", "@"), read=read, **files)
    surrogate = am.build(model, variables, max_evaluations=6, store=tmp_path / "runs.db")
    times = np.r_[1e-3, np.tile(np.linspace(1e-4, 2e-3, 20), 2)]
    np.testing.assert_allclose(surrogate(np.array([[470, 1e-6]]))[0], 1 - np.exp(-times / 940e-6), atol=1e-4)


@needs_ngspice
def test_ngspice_overshoot_with_a_level():
    model = CommandModel(
        ["ngspice", "-b", "rlc.cir"], ["R", "L", "C"], "peak", levels=["dt"], templates=DECKS / "rlc.cir"
    )
    damping = 20 / 2 * np.sqrt(1e-6 / 1e-3)
    peak = 1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    assert model(("0.25u",), [[20, 1e-3, 1e-6]]) == pytest.approx(peak, rel=1e-4)


@pytest.fixture
def bar():
    read = {"tip": {"file": "bar.dat", "column": 2}}
    return CommandModel(["ccx", "bar"], ["E", "F", "expansion"], "tip", templates=["bar.inp"], read=read, base=DECKS)


@needs_ccx
def test_calculix_reads_every_number_whole(bar):
    z = np.array([[2e11, 1e4, 1.234567890123456e-05], [2e11 / 3, -1e4 / 7, -1e-5 / 3]])
    np.testing.assert_allclose(bar((), z), 400 * z[:, 1] / z[:, 0] + 10 * z[:, 2], rtol=1e-6)


@needs_ccx
def test_a_calculix_error_reaches_the_message(bar, tmp_path):
    assert "*ERROR" in bar.trial((), [-1, 1e4, 1e-5], tmp_path).error.cause
