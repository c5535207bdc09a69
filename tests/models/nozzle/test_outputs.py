"""The four outputs against MULTI-F's records and simple theory, and under mesh refinement."""

import numpy as np
import pytest

from adaptive_misc.models import Nozzle
from adaptive_misc.models.nozzle.wall import mesh as wall_mesh


@pytest.fixture(scope="module")
def table(nozzle, point):
    """(alpha1, alpha2, output) values of the regression case."""
    return np.array([[nozzle((a1, a2), point())[0] for a2 in range(5)] for a1 in range(3)])


def test_every_level_agrees_with_multif(table, case):
    euler, quasi_1d = case["recorded"]["develop_euler"], case["recorded"]["develop_quasi_1d"]
    np.testing.assert_allclose(table[..., 0], euler["mass"], rtol=0.005)
    np.testing.assert_allclose(table[..., 1], quasi_1d["thrust"], rtol=0.01)
    np.testing.assert_allclose(table[..., 2], euler["load_layer_temperature_ratio"], rtol=0.005)
    np.testing.assert_allclose(table[:, 0, 3], euler["thermal_layer_failure"], rtol=0.02)
    np.testing.assert_allclose(table[..., 3], euler["thermal_layer_failure"], rtol=0.06)


def test_outputs_settle_with_the_flow_mesh(table):
    first, second = np.abs(np.diff(table[:, 4], axis=0))
    assert first[0] == second[0] == 0
    assert np.log2(first[1] / second[1]) == pytest.approx(2, abs=0.3)
    assert (second[2:] < first[2:] / 2).all()


def test_outputs_settle_with_the_structural_mesh(table, point, monkeypatch):
    """Towards a mesh four times as fine as the finest, since the strain at the clamp converges slowly."""
    monkeypatch.setattr(wall_mesh, "NODES_PER_BAY", (133, 67))
    monkeypatch.setattr(wall_mesh, "NODES_THROUGH_LAYER", (21, 11))
    model = Nozzle()
    limit, halfway = model((0, 0), point())[0], model((0, 1), point())[0]
    errors = np.abs(np.vstack([table[0], halfway]) / limit - 1)
    assert not errors[:, 1].any()
    assert (np.diff(errors[:, [0, 2, 3]], axis=0) < 0).all()
    assert (errors[4, [0, 2, 3]] < [1e-5, 1e-4, 0.04]).all()
    assert (errors[5] <= errors[4] / 2).all()


def test_points_alone_give_the_same_nozzle(table, point, spec, write, measures):
    spec["inner_wall"] = {"points": measures["wall_points"]}
    np.testing.assert_allclose(Nozzle(write(spec))((0, 1), point())[0], table[0, 1], rtol=5e-4)


def test_a_nozzle_twice_the_size_is_similar(table, point, case, spec, write):
    def double(item, key=None):
        if key in ("degree", "knots", "thickness_fractions", "sign", "angle_degrees") or isinstance(item, str):
            return item
        if isinstance(item, dict):
            return {name: double(value, name) for name, value in item.items()}
        return [double(value) for value in item] if isinstance(item, list) else 2 * item

    same_biot_number = point(heat_transfer_coefficient=case["inputs"]["heat_transfer_coefficient"] / 2)
    large = Nozzle(write(double(spec)))((0, 1), same_biot_number)[0]
    np.testing.assert_allclose(large, table[0, 1] * [8, 4, 1, 1], rtol=1e-7)


def test_another_geometry_agrees_with_one_dimensional_theory(point, case, with_wall, write, isentropic):
    def radius(x):
        return 0.36 - 0.11 * np.cos(np.pi * (x - 1.8) / 1.8)

    def thickness(x):
        return np.column_stack([0.02 - 0.004 * x, *(np.full_like(x, t) for t in (0.005, 1e-3, 8e-3, 1e-3))])

    x = np.linspace(0, 3, 601)
    spec = with_wall(np.column_stack([x, radius(x)])[::10])
    for layer, ends in zip(spec["layers"], thickness(x[[0, -1]]).T, strict=True):
        layer.update(x=[0, 3], thickness=ends.tolist())
    spec["baffles"].update(x=[1.0, 2.5], thickness=[0.01, 0.02], thickness_fractions=[["TI-HC", 1]])
    spec["stringers"]["positions"] = ["top"]
    for surface in spec["exterior"].values():
        surface.update(b=0, angle_degrees=0, offset=0.8 * surface["sign"])
    mass, thrust, ratio, _ = Nozzle(write(spec))((1, 1), point())[0]
    z = case["inputs"]

    # Pappus's theorem for the layers; flat plates for the rest.
    secant = np.hypot(1, np.gradient(radius(x), x))[:, None]
    centres = radius(x)[:, None] + (thickness(x).cumsum(axis=1) - thickness(x) / 2) / secant
    volumes = np.trapezoid(2 * np.pi * centres * thickness(x) * secant, x, axis=0)
    baffles = np.dot(2.2 * 1.6 - np.pi * np.interp([1, 2.5], x, centres[:, 3]) ** 2, [0.01, 0.02])
    stringer = 0.002 * np.trapezoid(0.8 - centres[:, 3], x)
    parts = [volumes[0], volumes[2] + volumes[4] + stringer, volumes[3] + baffles]
    densities = [z["cmc_density"], z["gr_bmi_density"], z["ti_hc_density"]]
    assert mass == pytest.approx(np.dot(parts, densities), rel=0.005)

    nodes = np.unique([np.linspace(*bay, 16) for bay in ((0, 1), (1, 2.5), (2.5, 3))])
    mach, temperature, pressure = isentropic((radius(nodes) / 0.25) ** 2, nodes > 1.8)
    temperature, pressure = z["inlet_stagnation_temperature"] * temperature, 97500 * pressure
    speed, flight = mach[-1] * np.sqrt(1.4 * 287.06 * temperature[-1]), 0.511 * np.sqrt(1.4 * 287.06 * 214)
    axial = speed * (1 + 1 / secant[-1, 0]) / 2  # the jet diverges as from a cone
    force = pressure[-1] * (1 + speed * (axial - flight) / (287.06 * temperature[-1])) - 18700
    assert thrust == pytest.approx(force * np.pi * radius(3) ** 2, rel=0.01)

    bounds = radius(nodes)[:, None] + np.pad(thickness(nodes).cumsum(axis=1), ((0, 0), (1, 0)))
    layers = np.log(bounds[:, 1:] / bounds[:, :-1]) / [1.39, 0.039, *[np.mean([3.37, 3.39, 3.42])] * 3]
    outside = layers[:, 2:].sum(axis=1) + 1 / (z["heat_transfer_coefficient"] * bounds[:, -1])
    load = 214 + (temperature - 214) * outside / (outside + layers[:, :2].sum(axis=1))
    assert ratio == pytest.approx(np.mean((load / 500) ** 10) ** 0.1, rel=0.005)


def test_exactly_the_expected_inputs_affect_each_output(nozzle, point):
    heat = {
        "cmc_thermal_conductivity",
        "air_gap_thermal_conductivity",
        *(f"gr_bmi_thermal_conductivity_{i}" for i in (1, 2, 3)),
        "inlet_stagnation_temperature",
        "atmosphere_temperature",
        "heat_transfer_coefficient",
    }
    expected = [
        {"cmc_density", "gr_bmi_density", "ti_hc_density"},
        {f"{at}_{what}" for at in ("inlet_stagnation", "atmosphere") for what in ("pressure", "temperature")},
        heat | {"gr_bmi_max_service_temperature"},
        heat | {"cmc_poisson_ratio", "cmc_thermal_expansion", "cmc_failure_strain"},
    ]
    names = np.array(list(nozzle.variables))
    moved = nozzle((0, 0), point() * (1 + 0.01 * np.eye(40))) != nozzle((0, 0), point())
    assert [set(names[column]) for column in moved.T] == expected
