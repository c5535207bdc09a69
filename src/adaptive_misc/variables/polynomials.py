"""Orthonormal polynomials in one variable, given by their three-term recurrence."""

from collections.abc import Callable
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
    """The recurrence of a discrete measure, points and weights (n,), for n well above `count`."""
    a, b = np.zeros(count), np.zeros(count)
    vectors = np.zeros((count + 1, len(points)))
    vectors[0] = np.sqrt(weights / weights.sum())
    for k in range(count):
        following = points * vectors[k]
        a[k] = following @ vectors[k]
        for _ in range(2):  # one pass leaves errors that grow with the degree
            following -= (vectors[: k + 1] @ following) @ vectors[: k + 1]
        length = np.linalg.norm(following)
        vectors[k + 1] = following / length
        if k + 1 < count:
            b[k + 1] = length
    return Recurrence(a, b)


def discretize(pdf: Callable[[Array], Array], cdf: Callable[[Array], Array], edges: Array) -> tuple[Array, Array]:
    """Points and weights (n,) that integrate polynomials against a density between the edges (p,).

    Gauss panels are halved until their mass settles, which finds kinks, jumps and singular ends.
    """
    nodes, weights = np.polynomial.legendre.leggauss(16)

    def gauss(left: Array, right: Array) -> tuple[Array, Array]:
        half = (right - left)[:, None] / 2
        x = left[:, None] + half * (nodes + 1)
        return x, np.nan_to_num(pdf(x), posinf=0.0) * half * weights

    left, right = edges[:-1], edges[1:]
    settled_points, settled_weights = [], []
    for _ in range(36):
        x, w = gauss(left, right)
        middle = (left + right) / 2
        halves = gauss(left, middle)[1].sum(axis=1) + gauss(middle, right)[1].sum(axis=1)
        settled = np.abs(w.sum(axis=1) - halves) <= 1e-15 + 1e-12 * halves
        if (~settled).sum() > 2000:  # the density is itself computed with some noise
            settled[:] = True
        settled_points.append(x[settled].ravel())
        settled_weights.append(w[settled].ravel())
        left = np.concatenate([left[~settled], middle[~settled]])
        right = np.concatenate([middle[~settled], right[~settled]])
        if not len(left):
            break
    else:  # slivers around a singularity: each becomes one point with its exact mass
        settled_points.append((left + right) / 2)
        settled_weights.append(np.maximum(cdf(right) - cdf(left), 0.0))
    return np.concatenate(settled_points), np.concatenate(settled_weights)
