"""Orthonormal polynomials in one variable, given by their three-term recurrence."""

from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array

MOST_TABULATED = 256


@dataclass(frozen=True)
class Recurrence:
    """b[k+1] p[k+1](t) = (t - a[k]) p[k](t) - b[k] p[k-1](t), with p[0] = 1. Both arrays have shape (m,).

    Where that would amplify round-off at a discrete law's k atoms, `table` (1 + m, k) has their t and each p there.
    """

    a: Array
    b: Array
    table: Array | None = None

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
        if self.table is not None:
            atoms = self.table[0]
            nearest = np.searchsorted((atoms[1:] + atoms[:-1]) / 2, t)
            is_atom = np.abs(t - atoms[nearest]) < 1e-6 * np.diff(atoms).min()
            values[:, is_atom] = self.table[1 : count + 1, nearest[is_atom]]
        return values


def legendre(count: int) -> Recurrence:
    """The recurrence of the uniform density on [-1, 1]."""
    k = np.arange(count, dtype=float)
    return Recurrence(np.zeros(count), k / np.sqrt(np.abs(4 * k**2 - 1)))


def lanczos(points: Array, weights: Array, count: int) -> Recurrence:
    """The recurrence of a discrete measure, points and weights (n,), for n of at least `count`."""
    return _lanczos(points, weights, count)[0]


def tabulated(recurrence: Recurrence, staircase: Array) -> Recurrence:
    """With a table, if the discrete law with these quantiles (2, 2 k) of t needs one and fixes it well."""
    t, weights, count = staircase[1, ::2], np.diff(staircase[0])[::2], len(recurrence.a)
    if not 2 < len(t) <= MOST_TABULATED or weights.min() < 1e-6 or np.diff(t).min() < 1e-5 * np.ptp(t):
        return recurrence
    values = _lanczos(t, weights, count)[1] / np.sqrt(weights)
    is_stable = np.abs(recurrence.evaluate(t, count) - values).max() < 1e-10
    return recurrence if is_stable else Recurrence(recurrence.a, recurrence.b, np.vstack([t, values]))


def _lanczos(points: Array, weights: Array, count: int) -> tuple[Recurrence, Array]:
    """Also the polynomials at the points, times the roots of the weights: (count, n)."""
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
    return Recurrence(a, b), vectors
