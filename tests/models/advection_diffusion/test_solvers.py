"""Both solvers and both assemblers, against an independent implementation and against theory."""

import importlib.util
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from adaptive_misc.models import AdvectionDiffusion

REFERENCE = pd.read_csv(Path(__file__).parents[2] / "data/advection_diffusion.csv")
HAS_DOLFINX = any(map(importlib.util.find_spec, ("dolfinx", "dolfinx_solver")))
ASSEMBLERS = [pytest.param("dolfinx", marks=pytest.mark.skipif(not HAS_DOLFINX, reason="no DOLFINx")), "skfem"]
POINT = np.random.default_rng(3).uniform(-1.7, 1.7, (1, 10))


@pytest.mark.parametrize("assembler", ASSEMBLERS)
@pytest.mark.parametrize("solver", ["fast", "stepping"])
@pytest.mark.parametrize("variant", ["printed", "author_code"])
def test_reference_values(variant, solver, assembler):
    model = AdvectionDiffusion(variant, solver, assembler)
    rows = REFERENCE[(REFERENCE["variant"] == variant) & (REFERENCE["alpha1"] <= (6 if solver == "fast" else 5))]
    values = [model(row[1:4], [row[4:14]])[0] for row in rows.itertuples(index=False)]
    np.testing.assert_allclose(values, rows["qoi"], rtol=1e-8)
    assert model.assembler == assembler


@pytest.mark.parametrize(
    "constants", [{}, {"variant": "author_code"}, {"velocity": (40, -30), "correlation_length": 0.1}]
)
def test_the_draft_solver_has_five_digits(constants):
    z = np.random.default_rng(5).uniform(-1.73, 1.73, (50, 10))
    draft, fast = (AdvectionDiffusion(solver=solver, **constants)((3, 4, 5), z) for solver in ("draft", "fast"))
    assert 1e-12 < np.abs(draft / fast - 1).max() < 2e-5


@pytest.mark.parametrize(("axis", "order"), [(0, 2), (1, 2), (2, 1)])
def test_orders_of_convergence(axis, order):
    model = AdvectionDiffusion()
    # The error has a term in h1 h2, so the other direction must be finer than the one that is refined.
    levels = (3, 4, 5) if axis == 2 else (1, 2, 3)
    alphas = [tuple(level if each == axis else 5 for each in range(3)) for level in levels]
    differences = np.diff([model(alpha, POINT)[0] for alpha in alphas])
    assert np.log2(differences[0] / differences[1]) == pytest.approx(order, abs=0.1)


def test_the_heat_equation_matches_its_fourier_series():
    # With z = 0 and no velocity, k is the constant 0.5 + e. A very wide weight makes the QoI the mean of u.
    width, k, omega = 1e4, 0.5 + np.e, 2 * np.pi
    m, n = np.meshgrid(np.arange(1, 200) * np.pi, np.arange(1, 200) * np.pi)
    source = 4 * m * (1 - np.cos(m) * np.cos(1)) / (m**2 - 1) * (1 - np.cos(n)) / n
    rate = k * (m**2 + n**2)
    amplitude = source * (1.5 / rate + rate / (rate**2 + omega**2))
    mean = np.sum(amplitude * (1 - np.cos(m)) / m * (1 - np.cos(n)) / n)
    qoi = AdvectionDiffusion(velocity=(0, 0), qoi_width=width)((5, 5, 8), np.zeros((1, 10)))[0]
    assert qoi * 2 * np.pi * width**2 == pytest.approx(mean, rel=4e-4)


@pytest.mark.parametrize(
    "constants",
    [
        {"velocity": (40, -300)},
        {"terms": 25, "correlation_length": 0.1, "min_diffusivity": 0},
        {"final_time": 0.01, "qoi_centre": (0.9, 0.05), "qoi_width": 0.03},
        {"final_time": 7.3, "forcing_offset": 0},
    ],
)
def test_fast_follows_the_plain_loop_for_other_constants(constants):
    fast, plain = (AdvectionDiffusion(solver=solver, **constants) for solver in ("fast", "stepping"))
    z = np.random.default_rng(4).uniform(-1.7, 1.7, (3, len(fast.variables)))
    np.testing.assert_allclose(fast((3, 4, 2), z), plain((3, 4, 2), z), rtol=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_fast_follows_the_plain_loop_for_random_constants_at_the_corners(seed):
    rng = np.random.default_rng(seed)
    constants = {
        "terms": int(rng.integers(1, 20)),
        "correlation_length": 10 ** rng.uniform(-1.3, 0.3),
        "min_diffusivity": rng.uniform(0, 1),
        "velocity": tuple(rng.normal(size=2) * 10 ** rng.uniform(-1, 1.5)),
        "final_time": 10 ** rng.uniform(-1.5, 1),
        "qoi_centre": tuple(rng.uniform(0, 1, 2)),
        "qoi_width": 10 ** rng.uniform(-1.3, 0),
    }
    fast, plain = (AdvectionDiffusion(solver=solver, **constants) for solver in ("fast", "stepping"))
    alpha, z = tuple(rng.integers(0, [4, 6, 4])), 3**0.5 * rng.choice([-1, 1], (4, constants["terms"]))
    np.testing.assert_allclose(fast(alpha, z), plain(alpha, z), rtol=1e-8)


def test_the_papers_constants_need_no_plain_loop(caplog):
    with caplog.at_level("DEBUG", "adaptive_misc.models"):
        AdvectionDiffusion()((4, 5, 0), POINT)
    assert "12 profiles, 8 Krylov vectors" in caplog.text


@pytest.mark.parametrize("alpha", [(0, 0, 0), (1, 2, 3), (3, 4, 1)])
def test_a_result_does_not_depend_on_its_batch(alpha):
    model, z = AdvectionDiffusion(), np.random.default_rng(5).uniform(-1.7, 1.7, (25, 10))
    np.testing.assert_array_equal(model(alpha, z), [model(alpha, [point])[0] for point in z])
    assert model(alpha, z[:0]).shape == (0,)


WITHOUT_DOLFINX = """
import sys
sys.modules["dolfinx"] = sys.modules["dolfinx_solver"] = None
from adaptive_misc.models import AdvectionDiffusion
print(AdvectionDiffusion().assembler)
AdvectionDiffusion(assembler="dolfinx")((0, 0, 0), [[0.0] * 10])
"""


def test_without_dolfinx_auto_says_so_and_dolfinx_names_both_ways_to_get_it():
    done = subprocess.run([sys.executable, "-c", WITHOUT_DOLFINX], capture_output=True, text=True)
    said = done.stderr.splitlines()
    assert (done.stdout, said[0]) == ("skfem\n", "DOLFINx is not installed, so scikit-fem assembles the same matrices")
    assert all(part in said[-1] for part in ("RuntimeError", "conda-forge", "adaptive-misc[dolfinx]"))


def test_a_used_model_can_be_sent_to_a_worker():
    model = AdvectionDiffusion()
    value = model((1, 1, 1), POINT)
    assert pickle.loads(pickle.dumps(model))((1, 1, 1), POINT) == value


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AdvectionDiffusion("paper"), "variant must be"),
        (lambda: AdvectionDiffusion(qoi_width=0), "qoi_width must be above zero"),
        (lambda: AdvectionDiffusion()((1, 1), POINT), "three whole numbers"),
        (lambda: AdvectionDiffusion()((1, 1, 1), POINT[:, :9]), r"shape \(n, 10\)"),
        (lambda: AdvectionDiffusion()((12, 12, 1), POINT), "the limit is"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
