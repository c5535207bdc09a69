"""Drive the Euler residual to zero: implicit steps in pseudo-time that grow into Newton's method."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from adaptive_misc.aliases import Array
from adaptive_misc.models.nozzle.flow import euler, gas
from adaptive_misc.models.nozzle.flow.mesh import FlowMesh

MAX_STEPS = 150

_MAX_CHANGE = 0.5  # of a logarithm or a velocity, in one step
_NUDGE = 1e-7  # for finite differences; states are of order one


def residual_norm(mesh: FlowMesh, state: Array) -> float:
    """Root mean square of the cells' imbalances, each relative to the cell's surface."""
    area = mesh.axial_faces.area[1:] + mesh.radial_faces.area[:, 1:]
    return float(np.sqrt(np.mean((euler.residual(mesh, state) / area) ** 2)))


def converge(mesh: FlowMesh, state: Array, tolerance: float, courant: float) -> tuple[Array, float]:
    """Improve `state` (4, nx, nr) until its residual norm is `tolerance`, or the steps run out.

    `courant` is the first step's Courant number. Returns the last state and its norm.
    """
    norm = residual_norm(mesh, state)
    solve = None
    # A step that is too bold can leave the range of the formulas. It is then rejected below.
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            if norm <= tolerance or courant < 1e-2:
                break
            fresh = solve is None
            solve = solve or _factorise(mesh, state, courant)
            step = solve(-euler.residual(mesh, state))
            share = min(1.0, _MAX_CHANGE / np.abs(step).max())
            trial = state + share * step
            trial_norm = residual_norm(mesh, trial)
            ratio = trial_norm / norm
            if not ratio < (2 if fresh else 1):
                courant /= 8 if fresh else 1
                solve = None
                continue
            state, norm = trial, trial_norm
            if share < 1:
                courant /= 2
            else:  # a residual that hardly rises means a wave on its way, not trouble
                courant = min(courant * (max(2, 1 / ratio) if ratio < 1 else 1.3 / ratio), 1e12)
            if ratio > 0.3:  # factors that still work well are kept: they cost far more than a step
                solve = None
    return state, norm


def _factorise(mesh: FlowMesh, state: Array, courant: float) -> Callable[[Array], Array]:
    """A solver for the linearised implicit step. Unknowns run over (x, r, variable), so it is banded."""
    nx, nr = mesh.shape
    width = 4 * euler.REACH * nr + 3
    band = np.zeros((nx, nr, 4, 3 * width + 1))  # LAPACK's storage, transposed
    diagonal = 2 * width

    rate = euler.signal_rate(mesh, state) / courant
    for variable in range(4):
        nudged = state.copy()
        nudged[variable] += _NUDGE
        inertia = rate * (gas.conserved(nudged) - gas.conserved(state)) / _NUDGE
        band[:, :, variable, diagonal - variable : diagonal - variable + 4] = np.moveaxis(inertia, 0, -1)

    # Cells `period` apart share no balance, so one evaluation gives the derivatives for all of them.
    period = 2 * euler.REACH + 1
    for balance, axis, stride in ((euler.axial_balance, 0, 4 * nr), (euler.radial_balance, 1, 4)):
        base = balance(mesh, state)
        columns = band.swapaxes(0, axis)
        count = mesh.shape[axis]
        for variable, first in product(range(4), range(period)):
            nudged = state.copy()
            nudged[variable].swapaxes(0, axis)[first::period] += _NUDGE
            change = np.moveaxis(balance(mesh, nudged) - base, 0, -1).swapaxes(0, axis) / _NUDGE
            for offset in range(-euler.REACH, euler.REACH + 1):
                cells = np.arange(first, count, period)
                cells = cells[(cells + offset >= 0) & (cells + offset < count)]
                row = diagonal + offset * stride - variable
                columns[cells, :, variable, row : row + 4] += change[cells + offset]

    factors, pivots, _ = dgbtrf(band.reshape(4 * nx * nr, -1).T, width, width, overwrite_ab=True)

    def solve(right_side: Array) -> Array:
        solution, _ = dgbtrs(factors, width, width, np.moveaxis(right_side, 0, -1).ravel(), pivots)
        return np.ascontiguousarray(np.moveaxis(solution.reshape(nx, nr, 4), -1, 0))

    return solve
