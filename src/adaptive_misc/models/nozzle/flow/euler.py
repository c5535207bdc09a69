"""The steady axisymmetric Euler equations as second-order finite volumes (MUSCL with Roe's flux).

    d(r F)/dx + d(r G)/dr = (0, 0, p, 0)

States have shape (4, nx, nr), in the units of `gas`. Switches are rounded off for Newton's method.
"""

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.models.nozzle.flow import gas
from adaptive_misc.models.nozzle.flow.gas import GAMMA, HEAT_CAPACITY
from adaptive_misc.models.nozzle.flow.mesh import FlowMesh

REACH = 2  # a cell's balance depends on this many neighbours to each side

_SMOOTH_JUMP = 0.03  # the limiter leaves smaller jumps between cells alone
_ENTROPY_FIX = 0.1  # no wave is damped as if it were slower than this share of the sound speed
_MIRROR = np.array([1, 1, -1, 1])[:, None, None]


def residual(mesh: FlowMesh, state: Array) -> Array:
    """(4, nx, nr) net outflow of each conserved quantity from each cell: zero in steady flow."""
    return axial_balance(mesh, state) + radial_balance(mesh, state)


def axial_balance(mesh: FlowMesh, state: Array) -> Array:
    """The part of the residual that couples cells along the nozzle."""
    return np.diff(axial_fluxes(mesh, state), axis=1)


def radial_balance(mesh: FlowMesh, state: Array) -> Array:
    """The part of the residual that couples cells across the nozzle, with the pressure source."""
    area, nx, nr = mesh.radial_faces
    inner, outer = _radial_face_states(state)
    flux = np.zeros((4, *area.shape))  # the axis has no area
    flux[:, :, 1:-1] = roe_flux(outer[:, :, :-1], inner[:, :, 1:], nx[:, 1:-1], nr[:, 1:-1])
    wall_pressure = np.exp(_slip(mesh, outer[:, :, -1])[3])
    flux[1:3, :, -1] = wall_pressure * nx[:, -1], wall_pressure * nr[:, -1]
    balance = np.diff(flux * area, axis=2)
    balance[2] -= np.exp(state[3]) * mesh.section_areas
    return balance


def axial_fluxes(mesh: FlowMesh, state: Array) -> Array:
    """(4, nx + 1, nr) flow of each conserved quantity through each axial face, per radian."""
    upstream, downstream = _axial_face_states(state)
    inlet = _flux(_inflow(upstream[:, :1]), 1.0, 0.0)
    between = roe_flux(downstream[:, :-1], upstream[:, 1:], 1.0, 0.0)
    outlet = _flux(_outflow(downstream[:, -1:]), 1.0, 0.0)
    return np.concatenate([inlet, between, outlet], axis=1) * mesh.axial_faces.area


def wall_state(mesh: FlowMesh, state: Array) -> Array:
    """(4, nx) state on the wall's faces."""
    return _slip(mesh, _radial_face_states(state)[1][:, :, -1])


def exit_state(state: Array) -> Array:
    """(4, nr) state on the exit's faces."""
    return _axial_face_states(state)[1][:, -1]


def signal_rate(mesh: FlowMesh, state: Array) -> Array:
    """(nx, nr) cell volume over the time step of Courant number one."""
    axial, radial = mesh.axial_faces.area, mesh.radial_faces.area
    surface = (axial[1:] + axial[:-1] + radial[:, 1:] + radial[:, :-1]) / 2
    return (np.hypot(state[1], state[2]) + gas.sound_speed(state)) * surface


def roe_flux(left: Array, right: Array, nx: Array | float, nr: Array | float) -> Array:
    """Roe's upwind flux (4, ...) between two states, across a face with unit normal (nx, nr)."""
    rho_l, u_l, v_l, p_l = gas.primitives(left)
    rho_r, u_r, v_r, p_r = gas.primitives(right)
    h_l = HEAT_CAPACITY * p_l / rho_l + (u_l**2 + v_l**2) / 2
    h_r = HEAT_CAPACITY * p_r / rho_r + (u_r**2 + v_r**2) / 2

    rho = np.sqrt(rho_l * rho_r)
    weight = rho / (rho_l + rho)
    du, dv, dp = u_r - u_l, v_r - v_l, p_r - p_l
    u, v, h = u_l + weight * du, v_l + weight * dv, h_l + weight * (h_r - h_l)
    kinetic = (u**2 + v**2) / 2
    c2 = (GAMMA - 1) * (h - kinetic)
    c = np.sqrt(c2)
    un, dun = u * nx + v * nr, du * nx + dv * nr
    ut, dut = v * nx - u * nr, dv * nx - du * nr

    def speed(wave: Array) -> Array:
        return np.sqrt(wave**2 + _ENTROPY_FIX**2 * c2)

    backward = speed(un - c) * (dp - rho * c * dun) / (2 * c2)
    forward = speed(un + c) * (dp + rho * c * dun) / (2 * c2)
    entropy = speed(un) * (rho_r - rho_l - dp / c2)
    shear = speed(un) * rho * dut
    mass, push = backward + forward + entropy, c * (forward - backward)
    damping = np.stack(
        [
            mass,
            mass * u + push * nx - shear * nr,
            mass * v + push * nr + shear * nx,
            (backward + forward) * h + push * un + entropy * kinetic + shear * ut,
        ]
    )
    return (_flux(left, nx, nr) + _flux(right, nx, nr) - damping) / 2


def _flux(state: Array, nx: Array | float, nr: Array | float) -> Array:
    rho, u, v, p = gas.primitives(state)
    mass = rho * (u * nx + v * nr)
    enthalpy = HEAT_CAPACITY * p / rho + (u**2 + v**2) / 2
    return np.stack([mass, mass * u + p * nx, mass * v + p * nr, mass * enthalpy])


def _inflow(inside: Array) -> Array:
    """Axial inflow at the stagnation state, with the Riemann invariant that leaves through the inlet."""
    k = 2 / (GAMMA - 1)
    invariant = inside[1] - k * gas.sound_speed(inside)
    # u = invariant + k c, and k c^2 + u^2 = k gamma since the total enthalpy is given.
    c = (np.sqrt((k + 1) * GAMMA - invariant**2 / k) - invariant) / (k + 1)
    return gas.isentropic_state(c**2 / GAMMA, invariant + k * c, np.zeros_like(c))


def _outflow(inside: Array) -> Array:
    """Outflow into a vacuum: a supersonic state leaves as it is, a slower one expands to Mach one.

    Without the second case, a shock that passes the exit during the iteration could draw gas in.
    """
    k, c = 2 / (GAMMA - 1), gas.sound_speed(inside)
    drop = np.maximum(c - inside[1], 0) / (k + 1)  # of the sound speed, with u + k c constant
    expansion = k * np.log1p(-drop / c)
    return inside + np.stack([expansion, k * drop, np.zeros_like(c), GAMMA * expansion])


def _slip(mesh: FlowMesh, beside: Array) -> Array:
    """The state (4, nx) after a sound wave has stopped the motion towards the wall."""
    nx, nr = mesh.radial_faces.normal_x[:, -1], mesh.radial_faces.normal_r[:, -1]
    towards = beside[1] * nx + beside[2] * nr
    compression = towards / gas.sound_speed(beside)
    return beside + np.stack([compression, -towards * nx, -towards * nr, GAMMA * compression])


def _axial_face_states(state: Array) -> tuple[Array, Array]:
    """Each cell's state on its upstream and its downstream face."""
    jumps = np.diff(state, axis=1)
    # Beside a boundary the slope comes from the two nearest jumps, so it is limited there too.
    jumps = np.concatenate([jumps[:, 1:2], jumps, jumps[:, -2:-1]], axis=1)
    half = _van_albada(jumps[:, :-1], jumps[:, 1:]) / 2
    return state - half, state + half


def _radial_face_states(state: Array) -> tuple[Array, Array]:
    """Each cell's state on its inner and its outer face."""
    jumps = np.diff(state, axis=2, prepend=_MIRROR * state[:, :, :1])
    jumps = np.concatenate([jumps, jumps[:, :, -2:-1]], axis=2)
    half = _van_albada(jumps[:, :, :-1], jumps[:, :, 1:]) / 2
    return state - half, state + half


def _van_albada(a: Array, b: Array) -> Array:
    weight_a, weight_b = b**2 + _SMOOTH_JUMP**2, a**2 + _SMOOTH_JUMP**2
    return (weight_a * a + weight_b * b) / (weight_a + weight_b)
