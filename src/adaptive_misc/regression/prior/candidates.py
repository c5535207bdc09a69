"""Model selection among the priors: each family of functions, for the values and for their logarithm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.regression.prior.estimation import Estimate, annealed, response_surface
from adaptive_misc.regression.prior.families import Family

MOST_RUNS = (
    400  # that estimate the hyperparameters, or twice that with many inputs or runs; the cost grows with the cube
)
SCREENING_RUNS = 60  # all candidates are tried on at least so many
LOSING = 0.25  # a candidate so far behind the best, in the log of its errors, is given up
STEADY = 0.02  # of the standard deviation: a fit with a smaller error seldom has a better optimum
EXACT = 3e-6  # of the standard deviation: the round-off of a response surface
NOISY, QUIET = 0.2, 1e-5  # the noise at which a search begins, over the variance


@dataclass(frozen=True, eq=False)
class Candidate:
    family: Family
    is_logarithm: bool
    estimate: Estimate
    loss: float  # the log of a typical error


@dataclass(frozen=True)
class _Data:
    """One output y (n,) at z (n, d), with its trend (n, p) and the `weights` (n,) of its residuals."""

    z: Array
    y: Array
    trend: Array
    weights: Array

    def first(self, count: int) -> "_Data":
        return _Data(self.z[:count], self.y[:count], self.trend[:count], self.weights[:count])

    def _values(self, log: bool) -> Array:
        return np.log(np.abs(self.y)) if log else self.y

    def _arguments(self, family: Family, log: bool) -> tuple[Array, Array, Array, Array]:
        values = self._values(log)
        return family.features(self.z), self.trend, (values - values.mean()) / (values.std() or 1.0), self.weights

    def searched(self, family: Family, log: bool, start: Estimate | None, *, restart: bool = False) -> Candidate:
        """There are often two optima: one calls the finest detail noise, and one does not. A restart tries both."""
        arguments = family.prior, *self._arguments(family, log)
        found = annealed(*arguments, start or NOISY)
        if restart and (found.error > STEADY or found.is_noisy):
            other = annealed(*arguments, QUIET if found.is_noisy or not start else NOISY)
            found = min(found, other, key=lambda each: each.score / len(self.y) + np.log(each.error))
        return self._scored(family, log, found)

    def surfaces(self, family: Family) -> list[Candidate]:
        found = (response_surface(order, *self._arguments(family, False)) for order in (1, 2))
        return [self._scored(family, False, each) for each in found if each]

    def _scored(self, family: Family, log: bool, found: Estimate) -> Candidate:
        values = self._values(log)
        residuals = found.residuals * (spread := values.std() or 1.0)
        residuals = self.y * np.expm1(np.minimum(-residuals, 30.0)) if log else residuals
        # Both are the log of a typical error: the likelihood is the steadier, the residuals are what counts.
        loss = found.score / (len(values) - self.trend.shape[1]) + np.log(spread) + log * values.mean()
        loss = (loss + np.log(np.average(residuals**2, weights=self.weights) + 1e-300) / 2) / 2
        return Candidate(family, log, found, float(np.nan_to_num(loss, nan=np.inf)))


def candidates(
    families: Sequence[Family],
    quadratics: Family | None,
    z: Array,
    y: Array,
    trend: Array,
    weights: Array,
    past: Sequence[Candidate],
    *,
    may_take_logarithm: bool,
) -> list[Candidate]:
    """The best first, for y (n, q) at z (n, d) with `trend` (n, q, p). The most useful runs come first.

    With the result of an earlier fit as `past`, only its leaders are estimated again. Otherwise all are tried on a
    part of the runs, and the leaders on twice as many, and so on: successive halving (Karnin and others, 2013).
    """
    count = min(len(y), max(MOST_RUNS, min(max(8 * z.shape[1], len(y) // 4), 2 * MOST_RUNS)))
    may_take_logarithm &= y.shape[1] == 1 and bool((y > 0).all() or (y < 0).all())
    mixture = _mixture(y[:count])
    trend = np.einsum("nqp,q->np", trend[:count], mixture)
    trend[:, 0] = 1.0
    data = _Data(z[:count], y[:count] @ mixture, trend, weights[:count])
    surfaces = data.surfaces(quadratics) if quadratics else []
    # On a grid, other functions may be exact too. And a run that the design cannot do without has a residual anyway.
    if exact := [each for each in surfaces if np.quantile(np.abs(each.estimate.residuals), 0.8) < EXACT]:
        return exact[:1]
    by_warping = {family.warping: family for family in families}
    found = [each for each in past if each.estimate.parameters.size and each.is_logarithm <= may_take_logarithm]
    if found := [each for each in found if each.family.warping in by_warping][:2]:
        leaders = _leaders(found, LOSING / 2)
        found = [data.searched(by_warping[each.family.warping], each.is_logarithm, each.estimate) for each in leaders]
    else:
        halvings = int(np.log2(max(count / max(SCREENING_RUNS, 4 * z.shape[1]), 1.0)))
        found = _screened(families, data.first(count >> halvings), may_take_logarithm)
        for done, left in enumerate(reversed(range(halvings))):
            part, leaders = data.first(count >> left), _leaders(found, LOSING / 2**done)[: 3 if left else 2]
            # What few runs have called noise stays so from a warm start, though many more might resolve it.
            restart = not done or (not left and len(y) > 2 * count)
            found = [
                part.searched(each.family, each.is_logarithm, each.estimate, restart=restart and each is leaders[0])
                for each in leaders
            ]
    return _leaders(found + surfaces, np.inf)


def _leaders(found: Sequence[Candidate], margin: float) -> list[Candidate]:
    least = min(each.loss for each in found)
    return sorted((each for each in found if each.loss <= least + margin), key=lambda each: each.loss)


def _screened(families: Sequence[Family], data: _Data, may_take_logarithm: bool) -> list[Candidate]:
    found = []
    for log in (False, True)[: 1 + may_take_logarithm]:
        own = [data.searched(families[0], log, None, restart=True)]
        for family in families[1:]:
            own.append(data.searched(family, log, None, restart=len(own) == 1))
            if own[-1].loss > own[0].loss + LOSING:  # some warping has done harm, so more will too
                break
        found += own
    return found


def _mixture(y: Array) -> Array:
    """Weights (q,) that make one output of many. It stands for them all, their lesser patterns included."""
    if y.shape[1] == 1:
        return np.ones(1)
    spread = y.std(axis=0) + 1e-100
    _, values, vectors = np.linalg.svd((y - y.mean(axis=0)) / spread, full_matrices=False)
    vectors *= np.sign(vectors @ np.sqrt(np.arange(2, y.shape[1] + 2)))[:, None]
    weights = (values / (values[0] or 1.0) + 0.01) ** -0.5 * (values >= 1e-10 * values[0]) @ vectors / spread
    return weights / np.linalg.norm(weights)
