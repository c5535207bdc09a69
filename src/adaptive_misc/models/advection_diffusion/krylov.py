"""Compress time: backward Euler on a few Krylov vectors, for any time step from one factorisation.

With S = A + shift M and B = S^-1 M, a step (M + dt A) u' = M u + dt g b reads
(B + dt (I - shift B)) u' = B u + dt g S^-1 b. Arnoldi replaces B by a small matrix H.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.problem import Problem

SHIFT_STEPS = 8  # S is the matrix of backward Euler with this many steps


@dataclass(frozen=True)
class SmallSystem:
    """H (m, m), and the QoI (m,) of each Krylov vector. S^-1 b is the first of them."""

    hessenberg: Array
    qoi: Array

    def march(self, problem: Problem, steps: int) -> float:
        """The QoI at the final time."""
        h, size, dt = self.hessenberg, len(self.qoi), problem.final_time / steps
        cos, sin = math.cos(2 * math.pi * dt), math.sin(2 * math.pi * dt)
        # The forcing's constant, cosine and sine join the state, so all steps are one matrix power.
        step = np.zeros((size + 3, size + 3))
        step[size:, size:] = [[1.0, 0.0, 0.0], [0.0, cos, -sin], [0.0, sin, cos]]
        step[:size, :size] = h
        step[0, size:] = [dt * problem.forcing_offset, dt * cos, -dt * sin]
        step[:size] = np.linalg.solve((1 - SHIFT_STEPS / steps) * h + dt * np.eye(size), step[:size])
        return float(self.qoi @ np.linalg.matrix_power(step, steps)[:size, size : size + 2].sum(axis=1))


def arnoldi(apply: Callable[[Array], Array], start: Array, qoi: Array, size: int) -> SmallSystem:
    """Project B, given as `apply`, on at most `size` Krylov vectors from `start` = S^-1 b, shape (n,)."""
    size = min(size, len(start))
    vectors, hessenberg = np.empty((size, len(start))), np.zeros((size, size))
    length = math.sqrt(start @ start)
    vectors[0] = start / length
    for column in range(size):
        known = vectors[: column + 1]
        new = apply(vectors[column])
        first = known @ new
        new -= first @ known
        second = known @ new  # Gram-Schmidt twice keeps the vectors orthogonal
        new -= second @ known
        hessenberg[: column + 1, column] = first + second
        rest = math.sqrt(new @ new)
        if column + 1 == size or rest < 1e-14 * abs(hessenberg[0, 0]):
            break
        hessenberg[column + 1, column] = rest
        vectors[column + 1] = new / rest
    return SmallSystem(hessenberg[: len(known), : len(known)], length * (known @ qoi))
