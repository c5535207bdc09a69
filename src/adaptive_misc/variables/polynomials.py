"""Orthonormal polynomials in one variable, given by their three-term recurrence."""

from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array


@dataclass(frozen=True)
class Recurrence:
    """b[k+1] p[k+1](t) = (t - a[k]) p[k](t) - b[k] p[k-1](t), with p[0] = 1. Both arrays have shape (m,)."""

    a: Array
    b: Array

    def evaluate(self, t: Array, count: int) -> Array:
        """The first `count` polynomials at the points t (n,): shape (count, n)."""
        values = np.empty((count, len(t)))
        values[0] = 1.0
        for k in range(count - 1):
            row = np.subtract(t, self.a[k], out=values[k + 1])
            if k:
                row *= values[k]
                row -= self.b[k] * values[k - 1]
            row *= 1.0 / self.b[k + 1]
        return values


def legendre(count: int) -> Recurrence:
    """The recurrence of the uniform density on [-1, 1]."""
    k = np.arange(count, dtype=float)
    return Recurrence(np.zeros(count), k / np.sqrt(np.abs(4 * k**2 - 1)))


def lanczos(points: Array, weights: Array, count: int) -> Recurrence:
    """The recurrence of a discrete measure, points and weights (n,), for n of at least `count`."""
    a, b = np.zeros(count), np.zeros(count)
    vectors = np.zeros((count, len(points)))
    vectors[0] = np.sqrt(weights / weights.sum())
    for k in range(count):
        following = points * vectors[k]
        a[k] = following @ vectors[k]
        if k + 1 == count:
            break
        for _ in range(2):  # one pass leaves errors that grow with the degree
            following -= (vectors[: k + 1] @ following) @ vectors[: k + 1]
        b[k + 1] = np.linalg.norm(following)
        vectors[k + 1] = following / b[k + 1]
    return Recurrence(a, b)
