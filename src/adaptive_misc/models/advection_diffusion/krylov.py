"""Compress time: backward Euler on a few Krylov vectors, for any time step from one factorisation.

With S = A + shift M and B = S^-1 M, a step (M + dt A) u' = M u + dt g b reads
(B + dt (I - shift B)) u' = B u + dt g S^-1 b. Arnoldi replaces B by a small matrix H.

Arrays have a first axis of p points. Every product is a stack of one a point, so that a point's value does not
depend on the others.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.problem import Problem

SHIFT_STEPS = 8  # S is the matrix of backward Euler with this many steps


@dataclass(frozen=True)
class SmallSystems:
    """H (p, m, m), and the QoI (p, m) of each Krylov vector. S^-1 b is the first of them."""

    hessenberg: Array
    qoi: Array

    def march(self, problem: Problem, steps: int) -> Array:
        """The QoI (p,) at the final time."""
        h, (points, size), dt = self.hessenberg, self.qoi.shape, problem.final_time / steps
        cos, sin = math.cos(2 * math.pi * dt), math.sin(2 * math.pi * dt)
        # The forcing's constant, cosine and sine join the state, so all steps are one matrix power.
        step = np.zeros((points, size + 3, size + 3))
        step[:, size:, size:] = [[1.0, 0.0, 0.0], [0.0, cos, -sin], [0.0, sin, cos]]
        step[:, :size, :size] = h
        step[:, 0, size:] = [dt * problem.forcing_offset, dt * cos, -dt * sin]
        step[:, :size] = np.linalg.solve((1 - SHIFT_STEPS / steps) * h + dt * np.eye(size), step[:, :size])
        final = np.linalg.matrix_power(step, steps)[:, :size]
        return np.vecdot(self.qoi, final[..., size] + final[..., size + 1])


def arnoldi(apply: Callable[[Array], Array], start: Array, qoi: Array, size: int) -> SmallSystems:
    """Project B, given as `apply`, on at most `size` Krylov vectors from `start` = S^-1 b, shape (p, n)."""
    points, size = len(start), min(size, len(qoi))
    vectors, hessenberg = np.empty((points, size, len(qoi))), np.zeros((points, size, size))
    length = np.sqrt(np.vecdot(start, start))[:, None]
    vectors[:, 0] = start / length
    for column in range(size):
        known, new = vectors[:, : column + 1], apply(vectors[:, column])[:, None]
        for _ in range(2):  # Gram-Schmidt twice keeps the vectors orthogonal
            shares = new @ known.mT
            new -= shares @ known
            hessenberg[:, : column + 1, column] += shares[:, 0]
        if column + 1 < size:
            rest = np.sqrt(np.vecdot(new, new))
            hessenberg[:, column + 1, column] = rest[:, 0]
            # Where only round-off is left the space is complete, and the other vectors are zero.
            vectors[:, column + 1] = new[:, 0] / np.where(rest > 1e-14 * np.abs(hessenberg[:, :1, 0]), rest, np.inf)
    return SmallSystems(hessenberg, length * (vectors @ qoi))
