"""The yardstick: model (6,6,6) solved by a plain DOLFINx time loop that factors once.

It shares no assembly with the package: k is a UFL expression here, so its value is also a check.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import splu

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.problem import Problem
from adaptive_misc.models.advection_diffusion.with_dolfinx import MPI, compile_forms, fem, mesh, ufl

CELLS = STEPS = 256


def plain_solver() -> Callable[[Array], float]:
    """A function from z (10,) to the QoI. The mesh and all that does not depend on z are made only once."""
    problem, dt = Problem(), 1 / STEPS
    square = mesh.create_unit_square(MPI.COMM_SELF, CELLS, CELLS)
    space = fem.functionspace(square, ("Lagrange", 1))
    u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(square)
    z = fem.Constant(square, np.zeros(problem.terms))
    waves = [(ufl.cos if n % 2 else ufl.sin)(n // 2 * ufl.pi * x[0]) for n in range(1, problem.terms + 1)]
    amplitudes = problem.amplitudes(problem.terms).tolist()
    k = 0.5 + ufl.exp(1 + sum(amplitudes[n] * z[n] * waves[n] for n in range(problem.terms)))
    weight = problem.qoi_factor * ufl.exp(-problem.qoi_decay * ((x[0] - 0.3) ** 2 + (x[1] - 0.5) ** 2))
    dx = ufl.dx(degree=8)
    system, mass, load, qoi = compile_forms(
        (u * v + dt * ((u.dx(0) + u.dx(1)) * v + k * ufl.dot(ufl.grad(u), ufl.grad(v)))) * dx,
        u * v * dx,
        ufl.cos(x[0]) * v * dx,
        weight * v * dx,
    )
    xy = space.tabulate_dof_coordinates()[:, :2]
    inside = np.flatnonzero((np.abs(xy - 0.5) < 0.5 - 1e-9).all(axis=1))
    mass = fem.assemble_matrix(mass).to_scipy()[inside][:, inside]
    load, qoi = (fem.assemble_vector(form).array[inside] for form in (load, qoi))

    def solve(point: Array) -> float:
        z.value = point
        matrix = fem.assemble_matrix(system).to_scipy()[inside][:, inside]
        factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A")
        state = np.zeros(len(inside))
        for step in range(1, STEPS + 1):
            state = factors.solve(mass @ state + dt * problem.forcing(step * dt) * load)
        return float(qoi @ state)

    return solve


def timed_solves(points: Array) -> tuple[Array, float]:
    """The QoI (n,) at the points (n, 10), and the mean CPU time of one solve, set-up not counted."""
    solve = plain_solver()
    start = time.process_time()
    values = np.array([solve(point) for point in points])
    return values, (time.process_time() - start) / len(points)


def seconds_per_solve() -> float:
    return timed_solves(np.zeros((3, 10)))[1]
