"""The fast solver: the same discrete equations as `stepping`, compressed in x2 and in time.

The solution varies little in shape along x2, so a few profiles serve every z. This module finds them, and how many
are enough. docs/advection-diffusion.md gives the method.
"""

import logging

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.compressed import Columns, Compressed
from adaptive_misc.models.advection_diffusion.krylov import SmallSystems
from adaptive_misc.models.advection_diffusion.operators import Operators, Solver
from adaptive_misc.models.advection_diffusion.problem import HALF_WIDTH, Problem
from adaptive_misc.models.advection_diffusion.stepping import Stepping

# Profiles in x2 and Krylov vectors, tried in turn. The profiles are drawn from twice as many polynomials, and the
# solver is checked against three times as many, with twice the vectors.
SIZES = ((12, 8), (16, 12), (20, 18), (28, 28), (40, 44))
TOLERANCE = 1e-9
# A third of the time, for values that only measure errors a hundred times as large.
DRAFT_SIZES = ((6, 5), (8, 6), *SIZES)
DRAFT_TOLERANCE = 1e-5
CHECKED_STEPS = (4, 8, 32, 256, 4096)

logger = logging.getLogger(__name__)


def _polynomials(nodes: int, count: int) -> Array:
    """Orthonormal polynomials (nodes, at most count) on the interior nodes along x2, which vanish at both ends."""
    x2 = np.linspace(-1, 1, nodes + 2)[1:-1]
    basis, new = np.empty((nodes, 0)), 1 - x2**2
    for _ in range(min(nodes, count)):
        for _ in range(2):
            new = new - basis @ (new @ basis)
        basis = np.column_stack([basis, new / np.linalg.norm(new)])
        new = x2 * basis[:, -1]
    return basis


def _profiles(problem: Problem, columns: Columns, polynomials: Array) -> Array:
    """The same space as `polynomials` (ny - 1, r), most important direction first, from solves at three points."""
    rich, snapshots = Compressed(problem, columns, polynomials, 0), []
    for corner in (0.0, -HALF_WIDTH, HALF_WIDTH):
        solve = rich.factorize(np.full(problem.terms, corner))
        first = solve(rich.load.copy())
        for vector in (first, solve(rich.times_mass(first[None])[0]), solve(rich.qoi, transposed=True)):
            snapshots.append(vector.reshape(len(columns.load), -1) / (np.linalg.norm(vector) or 1.0))
    return rich.profiles @ np.linalg.svd(np.concatenate(snapshots), full_matrices=False)[2].T


def _march_all(problem: Problem, systems: SmallSystems) -> Array:
    with np.errstate(all="ignore"):  # too few vectors can be unstable; the comparison then fails
        return np.array([systems.march(problem, steps) for steps in CHECKED_STEPS])


def fast_solver(problem: Problem, mesh: Operators, draft: bool = False) -> Solver:
    """The smallest compression that agrees with a far richer one at new points; else the plain loop."""
    columns = Columns.of(problem, mesh)
    alternating = (-1.0) ** (np.arange(problem.terms) // 2 + 1)
    # Strong contrasts in k need the most profiles, and a low k the most vectors.
    checks = HALF_WIDTH * np.array([alternating, -0.7 * alternating, -np.eye(1, problem.terms)[0]])
    sizes, tolerance = (DRAFT_SIZES, DRAFT_TOLERANCE) if draft else (SIZES, TOLERANCE)
    for rank, vectors in sizes:
        polynomials = _polynomials(mesh.ny - 1, 3 * rank)
        profiles = _profiles(problem, columns, polynomials[:, : 2 * rank]) if mesh.ny - 1 > rank else polynomials
        solver = Compressed(problem, columns, profiles[:, :rank], vectors)
        reference = Compressed(problem, columns, polynomials, 2 * vectors)
        values, exact = (_march_all(problem, each.reduce(checks)) for each in (solver, reference))
        if np.isfinite(exact).all() and np.allclose(values, exact, rtol=tolerance, atol=0):
            logger.debug("%d x %d cells: %d profiles, %d Krylov vectors", mesh.nx, mesh.ny, rank, vectors)
            return solver
    logger.warning("%d x %d cells: compression misses %g, so the plain loop is used", mesh.nx, mesh.ny, tolerance)
    return Stepping(problem, mesh)
