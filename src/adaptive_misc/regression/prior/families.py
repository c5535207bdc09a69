"""The functions of one input that a fit can use: polynomials in its coordinate, or in a warped one.

Warped all the way, a uniform input's polynomials become cosines, which resolve local features evenly (Kosloff and
Tal-Ezer, 1993).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression.prior.hyperprior import Prior
from adaptive_misc.surrogate.errors.spectrum import Features, features_of
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.coordinates import WARPS, Coordinate
from adaptive_misc.variables.distributions import Marginal, Measure
from adaptive_misc.variables.polynomials import Recurrence, lanczos

WARPINGS = (0.0, 0.7, 0.92)  # from none to nearly all


@dataclass(frozen=True, eq=False)
class Family:
    """The functions of all inputs, up to `degrees`."""

    bases: Sequence[Basis]
    degrees: int
    warping: float = 0.0
    mask: BoolArray | None = None  # (d, degrees): the functions in use

    @cached_property
    def prior(self) -> Prior:
        return Prior(len(self.bases), self.degrees)

    def features(self, z: Array) -> Features:
        return features_of(self.bases, self.degrees, z) * (1.0 if self.mask is None else self.mask[:, None])

    def resolved_by(self, counts: IntArray) -> "Family":
        """With no more functions of each input than so many values (d,) can tell apart."""
        return replace(self, mask=np.arange(1, self.degrees + 1) < counts[:, None])


def warped_family(marginals: Mapping[str, Marginal], warping: float) -> Family:
    degrees = {1: 64, 2: 48, 3: 32}.get(len(marginals), 24 if len(marginals) <= 12 else 16)
    return Family([_basis(name, each, warping, degrees + 1) for name, each in marginals.items()], degrees, warping)


def quadratic_family(marginals: Mapping[str, Marginal]) -> Family:
    """Polynomials of degree 1 and 2 in the inputs themselves, whatever their coordinates."""
    bases = []
    for name, marginal in marginals.items():
        basis = _basis(name, marginal, 0.0, 3)
        if basis.coordinate.knots.size:
            t, weights = marginal.measure.quadrature
            low, middle, high = marginal.from_probability(np.array([0.001, 0.5, 0.999]))
            coordinate = Coordinate(middle, high - low or 1.0)
            recurrence = lanczos(coordinate.forward(marginal.from_coordinate(t)), weights, len(basis.synthesis))
            basis = replace(basis, coordinate=coordinate, recurrence=recurrence)
        bases.append(basis)
    return Family(bases, 2)


@lru_cache(maxsize=256)
def _warped(measure: Measure, warping: float, size: int) -> tuple[Coordinate, Recurrence]:
    """A smooth map from t to about [-1, 1], and the polynomials that are orthonormal in its result."""
    t, weights = measure.quadrature
    first, last = (-1.0, 1.0) if measure.is_uniform else (t.min(), t.max())
    mean = t @ weights
    deviation = np.sqrt((t - mean) ** 2 @ weights)
    first, last = max(first, mean - 12 * deviation), min(last, mean + 12 * deviation)
    grid = np.linspace(first, last, 161)
    # Tails are drawn in first; for a range of a few standard deviations this is nearly linear.
    reach = max(last - mean, mean - first) / deviation
    u = np.tanh((grid - mean) / (deviation * 2.5 / warping**2)) if reach > 3 else grid
    u = 2 * (u - u[0]) / (u[-1] - u[0]) - 1
    mapping = Coordinate(0.0, 1.0, "linear", np.array([grid, np.sin(warping * np.pi / 2 * u)]))
    return mapping, lanczos(mapping.forward(t), weights, size)


def _basis(name: str, marginal: Marginal, warping: float, size: int) -> Basis:
    coordinate, recurrence = marginal.coordinate, marginal.measure.recurrence
    if warping and marginal.measure.atoms is None:
        mapping, recurrence = _warped(marginal.measure, warping, size)
        t, warped = mapping.knots
        s = t
        if coordinate.knots.size:
            s = WARPS[coordinate.warp][0]((coordinate.backward(t) - coordinate.shift) / coordinate.scale)
        coordinate = replace(coordinate, knots=np.array([s, warped]))
    size = min(size, len(recurrence.a))
    recurrence = Recurrence(recurrence.a[:size], recurrence.b[:size])
    return Basis(name, marginal.lower, marginal.upper, coordinate, recurrence, np.eye(size), marginal.quantiles)
