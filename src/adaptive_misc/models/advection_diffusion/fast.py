"""The fast solver: the same discrete equations as `stepping`, compressed in x2 and in time.

The solution varies little in shape along x2, so a few profiles serve every z. What remains is a narrow
banded system, factorised once a sample. docs/advection-diffusion.md gives the method.
"""

import logging
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgbtrf, dgbtrs

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.krylov import SHIFT_STEPS, SmallSystem, arnoldi
from adaptive_misc.models.advection_diffusion.operators import Operators, Sparse, factorize
from adaptive_misc.models.advection_diffusion.problem import HALF_WIDTH, CellDiffusivity, Problem
from adaptive_misc.models.advection_diffusion.stepping import Stepping

SIZES = ((16, 12), (20, 18), (28, 28), (40, 44))  # profiles in x2 and Krylov vectors, tried in turn
TOLERANCE = 1e-9
CHECKED_STEPS = (4, 8, 32, 256, 4096)

logger = logging.getLogger(__name__)


class Compressed:
    """The solver for given profiles (ny - 1, r) and a given number of Krylov vectors."""

    def __init__(self, problem: Problem, mesh: Operators, profiles: Array, vectors: int) -> None:
        self._problem, self._vectors = problem, vectors
        self._diffusivity = CellDiffusivity(problem, mesh.nx)
        self._rank, self._width = profiles.shape[1], 2 * profiles.shape[1] - 1
        basis = sparse.kron(sparse.eye_array(mesh.nx - 1), sparse.csr_array(profiles), format="csr")
        self._load, self._qoi = basis.T @ mesh.load, basis.T @ mesh.qoi
        self._mass = sparse.csr_array(basis.T @ (mesh.mass @ basis))
        self._fixed = self._band(basis.T @ (_without_diffusion(problem, mesh) @ basis))
        # Each column of nodes touches one even and one odd column of cells, each with two kinds of
        # triangle. So four assemblies give the diffusion matrix as a linear map of the cell means.
        nodes, parts, cells = np.arange(mesh.nx - 1), [], []
        for parity, kind in np.ndindex(2, 2):
            switched_on = np.zeros((mesh.nx, 2))
            switched_on[parity::2, kind] = 1.0
            parts.append(self._band(basis.T @ (mesh.diffusion(switched_on) @ basis)))
            cells.append(2 * (nodes + (nodes + parity) % 2) + kind)
        self._parts, self._cells = np.stack(parts, axis=1), np.column_stack(cells)

    def _band(self, matrix: Sparse) -> Array:
        """LAPACK's band storage, transposed, with one row for each column of nodes."""
        entries = matrix.tocoo()
        band = np.zeros((matrix.shape[0], 3 * self._width + 1))
        band[entries.col, 2 * self._width + entries.row - entries.col] = entries.data
        return band.reshape(matrix.shape[0] // self._rank, -1)

    def reduce(self, z: Array) -> SmallSystem:
        width = self._width
        band = (self._diffusivity(z).ravel()[self._cells][:, None] @ self._parts)[:, 0]
        band += self._fixed
        factors, pivots, _ = dgbtrf(band.reshape(len(self._load), -1).T, width, width, overwrite_ab=True)

        def solve(right_side: Array) -> Array:
            return dgbtrs(factors, width, width, right_side, pivots)[0]

        return arnoldi(lambda u: solve(self._mass @ u), solve(self._load), self._qoi, self._vectors)

    def __call__(self, z: Array, steps: int) -> float:
        """The QoI at one point z (d,)."""
        return self.reduce(z).march(self._problem, steps)


def _without_diffusion(problem: Problem, mesh: Operators) -> Sparse:
    return mesh.advection + SHIFT_STEPS / problem.final_time * mesh.mass


def _shifted(problem: Problem, mesh: Operators, z: Array) -> Sparse:
    return factorize(_without_diffusion(problem, mesh) + mesh.diffusion(CellDiffusivity(problem, mesh.nx)(z)))


def _profiles(problem: Problem, mesh: Operators) -> Array:
    """Orthonormal profiles along x2 (ny - 1, r), most important first, from solves at three points."""
    snapshots = []
    for corner in (0.0, -HALF_WIDTH, HALF_WIDTH):
        system = _shifted(problem, mesh, np.full(problem.terms, corner))
        first = system.solve(mesh.load)
        for vector in (first, system.solve(mesh.mass @ first), system.solve(mesh.qoi, "T")):
            snapshots.append(vector.reshape(mesh.nx - 1, mesh.ny - 1) / (np.linalg.norm(vector) or 1.0))
    return np.linalg.svd(np.concatenate(snapshots), full_matrices=False)[2].T


def _full_solves(problem: Problem, mesh: Operators, z: Array) -> Array | None:
    """The QoI for each of CHECKED_STEPS without compression in x2; None if compressing time does not work."""
    system = _shifted(problem, mesh, z)
    u, dt = np.zeros(len(mesh.load)), problem.final_time / SHIFT_STEPS
    for step in range(1, SHIFT_STEPS + 1):  # the plain loop comes almost free at this one time step
        u = system.solve(mesh.mass @ u / dt + problem.forcing(step * dt) * mesh.load)
    start = system.solve(mesh.load)
    for size in (24, 72):
        small = arnoldi(lambda u: system.solve(mesh.mass @ u), start, mesh.qoi, size)
        fewer = size if len(small.qoi) < size else size - 6
        smaller = SmallSystem(small.hessenberg[:fewer, :fewer], small.qoi[:fewer])
        values = _march_all(problem, small)
        if _agree(_march_all(problem, smaller), values) and _agree(small.march(problem, SHIFT_STEPS), mesh.qoi @ u):
            return values
    return None


def _march_all(problem: Problem, system: SmallSystem) -> Array:
    with np.errstate(all="ignore"):  # too few vectors can be unstable; the comparison then fails
        return np.array([system.march(problem, steps) for steps in CHECKED_STEPS])


def _agree(values: Array | float, exact: Array | float) -> bool:
    return bool(np.allclose(values, exact, rtol=TOLERANCE, atol=0))


def fast_solver(problem: Problem, mesh: Operators) -> Callable[[Array, int], float]:
    """The smallest compression that agrees with full solves at points it was not made from; else the plain loop."""
    alternating = HALF_WIDTH * (-1.0) ** (np.arange(problem.terms) // 2 + 1)
    checks = [(z, _full_solves(problem, mesh, z)) for z in (alternating, -0.7 * alternating)]
    profiles = np.eye(mesh.ny - 1) if mesh.ny - 1 <= SIZES[0][0] else _profiles(problem, mesh)
    for rank, vectors in SIZES:
        solver = Compressed(problem, mesh, profiles[:, :rank], vectors)
        if all(exact is not None and _agree(_march_all(problem, solver.reduce(z)), exact) for z, exact in checks):
            logger.debug("%d x %d cells: %d profiles, %d Krylov vectors", mesh.nx, mesh.ny, rank, vectors)
            return solver
    logger.warning("%d x %d cells: compression misses %g, so the plain loop is used", mesh.nx, mesh.ny, TOLERANCE)
    return Stepping(problem, mesh)
