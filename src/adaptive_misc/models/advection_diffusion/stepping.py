"""The plain solver: backward Euler, one step after another."""

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.operators import Operators, factorize
from adaptive_misc.models.advection_diffusion.problem import CellDiffusivity, Problem


class Stepping:
    def __init__(self, problem: Problem, operators: Operators) -> None:
        self._problem = problem
        self._operators = operators
        self._diffusivity = CellDiffusivity(problem, operators.nx)

    def __call__(self, z: Array, steps: int) -> Array:
        """The QoI (p,) at the points z (p, d)."""
        return np.array([self._solve(point, steps) for point in z])

    def _solve(self, z: Array, steps: int) -> float:
        mesh, dt = self._operators, self._problem.final_time / steps
        system = factorize(mesh.mass + dt * (mesh.advection + mesh.diffusion(self._diffusivity(z))))
        u = np.zeros(len(mesh.load))
        for step in range(1, steps + 1):
            u = system.solve(mesh.mass @ u + dt * self._problem.forcing(step * dt) * mesh.load)
        return float(mesh.qoi @ u)
