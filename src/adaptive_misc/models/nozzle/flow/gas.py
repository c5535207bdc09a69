"""Air as a perfect gas.

The flow is solved in units of the inlet's stagnation state: pressure in P_i, temperature in T_i, density in
P_i / (R T_i) and speed in sqrt(R T_i). A `state` stacks (ln density, u, v, ln pressure) on its first axis;
the logarithms keep density and pressure positive whatever a solver does to them.
"""

import numpy as np

from adaptive_misc.aliases import Array

GAMMA = 1.4
GAS_CONSTANT = 287.06  # J / (kg K)
HEAT_CAPACITY = GAMMA / (GAMMA - 1)  # c_p / R


def primitives(state: Array) -> tuple[Array, Array, Array, Array]:
    """Density, axial velocity, radial velocity and pressure."""
    return np.exp(state[0]), state[1], state[2], np.exp(state[3])


def temperature(state: Array) -> Array:
    return np.exp(state[3] - state[0])


def sound_speed(state: Array) -> Array:
    return np.sqrt(GAMMA * temperature(state))


def conserved(state: Array) -> Array:
    """Mass, axial and radial momentum, and total energy per volume, shaped like `state`."""
    rho, u, v, p = primitives(state)
    return np.stack([rho, rho * u, rho * v, p / (GAMMA - 1) + rho * (u**2 + v**2) / 2])


def isentropic_state(static_temperature: Array, u: Array, v: Array) -> Array:
    """The state that has the inlet's entropy."""
    log_density = np.log(static_temperature) / (GAMMA - 1)
    return np.stack([log_density, u, v, GAMMA * log_density])


def area_ratio(mach: Array) -> Array:
    """Cross-section over the sonic one, in quasi-one-dimensional isentropic flow."""
    return ((2 + (GAMMA - 1) * mach**2) / (GAMMA + 1)) ** ((GAMMA + 1) / (2 * GAMMA - 2)) / mach


def normal_shock_pressure_ratio(mach: Array) -> Array:
    """Pressure behind a normal shock over the pressure ahead of it."""
    return 1 + 2 * GAMMA / (GAMMA + 1) * (mach**2 - 1)
