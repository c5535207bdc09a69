"""Fit the runs of several models, coarse to fine: each learns from the fits below it, or does without them.

A model is fitted as what the coarser ones predict of it plus a difference; or as a multiple of that prediction, as
in recursive co-kriging (Le Gratiet and Garnier, 2014); or alone. The smallest estimated error decides, so a level
that misleads leaves nothing behind.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.level_fit import LevelFit, fit_level
from adaptive_misc.regression.prior.candidates import Candidate
from adaptive_misc.regression.sample import Sample
from adaptive_misc.regression.screening import Screened
from adaptive_misc.regression.space import Space
from adaptive_misc.variables.levels import Position

# The candidates of a build's last fit, from which the next begins.
type Past = dict[Hashable, Sequence[Candidate]]

CORRECTED = 0.01  # the share of a coarse fit's squared error that stays, however many runs a finer model has
ENOUGH = 8  # runs of a model, to tell its noise from its detail


def is_below(lower: Position, upper: Position) -> bool:
    return lower != upper and all(a <= b for a, b in zip(lower, upper, strict=True))


class MultiFidelity:
    """The fit of q outputs to each model's runs, which come coarse to fine. `past` receives its candidates.

    A share (2, levels, q) says how much of each level's mean a sum takes, and how much of its error: less, where a
    finer model has enough runs to correct it.
    """

    alone: LevelFit  # of the finest model that has enough runs to show how smooth it is

    def __init__(self, space: Space, runs: Mapping[Position, Screened], past: Past) -> None:
        self.space, self._past, self._positions = space, past, list(runs)
        self.runs = dict(runs)
        self.levels: dict[Position, LevelFit] = {}
        self.differences: dict[Position, Array] = {}  # the share that each model adds to the coarser ones
        self.start = self._positions[0]  # the coarsest model that counts
        self._shares: dict[Position, Array] = {}
        for position in runs:
            self._add(position)

    @property
    def share(self) -> Array:
        """That of the whole fit."""
        return np.sum(list(self.differences.values()), axis=0)

    def means(self, z: Array) -> Array:
        """Each level's (levels, n, q) at the points z (n, d)."""
        return np.array([each.posterior.mean(z) for each in self.levels.values()])

    def variances(self, share: Array, levels: Mapping[Position, LevelFit] | None = None) -> Array:
        """What each level adds (levels, q) to the mean variance of a sum."""
        fits = (levels or self.levels).values()
        return share[1, : len(fits)] ** 2 * [each.variance for each in fits]

    @property
    def noisiest(self) -> tuple[Array, Array]:
        """`noise` and `scatter` (q,) of the finest models, as far down as it takes to find one with enough runs."""
        found = []
        for position in reversed(self.differences):
            found.append((self.levels[position].noise, self.levels[position].scatter))
            if len(self.levels[position].residuals) >= ENOUGH:
                break
        noise, scatter = np.max(found, axis=0)
        return noise, scatter

    @property
    def is_informative(self) -> BoolArray:
        return self.levels[self.start].is_informative

    def _add(self, position: Position) -> None:
        runs, others = self.runs[position], set(self._positions) - {position}
        own = np.zeros((2, len(self._positions), runs.y.shape[1]))
        own[:, len(self.levels)] = 1.0
        below = [each for each in self.differences if is_below(each, position)]
        base, options = sum((self.differences[each] for each in below), 0 * own), []
        # Alone, a model replaces all below it. It must not have a neighbour that still needs them.
        is_cut = all(is_below(each, position) or is_below(position, each) for each in others)
        if not below or (is_cut and len(runs.y) >= 4):
            runs, alone = runs.fitted(self._past.get(position, ()), is_only_model=not others)
            self.runs[position], self._past[position] = runs, alone.candidates
            options.append((alone, own))
            if not below or len(runs.y) >= self.space.enough_runs:
                self.alone = alone
        if below:
            options += [(fit, share + own) for fit, share in self._linked(position, below, base)]
        errors = [self.variances(share, self.levels | {position: fit}).sum(0) + fit.scatter for fit, share in options]
        fit, share = options[int(np.argmin(np.log(np.array(errors) + 1e-300).sum(axis=1)))]
        if share is own:
            self.differences, base, self.start = {}, 0 * base, position
        self._shares[position], self.differences[position] = share, share - base
        self.levels[position] = runs.widened(fit)

    def _linked(self, position: Position, below: list[Position], base: Array) -> Iterator[tuple[LevelFit, Array]]:
        """The options that build on `base`, the share of the models below."""
        sample, levels = self.runs[position].sample, self.levels
        means, (count, outputs) = self.means(sample.z), sample.y.shape
        # The last step between coarser models is a guide to this one: Richardson's extrapolation, learnt.
        guides = [base, *([self.differences[below[-1]]] if below[-1] != self.start and count >= 6 else [])]
        predicted = np.stack([summed(means, guide) for guide in guides], axis=2)
        difference, common = sample.y - predicted[..., 0], np.zeros(outputs)
        lower, values = _shared_values({each: self.runs[each].sample for each in below}, below, sample.z)
        if values is not None:
            # What the coarser fit leaves at a run, this model may have too. That is no part of their difference.
            detail = np.nan_to_num(values - summed(means, self._shares[lower]))
            common = _common_share(detail, difference, sample.z)
            difference = difference - common * detail
        exposed = [np.sqrt(max(1 - (count / len(each.residuals)) ** 2, CORRECTED)) for each in levels.values()]
        may_scale = np.ptp(predicted, axis=0).any() and count >= len(guides) + 3
        for regressors in (0, len(guides))[: 1 + may_scale]:
            key, family = (position, bool(regressors)), levels[self.start].family
            runs = replace(sample, y=difference), predicted[..., :regressors]
            fit = fit_level(self.space, [family], *runs, self._past.get(key, ()))
            self._past[key] = fit.candidates
            share = base + sum(guide * slope for guide, slope in zip(guides, fit.slopes.T, strict=False))
            share[1, : len(levels)] *= np.array(exposed)[:, None]
            noise, scatter = np.hypot(fit.noise, common * levels[lower].noise), common**2 * levels[lower].scatter
            yield replace(fit, noise=noise, scatter=fit.scatter + scatter), share


def summed(means: Array, share: Array) -> Array:
    """A share (n, q) of the levels' means (levels, n, q)."""
    return np.einsum("lnq,lq->nq", means, share[0, : len(means)])


def _shared_values(
    samples: Mapping[Position, Sample], below: list[Position], z: Array
) -> tuple[Position, Array | None]:
    """The coarser model that was run at most of the points z (n, d), and its values (n, q) there, else NaN.

    None if there are too few such points.
    """
    found = []
    for position in reversed(below):
        rows = {point.tobytes(): row for row, point in enumerate(samples[position].z)}
        found.append((position, np.array([rows.get(point.tobytes(), -1) for point in z])))
    position, shared = max(found, key=lambda each: (each[1] >= 0).sum())
    values = np.where(shared[:, None] >= 0, samples[position].y[shared], np.nan)
    return position, values if (shared >= 0).sum() >= max(ENOUGH, len(z) / 2) else None


def _common_share(detail: Array, difference: Array, z: Array) -> Array:
    """How much (q,) of `detail` (n, q) is in `difference` (n, q), beside a trend in z (n, d): from none to all."""
    spread = z.std(axis=0)
    trend = np.column_stack([np.ones(len(z)), (z - z.mean(axis=0))[:, spread > 0] / spread[spread > 0]])
    basis = np.linalg.qr(trend if len(z) > 2 * trend.shape[1] else trend[:, :1])[0]
    detail = detail - basis @ (basis.T @ detail)
    return np.clip(np.sum(detail * difference, axis=0) / (np.sum(detail**2, axis=0) + 1e-300), 0.0, 1.0)


def ordered(counts: Mapping[Position, int]) -> list[Position]:
    """Coarse to fine. Two models' differences may be added only if the finest model below both is there too."""
    kept: list[Position] = []
    for position in sorted(counts, key=lambda each: (sum(each), -counts[each], each)):
        if all(tuple(map(min, position, other)) in kept for other in kept):
            kept.append(position)
    return kept
