"""Heat and strain against closed forms for a cylinder."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import i0, i1, k0, k1

from adaptive_misc.models.nozzle.wall.banded import BandedSum
from adaptive_misc.models.nozzle.wall.heat import HeatProblem
from adaptive_misc.models.nozzle.wall.mesh import WallMesh
from adaptive_misc.models.nozzle.wall.strain import StrainProblem, largest_principal


def cylinder(radii, length, along, through):
    return WallMesh(np.linspace(0, length, along), np.tile(radii, (along, 1)), through)


def test_heat_converges_to_resistances_in_series_at_second_order():
    radii, conductivities, beta = np.array([0.1, 0.15, 0.18, 0.3]), (1.4, 0.3, 3.4), 12.0
    resistances = np.append(np.log(radii[1:] / radii[:-1]) / conductivities, 1 / (beta * radii[-1]))
    exact = 700 * resistances[::-1].cumsum()[::-1] / resistances.sum()

    errors = []
    for through in (3, 5, 9):
        rise = HeatProblem(cylinder(radii, 1, 4, through)).solve(np.full(4, 700.0), conductivities, beta)
        errors.append(np.abs(rise[:, :: through - 1] - exact).max())
    assert errors[-1] < 0.05
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.05)


def test_heat_spreads_along_the_wall_as_bessel_functions_say():
    mesh, wave = cylinder([0.1, 0.15, 0.2, 0.25], 0.5, 41, 9), np.pi / 0.5
    rise = HeatProblem(mesh).solve(np.cos(wave * mesh.x), (2.0, 2.0, 2.0), 0.0)
    profile = i0(wave * mesh.r) * k1(wave * 0.25) + k0(wave * mesh.r) * i1(wave * 0.25)
    np.testing.assert_allclose(rise, np.cos(wave * mesh.x)[:, None] * profile / profile[:, :1], atol=3e-4)


@pytest.mark.parametrize("nu", [0.0, 0.23, 0.43])
def test_strain_of_a_thick_tube_with_a_radial_gradient(nu):
    """Far from its ends a free tube is in generalised plane strain."""
    a, b = 0.1, 0.15

    def moment(s):  # the integral of ln(b / r) r dr from a to s
        return s**2 * (2 * np.log(b / s) + 1) / 4 - a**2 * (2 * np.log(b / a) + 1) / 4

    mean = 2 * moment(b) / (b**2 - a**2)
    factor, uniform = (1 + nu) / (1 - nu), (1 - 3 * nu) / (1 - nu) * mean / 2
    errors = []
    for through in (9, 17):
        mesh = cylinder([a, b, 0.16, 0.17], 2, 41, through)
        r = mesh.r[20, :through]
        strain = StrainProblem(mesh).solve(np.tile(np.log(b / r), (41, 1)), nu)[:, 20]
        bulge = factor * (moment(r) + a**2 * mean / 2) / r**2
        exact = np.broadcast_arrays(mean, factor * np.log(b / r) - bulge + uniform, bulge + uniform, 0)
        errors.append(np.abs(strain - exact)[:, 1:-1].max())  # on the surfaces the gradient is one-sided
    assert errors[1] < 1e-3
    assert np.log2(errors[0] / errors[1]) > 1.8


def test_clamp_bends_a_thin_tube_as_shell_theory_says():
    radius, thickness, nu = 1.0, 0.004, 0.3
    mesh = cylinder(radius + thickness * np.array([-0.5, 0.5, 1, 2]), 0.5, 1001, 5)
    strain = StrainProblem(mesh).solve(np.ones((1001, 5)), nu)
    s = mesh.x * (3 * (1 - nu**2)) ** 0.25 / np.sqrt(radius * thickness)
    np.testing.assert_allclose(strain[2, :, 2], 1 - np.exp(-s) * (np.cos(s) + np.sin(s)), atol=0.01)
    np.testing.assert_allclose(strain[:, -1].T, [[1, 1, 1, 0]] * 5, atol=1e-3)  # free expansion


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.tuples(*[st.floats(-1, 1)] * 4))
def test_largest_principal_strain_is_the_largest_eigenvalue(strain):
    axial, radial, hoop, shear = strain
    exact = np.linalg.eigvalsh([[axial, shear, 0], [shear, radial, 0], [0, 0, hoop]])[-1]
    assert largest_principal(np.array(strain)) == pytest.approx(exact, abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(size=st.integers(1, 30), width=st.integers(0, 8), seed=st.integers(0, 1000))
def test_band_solver_agrees_with_a_dense_one(size, width, seed):
    rng = np.random.default_rng(seed)
    factor = np.triu(np.tril(rng.normal(size=(size, size))), -width)
    pieces, right_side = [factor @ factor.T, np.eye(size)], rng.normal(size=size)
    system = BandedSum([sparse.csr_matrix(piece) for piece in pieces])
    exact = np.linalg.solve(2 * pieces[0] + 0.5 * pieces[1], right_side)
    np.testing.assert_allclose(system.solve((2, 0.5), right_side), exact, atol=1e-10)
    with pytest.raises(np.linalg.LinAlgError):
        system.solve((-1, 0), right_side)
