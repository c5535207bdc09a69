"""Steady diffusion, -div(k grad u) = 1, on the unit square with u = 0 on its edge.

The conductivity k takes one value in each quarter. Conjugate gradients stop at a tolerance, and the
iteration at which they do jumps from point to point: a loose tolerance makes the output noisy.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import cg

CELLS = 16  # along each side

# Differences across the edges of the grid, from the values at its inner nodes.
_along = sparse.eye_array(CELLS, CELLS - 1) - sparse.eye_array(CELLS, CELLS - 1, k=-1)
_across = sparse.eye_array(CELLS - 1)
GRADIENT = CELLS * sparse.vstack([sparse.kron(_along, _across), sparse.kron(_across, _along)]).tocsr()


def centre(alpha: tuple[float], z: NDArray[np.float64]) -> NDArray[np.float64]:
    """u at the centre (n,), for the conductivities z (n, 4)."""
    (tolerance,) = alpha
    return np.array([solve(conductivities, tolerance) for conductivities in z])


def solve(conductivities: NDArray[np.float64], tolerance: float) -> float:
    k = np.kron(conductivities.reshape(2, 2), np.ones((CELLS // 2, CELLS // 2)))
    on_edges = np.concatenate([(k[:, 1:] + k[:, :-1]).ravel(), (k[1:] + k[:-1]).ravel()]) / 2
    matrix = GRADIENT.T @ sparse.diags_array(on_edges) @ GRADIENT
    u, failed = cg(matrix, np.ones(matrix.shape[0]), rtol=tolerance)
    if failed:
        raise RuntimeError(f"conjugate gradients did not reach {tolerance}")
    return float(u[len(u) // 2])
