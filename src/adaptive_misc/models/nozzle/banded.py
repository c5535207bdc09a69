"""Weighted sums of fixed symmetric band matrices, solved by Cholesky's method."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbsv

from adaptive_misc.aliases import Array


class BandedSum:
    """Holds the (n, n) `pieces` in LAPACK's band storage, so that a solve assembles nothing."""

    def __init__(self, pieces: Sequence[sparse.spmatrix]) -> None:
        triangles = [sparse.tril(piece, format="coo") for piece in pieces]
        width = max(int((lower.row - lower.col).max()) for lower in triangles)
        self._bands = np.zeros((len(pieces), pieces[0].shape[0], width + 1))
        for band, lower in zip(self._bands, triangles, strict=True):
            band[lower.col, lower.row - lower.col] = lower.data

    def solve(self, weights: Sequence[float], right_side: Array) -> Array:
        """(n,) solution of (sum of weight * piece) u = right_side."""
        band = weights[0] * self._bands[0]
        for weight, piece in zip(weights[1:], self._bands[1:], strict=True):
            band += weight * piece
        _, solution, info = dpbsv(band.T, right_side, lower=True, overwrite_ab=True)
        if info:
            raise np.linalg.LinAlgError("the finite element matrix is not positive definite")
        return solution
