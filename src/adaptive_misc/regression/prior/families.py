"""The functions of one input that a fit can use: polynomials in its coordinate, or in a squeezed one.

Squeezed all the way, a uniform input's polynomials become cosines, which resolve local features evenly and
stay bounded in an unbounded input's tails.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.regression.prior.spectrum import Prior
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.coordinates import WARPS, Coordinate
from adaptive_misc.variables.distributions import Marginal, Measure
from adaptive_misc.variables.polynomials import Recurrence, lanczos

KNOTS = 161


@lru_cache(maxsize=256)
def _squeezed(measure: Measure, squeeze: float, size: int) -> tuple[Coordinate, Recurrence]:
    """A smooth map from t to about [-1, 1], and the polynomials that are orthonormal in its result."""
    t, weights = measure.quadrature
    first, last = (-1.0, 1.0) if measure.is_uniform else (t.min(), t.max())
    mean = t @ weights
    deviation = np.sqrt((t - mean) ** 2 @ weights)
    first, last = max(first, mean - 12 * deviation), min(last, mean + 12 * deviation)
    grid = np.linspace(first, last, KNOTS)
    # Tails are drawn in first; for a range of a few deviations this is nearly linear.
    reach = max(last - mean, mean - first) / deviation
    u = np.tanh((grid - mean) / (deviation * 2.5 / squeeze**2)) if reach > 3 else grid
    u = 2 * (u - u[0]) / (u[-1] - u[0]) - 1
    mapping = Coordinate(0.0, 1.0, "linear", np.array([grid, np.sin(squeeze * np.pi / 2 * u)]))
    return mapping, lanczos(mapping.forward(t), weights, size)


def _basis(name: str, marginal: Marginal, squeeze: float, degrees: int) -> Basis:
    coordinate, recurrence = marginal.coordinate, marginal.measure.recurrence
    if squeeze and marginal.measure.atoms is None:
        mapping, recurrence = _squeezed(marginal.measure, squeeze, degrees + 1)
        t, squeezed = mapping.knots
        s = t
        if coordinate.knots.size:
            s = WARPS[coordinate.warp][0]((coordinate.backward(t) - coordinate.shift) / coordinate.scale)
        coordinate = replace(coordinate, knots=np.array([s, squeezed]))
    size = min(degrees + 1, len(recurrence.a))
    recurrence = Recurrence(recurrence.a[:size], recurrence.b[:size])
    return Basis(name, marginal.lower, marginal.upper, coordinate, recurrence, np.eye(size), marginal.quantiles)


class Family:
    """The functions of all inputs, for one amount of squeezing from 0 to 1."""

    def __init__(self, marginals: Mapping[str, Marginal], squeeze: float) -> None:
        self.squeeze = squeeze
        self.degrees = {1: 64, 2: 48, 3: 32}.get(len(marginals), 24 if len(marginals) <= 12 else 16)
        self.bases = [_basis(name, marginal, squeeze, self.degrees) for name, marginal in marginals.items()]
        self.prior = Prior(len(marginals), self.degrees)

    def features(self, z: Array) -> Array:
        """Each input's functions of degree 1 and above at z (n, d): (d, n, degrees), zero where it has fewer."""
        features = np.zeros((len(self.bases), len(z), self.degrees))
        for basis, column, values in zip(self.bases, z.T, features, strict=True):
            values[:, : len(basis.synthesis) - 1] = basis.polynomials(column)[1:].T
        return features
