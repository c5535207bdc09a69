import numpy as np
import pytest

from adaptive_misc.errors import ModelError
from adaptive_misc.models.nozzle.flow import Flow, euler, gas, newton, solve_flow
from adaptive_misc.models.nozzle.flow.mesh import FlowMesh
from adaptive_misc.models.nozzle.geometry import load_geometry

CHOKED_FLUX = np.sqrt(1.4) / 1.2**3  # mass flow per throat area, over P_i / sqrt(R T_i)

_X = np.linspace(0, 1.5, 151)
WALLS = {
    "three points": [[0, 0.44], [1.3, 0.27], [2.3, 0.4]],
    "two cones": np.column_stack([_X, np.interp(_X, [0, 0.5, 1.5], [0.5, 0.2, 0.47])]),
    "sharp throat": [[0, 0.44], [0.9, 0.42], [1.2, 0.22], [1.3, 0.25], [2.3, 0.4]],
    "long flat throat": [[0, 0.44], [0.8, 0.27], [1.5, 0.27], [2.3, 0.4]],
    "area ratio 16": [[0, 0.4], [0.3, 0.38], [0.8, 0.12], [1.2, 0.25], [2.3, 0.48]],
    "area ratio 1.05": [[0, 0.44], [1.5, 0.3], [2.3, 0.308]],
    "bell": [[0, 0.4], [0.2, 0.4], [0.6, 0.2], [0.7, 0.22], [1, 0.36], [1.5, 0.44], [2, 0.45]],
}


@pytest.mark.parametrize("level", range(3))
def test_flow_converges_and_conserves_mass_and_energy(nozzle, level):
    flow = nozzle.flow(level)
    assert flow.orders >= 8
    np.testing.assert_allclose(flow.mass_flow, flow.mass_flow[0], rtol=1e-8)
    # The same from the cell values alone, without the scheme's fluxes.
    rho, u, v, p = gas.primitives(flow.state)
    rings = np.pi * np.diff(((flow.mesh.r[1:] + flow.mesh.r[:-1]) / 2) ** 2, axis=1)
    np.testing.assert_allclose((rho * u * rings).sum(axis=1), flow.mass_flow[0], rtol=6e-3 / 3**level)
    np.testing.assert_allclose(p / rho + (u**2 + v**2) / 7, 1, rtol=1e-2 / 2**level)


def test_spurious_entropy_falls_at_second_order(nozzle):
    def error(flow):
        entropy = flow.state[3] - 1.4 * flow.state[0]
        return np.abs(entropy[flow.mesh.centres_x < 1.6]).mean()  # upstream of the recompression

    orders = -np.diff(np.log2([error(nozzle.flow(level)) for level in range(3)]))
    assert orders.min() > 1.8


def test_slender_nozzle_nears_isentropic_theory(with_wall, write, isentropic):
    s = np.linspace(0, 1, 101)
    geometry = load_geometry(write(with_wall(np.column_stack([40 * s, 0.3 + 0.4 * (s - 0.5) ** 2]))))
    x = np.linspace(0, 40, 17)
    mach, temperature, pressure = isentropic((geometry.radius(x) / 0.3) ** 2, x > 20)

    errors = []
    for level in (0, 1):
        flow = solve_flow(geometry, level)
        errors.append(np.abs(flow.wall_pressure(x) / pressure - 1).max())
    assert errors[1] < min(2e-3, errors[0] / 2)
    np.testing.assert_allclose(flow.wall_temperature(x), temperature, rtol=5e-4)
    np.testing.assert_allclose(flow.exit_mach, mach[-1], rtol=1e-3)
    assert flow.mass_flow[-1] == pytest.approx(CHOKED_FLUX * np.pi * 0.3**2, rel=1e-4)
    assert flow.vacuum_thrust == pytest.approx(pressure[-1] * (1 + 1.4 * mach[-1] ** 2) * np.pi * 0.16, 2e-4)
    behind_shock = pressure[-1] * (7 * mach[-1] ** 2 - 1) / 6
    assert flow.min_pressure_ratio == pytest.approx(1 / behind_shock, rel=1e-3)


def test_discharge_of_a_curved_throat_follows_halls_series(with_wall, write):
    x, curvature_radius = np.linspace(0, 1.2, 241), 4  # in throat radii
    r = 0.2 * (1 + ((x - 0.7) / 0.2) ** 2 / (2 * curvature_radius))
    flow = solve_flow(load_geometry(write(with_wall(np.column_stack([x, r])))), 1)
    # Three terms for axisymmetric transonic flow, in Kliegel and Levine's form.
    e, g = 1 / (1 + curvature_radius), 1.4
    series = 1 / 96 - (8 * g - 27) / 2304 * e + (754 * g**2 - 757 * g + 3633) / 276480 * e**2
    loss = 1 - flow.mass_flow[-1] / (CHOKED_FLUX * np.pi * 0.2**2)
    assert loss == pytest.approx((g + 1) * e**2 * series, rel=0.1)


def test_wall_pressure_matches_multif(nozzle, case):
    record = case["recorded"]["develop_euler"]["wall_pressure"]
    pressure = case["inputs"]["inlet_stagnation_pressure"] * nozzle.flow(2).wall_pressure(record["x"])
    np.testing.assert_allclose(pressure[:4], record["value"][:4], rtol=0.01)
    assert pressure[4] == pytest.approx(record["value"][4], rel=0.05)


def test_gas_at_rest_stays_at_rest_upstream_of_the_exit(nozzle):
    mesh = FlowMesh.inside(nozzle.geometry, (12, 5))
    assert np.abs(euler.residual(mesh, np.zeros((4, 12, 5)))[:, :-1]).max() < 1e-14


def test_subsonic_gas_at_the_exit_leaves_as_from_a_burst_shock_tube(nozzle):
    mesh = FlowMesh.inside(nozzle.geometry, (12, 5))
    mass_flux = euler.axial_fluxes(mesh, np.zeros((4, 12, 5)))[0, -1] / mesh.axial_faces.area[-1]
    np.testing.assert_allclose(mass_flux, np.sqrt(1.4) / 1.2**6)


def test_a_subsonic_exit_is_an_error(nozzle, monkeypatch):
    monkeypatch.setattr(newton, "converge", lambda mesh, state, tolerance, _: (0 * state, tolerance))
    with pytest.raises(ModelError, match=r"leaves at Mach 0\.00"):
        solve_flow(nozzle.geometry, 0)


@pytest.mark.parametrize("name", WALLS)
def test_quite_different_walls_converge(with_wall, write, isentropic, name):
    geometry = load_geometry(write(with_wall(WALLS[name])))
    flow = solve_flow(geometry, 0)
    throat, outlet = np.pi * geometry.throat[1] ** 2, np.pi * geometry.radius(geometry.length) ** 2
    mach, _, pressure = isentropic(outlet / throat, True)
    assert flow.orders >= 8
    # Two-dimensional flow can only lose against the one-dimensional ideal.
    assert 0.94 < flow.mass_flow[-1] / (CHOKED_FLUX * throat) < 1.0005
    assert 0.92 < flow.vacuum_thrust / (pressure * (1 + 1.4 * mach**2) * outlet) < 1.0005


def test_a_solve_that_stops_short_is_an_error(nozzle, monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 6)
    with pytest.raises(ModelError, match=r"mesh 0 did not converge: its residual fell by \d\.\d orders"):
        solve_flow(nozzle.geometry, 0)


@pytest.mark.parametrize("level", [-1, 3, 1.0, "0"])
def test_unknown_level_is_refused(nozzle, level):
    with pytest.raises(ValueError, match="flow level"):
        solve_flow(nozzle.geometry, level)


def test_a_second_solve_saves_the_same_bytes_and_loads_unchanged(nozzle, tmp_path):
    nozzle.flow(0).save(tmp_path / "first")
    solve_flow(nozzle.geometry, 0).save(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    loaded = Flow.load(tmp_path / "first")
    np.testing.assert_array_equal(loaded.state, nozzle.flow(0).state)
    assert (loaded.level, loaded.orders) == (0, nozzle.flow(0).orders)


def test_other_files_do_not_load_as_flows(nozzle, tmp_path):
    nozzle.flow(0).save(tmp_path / "whole")
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:2000])
    np.savez(tmp_path / "foreign.npz", x=[1])
    for name in ("cut", "foreign.npz", "absent"):
        with pytest.raises(ValueError, match=f"{name}: cannot be read as a saved nozzle flow"):
            Flow.load(tmp_path / name)
