"""`Nozzle` as its callers see it."""

import pickle
from copy import copy

import numpy as np
import pandas as pd
import pytest

from adaptive_misc.errors import ModelError
from adaptive_misc.models import Nozzle
from adaptive_misc.models.nozzle import embedded
from adaptive_misc.models.nozzle.problem import DEFAULT_VARIABLES


@pytest.fixture
def saved_flow(nozzle, tmp_path):
    nozzle.flow(0).save(tmp_path / "flow.npz")
    return tmp_path / "flow.npz"


@pytest.fixture(scope="module")
def samples(nozzle):
    rng = np.random.default_rng(3)
    return np.column_stack([variable.rvs(23, random_state=rng) for variable in nozzle.variables.values()])


@pytest.mark.parametrize("alpha", [(0, 0), (1, 4)])
def test_a_result_does_not_depend_on_its_batch(nozzle, samples, alpha):
    together = nozzle(alpha, samples)
    np.testing.assert_array_equal(np.vstack([copy(nozzle)(alpha, [row]) for row in samples]), together)
    np.testing.assert_array_equal(copy(nozzle)(alpha, np.asfortranarray(samples)[::-3]), together[::-3])
    assert nozzle(alpha, samples[:0]).shape == (0, 4)


def test_remembered_solves_change_no_value(nozzle, samples):
    one_input_moved = np.where(np.eye(40, dtype=bool), samples[1], samples[0])
    for alpha in [(0, 0), (0, 1), (1, 0)]:
        fresh = [copy(nozzle)(alpha, [row])[0] for row in one_input_moved]  # a copy remembers nothing
        np.testing.assert_array_equal(nozzle(alpha, one_input_moved), fresh)


def test_a_saved_flow_replaces_the_solve_and_survives_pickling(nozzle, samples, saved_flow, monkeypatch):
    monkeypatch.delattr(embedded, "solve_flow")
    model = Nozzle(flows={0: saved_flow})
    fresh = pickle.dumps(model)
    np.testing.assert_array_equal(model((0, 1), samples), nozzle((0, 1), samples))
    saved_flow.unlink()
    for loaded in map(pickle.loads, (fresh, pickle.dumps(model))):
        np.testing.assert_array_equal(loaded((0, 1), samples), nozzle((0, 1), samples))


def test_a_flow_of_another_level_or_wall_is_refused(saved_flow, spec, write):
    with pytest.raises(ValueError, match="of level 0, not of level 1"):
        Nozzle(flows={1: saved_flow})
    with pytest.raises(TypeError, match="flows must map"):
        Nozzle(flows=[saved_flow])
    spec["inner_wall"]["bspline"]["control_r"][11] += 1e-5
    with pytest.raises(ValueError, match="another geometry"):
        Nozzle(write(spec), flows={0: saved_flow})


def test_inputs_are_found_by_name(nozzle, samples, saved_flow, tmp_path):
    table, path = pd.read_csv(DEFAULT_VARIABLES), tmp_path / "mine.csv"
    kept = table[table["name"] != "panel_yield_stress"][::-1]
    kept.to_csv(path, index=False)
    model = Nozzle(variables=path, flows={0: saved_flow})
    np.testing.assert_array_equal(model((0, 0), samples[:, kept.index]), nozzle((0, 0), samples))

    table[1:].to_csv(path, index=False)
    with pytest.raises(ValueError, match=r"mine\.csv: the nozzle also needs the variables cmc_density"):
        Nozzle(variables=path)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("cmc_density", -1.0, "cmc_density must be positive"),
        ("cmc_elastic_modulus", 0.0, "cmc_elastic_modulus must be positive"),
        ("cmc_poisson_ratio", 0.5, "between -1 and 0.5"),
        ("atmosphere_temperature", 0.0, "atmosphere_temperature must be positive"),
        ("heat_transfer_coefficient", -1.0, "must not be negative"),
        ("panel_yield_stress", np.inf, "must be finite"),
        ("atmosphere_pressure", 97500 / 2.05, "is 2.05; below 2.09 a shock enters"),
    ],
)
def test_impossible_inputs_are_refused_with_alpha_point_and_cause(nozzle, point, name, value, cause):
    bad = point(**{name: value})
    with pytest.raises(ModelError, match=cause) as caught:
        nozzle((0, 1), np.vstack([point(), bad]))
    assert (caught.value.alpha, caught.value.point) == ((0, 1), bad[0].tolist())


def test_inputs_at_the_edge_of_the_possible_are_run(nozzle, point):
    assert nozzle((0, 0), point(atmosphere_pressure=97500 / 2.15))[0, 1] > 0
    # An insulated wall takes the gas's temperature, however well it conducts.
    insulated = [point(heat_transfer_coefficient=0, air_gap_thermal_conductivity=k) for k in (0.04, 4)]
    gas = 950 * nozzle.flow(0).wall_temperature(embedded.WallMesh.of(nozzle.geometry, 0).x)
    np.testing.assert_allclose(nozzle((0, 0), np.vstack(insulated))[:, 2], embedded.p_norm(gas / 500), 5e-3)


@pytest.mark.parametrize("shape", [(40,), (2, 39), (1, 1, 40)])
def test_points_of_the_wrong_shape_are_refused(nozzle, shape):
    with pytest.raises(ValueError, match=r"shape \(n, 40\)"):
        nozzle((0, 0), np.ones(shape))
