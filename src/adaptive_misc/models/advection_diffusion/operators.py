"""The matrices of one mesh, in a numbering that does not depend on who assembled them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from adaptive_misc.aliases import Array, IntArray

type Sparse = sparse.csr_array | sparse.csr_matrix

# The QoI (p,) at the points z (p, d), for a number of time steps.
type Solver = Callable[[Array, int], Array]


@dataclass(frozen=True)
class Operators:
    """Over the interior nodes, x2 fastest. `diffusion(k)` takes the cell means (nx, 2) of k."""

    nx: int
    ny: int
    mass: Sparse
    advection: Sparse
    diffusion: Callable[[Array], Sparse]
    load: Array
    qoi: Array


def interior_nodes(xy: Array, nx: int, ny: int) -> IntArray:
    """The numbers of the interior nodes, x2 fastest, from all nodes' coordinates (n, 2)."""
    number = np.empty((nx + 1, ny + 1), dtype=np.intp)
    number[np.rint(xy[:, 0] * nx).astype(int), np.rint(xy[:, 1] * ny).astype(int)] = np.arange(len(xy))
    return number[1:-1, 1:-1].ravel()


def cell_kinds(centroids: Array, nx: int) -> tuple[IntArray, IntArray]:
    """Each triangle's column, and 0 for a lower or 1 for an upper one, from the centroids (c, 2)."""
    column, across = np.divmod(centroids[:, 0] * nx, 1.0)
    return column.astype(np.intp), (across < 0.5).astype(np.intp)


def factorize(matrix: Sparse) -> SuperLU:
    """A sparse LU. The pattern is symmetric, and this ordering halves the fill of the default."""
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
