"""Fit the runs of one model: solve for the likeliest prior, estimate the error, and expand the result."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression.estimate import believed, inflation, mean_square
from adaptive_misc.regression.prior.candidates import Candidate, Searches, candidates, rms
from adaptive_misc.regression.prior.families import Family
from adaptive_misc.regression.prior.posterior import Posterior
from adaptive_misc.regression.product import bounded, exponential
from adaptive_misc.regression.series import Series, from_products, largest_terms, single_terms, total
from adaptive_misc.regression.space import Space

POOR = 0.4  # of the deviation: a fit with a larger error has hardly found the model
# Log odds against pure noise: by the tuned runs' likelihood, and by all runs' residuals. Of the many priors that a
# build tries, the luckiest seldom gets so much out of noise.
SHOWN, GAINED = 6.0, 40.0
MOST_NUMBERS = 1_000_000  # in one series


@dataclass(frozen=True)
class Stage:
    """The fit of q outputs: `series`, plus the given regressors times `slopes` (q, p). Errors are RMS, shape (q,)."""

    family: Family
    series: Series
    slopes: Array
    residuals: Array  # (n, q), with each run left out in turn
    error: Array  # in predicting a new run, noise included
    noise: Array
    is_informative: BoolArray  # whether it does better than a constant
    posterior: Posterior | None = None
    nugget: float = 0.0  # the noise in the posterior's units
    evidence: float = 0.0  # the log odds against values that are only noise

    @property
    def relative_error(self) -> Array:
        """Over the deviation of what it fits."""
        return self.error / (np.hypot(self.series.deviation, self.error) + 1e-300)


@dataclass(frozen=True)
class Memory:
    """What earlier fits of a build found. The next begins from it."""

    searches: Searches = field(default_factory=dict)
    stages: dict[Hashable, tuple[Array, Stage]] = field(default_factory=dict)  # each with its points

    def copy(self) -> "Memory":
        return Memory(dict(self.searches), dict(self.stages))


def fit_stage(
    space: Space,
    families: Sequence[Family],
    z: Array,
    y: Array,
    regressors: Array,
    memory: Memory,
    key: Hashable,
    *,
    is_whole: bool = False,
) -> Stage:
    """Fit y (n, q) at z (n, d) with `regressors` (n, q, p). `is_whole` says that y is a model, not a difference.

    `memory` holds the last fit under `key`, and receives this one.
    """
    count, centred = len(y), y - y.mean(axis=0)
    scattered = space.is_scattered(z)
    if count < regressors.shape[2] + 3 or not centred.any():
        return _constant(space, families[0], y, scattered, regressors.shape[2])
    trend = np.concatenate([np.ones((*y.shape, 1)), regressors], axis=2)
    # Scattered runs come first, the newest foremost; then grid runs, evenly through the build.
    order = np.lexsort((np.arange(count) * 0.618034 % 1, ~scattered))
    judges = int(scattered.sum()) if scattered.sum() >= 8 else count
    ranked = candidates(families, z[order], y[order], trend[order], judges, memory.searches, key, is_whole)
    best, is_lossy = _solve(space, ranked[0], z, y, trend, order, scattered)
    plain = [each for each in ranked if not each.is_logarithm]
    if ranked[0].is_logarithm and is_lossy and plain:
        other = _solve(space, plain[0], z, y, trend, order, scattered)[0]
        if other.error[0] < best.error[0]:
            best = other
    if not is_whole:
        return best
    best = _tempered(space, best, y, scattered)
    if space.inputs + 5 <= scattered.sum() < count - 2 and (best.relative_error > POOR / 2).all():
        # Runs on a grid can be quite unlike the rest, as when a factor of the model vanishes at the centre.
        rows = z[scattered], y[scattered], regressors[scattered]
        other = fit_stage(space, families, *rows, memory, (key, "scattered"), is_whole=True)
        is_luck = other.is_informative.any() and other.evidence < SHOWN
        if not is_luck and rms(other.residuals) @ other.error < rms(best.residuals[scattered]) @ best.error:
            residuals = y - other.series(other.family.features(z))
            residuals[scattered] = other.residuals
            best = replace(other, residuals=residuals)
    if key in memory.stages:
        best = _better(*memory.stages[key], best, z, y)
    memory.stages[key] = z, best
    return best


def _better(earlier_z: Array, earlier: Stage, later: Stage, z: Array, y: Array) -> Stage:
    """A fit of fewer runs stays if its estimate is clearly the smaller, and the runs since then bear that out."""
    count = len(earlier_z)
    if earlier.error.shape != later.error.shape or count == len(z) or not np.array_equal(earlier_z, z[:count]):
        return later
    if not (earlier.is_informative & (1.5 * earlier.error < later.error)).all():
        return later
    old, new = (y[count:] - stage.series(stage.family.features(z[count:])) for stage in (earlier, later))
    if (rms(old) > np.maximum(np.hypot(rms(new), rms(later.residuals[count:])), earlier.error)).any():
        return later
    share = count / len(z)
    since = np.maximum(np.minimum(rms(old), later.error), earlier.error)
    error = np.sqrt(share * earlier.error**2 + (1 - share) * since**2)
    return replace(earlier, residuals=np.concatenate([earlier.residuals, old]), error=error)


def _constant(space: Space, family: Family, y: Array, scattered: BoolArray, regressors: int) -> Stage:
    typical = y[scattered] if scattered.sum() >= 4 else y
    mean, count = typical.mean(axis=0), len(typical)
    # One run says nothing of the spread, which may be as large as its value.
    error = typical.std(axis=0, ddof=1) * np.sqrt(1 + 2 / (count - 1)) if count > 1 else np.abs(mean)
    series, nothing = Series.constant(mean, space.inputs), np.zeros((y.shape[1], regressors))
    return Stage(family, series, nothing, y - mean, error, 0 * error, error == 0)


def _solve(
    space: Space, candidate: Candidate, z: Array, y: Array, trend: Array, order: IntArray, scattered: BoolArray
) -> tuple[Stage, bool]:
    """The stage, and whether much of its accuracy was lost in expanding it."""
    family, tuned, (count, outputs) = candidate.family, candidate.tuned, y.shape
    features = family.features(z)
    values = np.log(np.abs(y)) if candidate.is_logarithm else y
    posterior = Posterior(tuned.spectrum, features, order)
    mean = values.mean(axis=0)
    solution = posterior.solve(trend, values - mean, refit_noise=outputs > 1 or count > len(tuned.residuals))
    terms = int(min(np.clip(12 * count, 1500, 12_000), max(MOST_NUMBERS // outputs, 300)))
    series = _expanded(posterior, solution.weights, terms)
    series.coefficients[0] = mean + solution.slopes[:, 0]
    reference, shares = space.reference(family)
    exact = series.coefficients[0] + tuned.spectrum.covariance(reference, posterior.centres) @ solution.weights
    lost, residuals, size = np.sqrt(shares @ (series(reference) - exact) ** 2), solution.residuals, 1.0
    expected = solution.expected
    if candidate.is_logarithm:
        seen, missed = values[:, 0], float(rms(residuals[:, 0]))
        size = float(np.sqrt(shares @ np.exp(2 * bounded(exact[:, 0], seen, missed))))
        series = series.pruned(0.03 * rms(residuals))
        series, distance = exponential(series, missed, features, tuned.parameters, family, space, 3 * terms)
        series, lost = series * np.sign(y[0]), np.hypot(lost * size, distance)
        residuals, expected = (
            y - np.sign(y) * np.exp(bounded(values - residuals, seen, missed)),
            expected * (y / size) ** 2,
        )

    variance = posterior.mean_variance(reference, shares, solution.noise) + solution.noise
    square = mean_square(residuals, variance / (expected + 1e-300), solution.scale * size**2 * variance, scattered)
    noise_square = np.minimum(solution.scale * size**2 * np.maximum(solution.noise - 2 * posterior.floor, 0), square)
    noise, reducible = np.sqrt(noise_square), np.maximum(square - noise_square, square / count)
    error = np.sqrt(noise_square + (square - noise_square) * inflation(tuned.optimism, scattered) + lost**2)
    error = believed(error, y.std(axis=0), count / space.enough_runs)
    series = series.pruned(0.02 * np.sqrt(reducible))
    informative = np.ones(outputs, dtype=bool)
    nugget = float(np.median(solution.noise))
    slopes = solution.slopes[:, 1:]
    stage = Stage(family, series, slopes, residuals, error, noise, informative, posterior, nugget, tuned.evidence)
    return stage, bool((lost > 0.5 * error).any())


def _expanded(posterior: Posterior, weights: Array, terms: int) -> Series:
    spectrum, centres = posterior.spectrum, posterior.centres
    degrees = largest_terms(spectrum.joint * centres.any(axis=1), terms)
    joint = from_products(degrees, centres * spectrum.joint[:, None], weights)
    return total([joint, single_terms((centres * spectrum.alone[:, None]).mT @ weights)])


def _tempered(space: Space, stage: Stage, y: Array, scattered: BoolArray) -> Stage:
    """A poor fit is drawn toward the mean by as much as its residuals advise: to all the way, if it shows nothing."""
    plain = _constant(space, stage.family, y, scattered, stage.slopes.shape[1])
    is_poor = stage.error > POOR * plain.error
    if not is_poor.any():
        return stage
    judges = scattered if scattered.sum() >= 4 else np.ones(len(y), dtype=bool)
    mean = plain.series.coefficients[0]
    actual, predicted = y[judges] - mean, (y - stage.residuals)[judges] - mean
    share = np.clip(np.sum(actual * predicted, axis=0) / (np.sum(predicted**2, axis=0) + 1e-300), 0.0, 1.0)
    gain = len(y) * np.log((y.std(axis=0) + 1e-100) / (rms(stage.residuals) + 1e-100))  # as log odds too
    is_shown = (stage.evidence > SHOWN) | (gain > GAINED + space.inputs) if y.shape[1] == 1 else gain > 2
    share = (judges.sum() * share + 4) / (judges.sum() + 5)
    # Nor can a fit vary by more than the model does, as one may that a few extreme runs on the grid have shaped.
    allowed = np.sqrt(np.maximum(plain.error**2 - stage.error**2 / 2, plain.error**2 / 3))
    share = np.minimum(
        share, allowed / (np.hypot(stage.series.deviation, stage.series.coefficients[0] - mean) + 1e-300)
    )
    share = np.where(is_poor, share * is_shown, 1.0)
    series = total([stage.series * share, plain.series * (1 - share)])
    residuals = share * stage.residuals + (1 - share) * plain.residuals
    error = np.where(share > 0, stage.error * share + plain.error * (1 - share), plain.error)
    noise = np.where(share > 0, stage.noise, plain.error)
    return replace(stage, series=series, residuals=residuals, error=error, noise=noise, is_informative=share > 0)
