"""Points and weights (n,) that integrate polynomials against a density, between the edges (p,) of panels."""

from collections.abc import Callable

import numpy as np

from adaptive_misc.aliases import Array

type Function = Callable[[Array], Array]

NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)
MOST_PANELS = 2000  # more that will not settle mean that the function is itself computed with some noise


def _gauss(pdf: Function, left: Array, right: Array) -> tuple[Array, Array]:
    half = (right - left)[:, None] / 2
    x = left[:, None] + half * (NODES + 1)
    return x, np.nan_to_num(pdf(x), posinf=0.0) * half * WEIGHTS


def _halved(left: Array, right: Array) -> tuple[Array, Array]:
    middle = (left + right) / 2
    return np.concatenate([left, middle]), np.concatenate([middle, right])


def by_density(pdf: Function, cdf: Function, edges: Array) -> tuple[Array, Array]:
    """Gauss panels are halved until their mass settles, which finds kinks, jumps and singular ends."""
    left, right = edges[:-1], edges[1:]
    points, weights = [], []
    for _ in range(36):
        x, w = _gauss(pdf, left, right)
        halves = _gauss(pdf, *_halved(left, right))[1].sum(axis=1).reshape(2, -1).sum(axis=0)
        settled = np.abs(w.sum(axis=1) - halves) <= 1e-15 + 1e-12 * halves
        if (~settled).sum() > MOST_PANELS:
            settled[:] = True
        points.append(x[settled].ravel())
        weights.append(w[settled].ravel())
        left, right = _halved(left[~settled], right[~settled])
        if not len(left):
            break
    else:  # slivers around a singularity: each becomes one point with its exact mass
        points.append((left + right) / 2)
        weights.append(np.maximum(cdf(right) - cdf(left), 0.0))
    return np.concatenate(points), np.concatenate(weights)


def by_mass(pdf: Function, cdf: Function, edges: Array) -> tuple[Array, Array] | None:
    """Each panel gets its mass from `cdf`, and is halved until it cannot matter where in it that mass lies.

    None where the two functions do not agree.
    """
    left, right = edges[:-1], edges[1:]
    points, weights = [], []
    while 0 < len(left) <= MOST_PANELS:
        x, w = _gauss(pdf, left, right)
        missing = cdf(right) - cdf(left) - w.sum(axis=1)
        middle = (left + right) / 2
        settled = np.abs(missing) * (right - left) <= 1e-15 * (edges[-1] - edges[0])
        settled |= (middle == left) | (middle == right)
        missing[np.abs(missing) < 1e-15] = 0.0  # the round-off of `cdf` would swamp a far tail
        shares = np.where(w.any(axis=1, keepdims=True), w, WEIGHTS)
        w = np.maximum(w + missing[:, None] * shares / shares.sum(axis=1, keepdims=True), 0.0)
        points.append(x[settled].ravel())
        weights.append(w[settled].ravel())
        left, right = _halved(left[~settled], right[~settled])
    return None if len(left) else (np.concatenate(points), np.concatenate(weights))
