"""Both solvers and both assemblers, against an independent implementation and against theory."""

import importlib.util
import pickle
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
