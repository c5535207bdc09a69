"""A damped oscillator, x'' + damping x' + stiffness x = force, that starts at rest."""

import numpy as np
from numpy.typing import NDArray

END_TIME = 2.0


def oscillator(alpha: tuple[int], z: NDArray[np.float64]) -> NDArray[np.float64]:
    """Position and energy (n, 2) at the end time, by the midpoint rule, for the points z (n, 3)."""
    (steps,) = alpha
    stiffness, damping, force = z.T
    dt = END_TIME / steps
    x, v = np.zeros((2, len(z)))
    for _ in range(steps):
        x_half = x + dt / 2 * v
        v_half = v + dt / 2 * (force - damping * v - stiffness * x)
        x = x + dt * v_half
        v = v + dt * (force - damping * v_half - stiffness * x_half)
    return np.column_stack([x, (v**2 + stiffness * x**2) / 2])
