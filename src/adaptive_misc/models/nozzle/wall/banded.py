"""Weighted sums of fixed symmetric band matrices, solved by Cholesky's method."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.compiled import compiled


class BandedSum:
    """Holds the bands of the (n, n) `pieces`, so that a solve assembles nothing."""

    def __init__(self, pieces: Sequence[sparse.spmatrix]) -> None:
        triangles = [sparse.triu(piece, format="coo") for piece in pieces]
        self._width = 1 + max(int((upper.col - upper.row).max()) for upper in triangles)
        # Entry (i, j) goes to row i, column j - i of the band. Most of the band starts as zero.
        self._places = np.concatenate([t.row * (self._width - 1) + t.col for t in triangles]).astype(np.uintp)
        self._values = np.concatenate([upper.data for upper in triangles])
        self._starts = np.cumsum([0, *(upper.nnz for upper in triangles)])

    def solve(self, weights: Sequence[float], right_side: Array) -> Array:
        """(n,) solution of (sum of weight * piece) u = right_side."""
        band = np.zeros((len(right_side) + self._width, self._width))
        _add(band.ravel(), self._places, self._values, self._starts, np.array(weights, float))
        solution = np.append(right_side, np.zeros(self._width))
        if not _solve_in_place(band, solution):
            raise np.linalg.LinAlgError("the finite element matrix is not positive definite")
        return solution[: -self._width]


@compiled
def _add(band: Array, places: NDArray[np.uintp], values: Array, starts: IntArray, weights: Array) -> None:
    for piece, weight in enumerate(weights):
        for entry in range(starts[piece], starts[piece + 1]):
            band[places[entry]] += weight * values[entry]


@compiled
def _solve_in_place(band: Array, u: Array) -> bool:
    """U^T D U elimination; both arrays end in `width` rows of padding. False if a pivot is not positive.

    On bands this narrow, LAPACK's dpbsv spends most of its time on calls and takes three times as long.
    """
    # Unsigned indices spare Numba its test for negative ones.
    one, width = np.uintp(1), np.uintp(band.shape[1])
    size = np.uintp(len(u)) - width
    for i in range(size):
        if not band[i, 0] > 0:
            return False
        inverse = 1 / band[i, 0]
        for k in range(one, width):
            factor = band[i, k] * inverse
            u[i + k] -= factor * u[i]
            for j in range(k, width):
                band[i + k, j - k] -= factor * band[i, j]
    for done in range(size):
        row = size - one - done
        total = u[row]
        for k in range(one, width):
            total -= band[row, width - k] * u[row + width - k]
        u[row] = total / band[row, 0]
    return True
