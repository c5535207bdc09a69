"""Compress x2: the equations projected on a few profiles, which leaves a narrow band."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.linalg import hessenberg
from scipy.linalg.blas import dtbsv
from scipy.linalg.lapack import dgbtrf, dgbtrs

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.krylov import SHIFT_STEPS, SmallSystems, arnoldi
from adaptive_misc.models.advection_diffusion.operators import Operators, Sparse
from adaptive_misc.models.advection_diffusion.problem import CellDiffusivity, Problem

_UNKNOWNS_AT_ONCE = 4096  # coarse meshes share Python's overhead among many points; fine ones must fit the cache


class Columns(NamedTuple):
    """The equations by columns of nodes, n nodes each. The mesh is uniform, so only k tells two columns apart.

    A matrix is (3 n, n): how one column enters the equations of the column before, its own and the one after.
    `system` has the part of S without k, then those of the lower and upper triangles to the left and to the right.
    `load` and `qoi` are (nx - 1, n).
    """

    mass: Sparse
    system: list[Sparse]
    load: Array
    qoi: Array
    diffusivity: CellDiffusivity

    @classmethod
    def of(cls, problem: Problem, mesh: Operators) -> Self:
        n, left, right = mesh.ny - 1, [], []
        for kind in range(2):
            switched_on = np.zeros((mesh.nx, 2))
            switched_on[1, kind] = 1.0  # the cells between the first two columns of interior nodes
            matrix = mesh.diffusion(switched_on)[: 3 * n]
            left.append(matrix[:, n : 2 * n])
            right.append(sparse.vstack([sparse.csr_array((n, n)), matrix[: 2 * n, :n]]))
        mass, advection = (matrix[: 3 * n, n : 2 * n] for matrix in (mesh.mass, mesh.advection))
        system = [advection + SHIFT_STEPS / problem.final_time * mass, *left, *right]
        return cls(mass, system, mesh.load.reshape(-1, n), mesh.qoi.reshape(-1, n), CellDiffusivity(problem, mesh.nx))


class Compressed:
    """The solver for given orthonormal profiles (ny - 1, r) and a given number of Krylov vectors."""

    def __init__(self, problem: Problem, columns: Columns, profiles: Array, vectors: int) -> None:
        self._problem, self._diffusivity, self._vectors = problem, columns.diffusivity, vectors
        rank = profiles.shape[1]

        def project(matrix: Sparse, basis: Array) -> Array:
            return basis.T @ (matrix @ basis).reshape(3, *basis.shape)

        # Every block below the diagonal is a I + b P for one P, and those above are a' I + b' P^T. Turning the
        # profiles so that P has Hessenberg form narrows the band from 2 r - 1 to r + 1.
        self.profiles = profiles @ hessenberg(project(columns.mass, profiles)[2], calc_q=True)[1]
        self._width = rank + 1
        self._mass = np.ascontiguousarray(project(columns.mass, self.profiles).mT)
        self._parts = np.array([self._band(project(part, self.profiles)) for part in columns.system])
        self.load, self.qoi = ((vector @ self.profiles).ravel() for vector in (columns.load, columns.qoi))

    def _band(self, blocks: Array) -> Array:
        """One column's blocks (3, r, r) in LAPACK's band storage, flat."""
        rank, width = blocks.shape[1], self._width
        row, column = np.indices((3 * rank, rank))
        below = row - rank - column
        band, inside = np.zeros((rank, 3 * width + 1)), np.abs(below) <= width
        band[column[inside], 2 * width + below[inside]] = blocks.reshape(row.shape)[inside]
        return band.ravel()

    def factorize(self, z: Array) -> Callable[..., Array]:
        """`solve(b, transposed=False)`, which gives S^-1 b or S^-T b at one point z (d,), and may overwrite b."""
        k, width, size = self._diffusivity(z), self._width, len(self.load)
        height = 3 * width + 1
        storage = np.empty((size + 1) * height)

        def rows_from(first: int) -> Array:
            return storage[first : first + size * height].reshape(size, height).T

        weights = np.ones((len(k) - 1, 5))
        weights[:, 1:3], weights[:, 3:] = k[:-1], k[1:]
        np.matmul(weights, self._parts, out=storage[:-height].reshape(len(weights), -1))
        factors, pivots, _ = dgbtrf(rows_from(0), width, width, overwrite_ab=True)
        swapped = (pivots != np.arange(size)).any()
        lower, upper = rows_from(2 * width), rows_from(width)

        def solve(right_side: Array, transposed: bool = False) -> Array:
            if swapped or transposed:
                return dgbtrs(factors, width, width, right_side, pivots, trans=transposed)[0]
            # With no rows swapped both factors are plain bands, which BLAS solves in half the time.
            halfway = dtbsv(width, lower, right_side, lower=True, diag=True, overwrite_x=True)
            return dtbsv(width, upper, halfway, overwrite_x=True)

        return solve

    def times_mass(self, u: Array) -> Array:
        """M u, both of shape (p, n)."""
        by_column = u.reshape(len(u), -1, self._mass.shape[1])
        product = by_column @ self._mass[1]
        product[:, :-1] += by_column[:, 1:] @ self._mass[0]
        product[:, 1:] += by_column[:, :-1] @ self._mass[2]
        return product.reshape(u.shape)

    def reduce(self, z: Array) -> SmallSystems:
        """At the points z (p, d)."""
        solvers = [self.factorize(point) for point in z]

        def solve(right_sides: Array) -> Array:
            return np.array([each(side) for each, side in zip(solvers, right_sides, strict=True)])

        start = solve(np.tile(self.load, (len(z), 1)))
        return arnoldi(lambda u: solve(self.times_mass(u)), start, self.qoi, self._vectors)

    def __call__(self, z: Array, steps: int) -> Array:
        """The QoI (p,) at the points z (p, d)."""
        values, count = np.empty(len(z)), max(1, _UNKNOWNS_AT_ONCE // len(self.load))
        for first in range(0, len(z), count):
            values[first : first + count] = self.reduce(z[first : first + count]).march(self._problem, steps)
        return values
