"""Fit the runs of one model: try the families of functions and the logarithm, and keep the likeliest."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression.families import Family
from adaptive_misc.regression.posterior import Posterior
from adaptive_misc.regression.prior import Features
from adaptive_misc.regression.product import bounded, exponential
from adaptive_misc.regression.series import Series, from_products, largest_terms, single_terms, total
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.tuning import Tuned, tune_softly

TUNING_RUNS = 400  # at most; the prior has few parameters, and its cost grows with the cube
FEW_RUNS = 30
LOSING = 0.25  # a candidate so far behind the best in the log of its errors is tuned again only after a doubling
POOR = 0.4  # of the deviation: a fit with a larger error has hardly found the model
STEADY = 0.02  # the same: a fit with a smaller error seldom has a better optimum
NOISY, QUIET = 0.2, 1e-5  # the noise at which a search begins, over the variance
MOST_NUMBERS = 1_000_000  # in one series


@dataclass(frozen=True)
class Past:
    """What an earlier fit found out about a candidate."""

    tuned: Tuned
    behind: float
    restarted: int  # the runs when its search last began afresh


type Memory = dict[Hashable, Past]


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

    @property
    def relative_error(self) -> Array:
        """Over the deviation of what it fits."""
        return self.error / (np.hypot(self.series.deviation, self.error) + 1e-300)


@dataclass(frozen=True)
class _Candidate:
    family: Family
    is_logarithm: bool
    tuned: Tuned
    loss: float


def rms(values: Array) -> Array:
    """Over the first axis."""
    return np.sqrt(np.mean(np.square(values), axis=0))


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

    `memory` gives the search for the prior's parameters its start under `key`, and receives its end.
    """
    count, centred = len(y), y - y.mean(axis=0)
    scattered = space.is_scattered(z)
    if count < regressors.shape[2] + 3 or not centred.any():
        return _constant(space, families[0], y, scattered, regressors.shape[2])
    trend = np.concatenate([np.ones((*y.shape, 1)), regressors], axis=2)
    # Scattered runs come first, the newest foremost; then grid runs, evenly through the build.
    order = np.lexsort((np.arange(count) * 0.618034 % 1, ~scattered))
    candidates = _candidates(
        families,
        z[order],
        y[order],
        trend[order],
        int(scattered.sum()) if scattered.sum() >= 8 else count,
        memory,
        key,
        is_whole,
    )
    best: Stage | None = None
    for candidate in candidates:
        if best is not None and candidate.is_logarithm:
            continue
        stage, lost = _solve(space, candidate, z, y, trend, order, scattered)
        if best is None or stage.error.sum() < best.error.sum():
            best, evidence = stage, candidate.tuned.evidence
        if not (candidate.is_logarithm and lost):
            break
    assert best is not None
    return _tempered(space, best, y, scattered, evidence) if is_whole else best


def _constant(space: Space, family: Family, y: Array, scattered: BoolArray, regressors: int) -> Stage:
    typical = y[scattered] if scattered.sum() >= 4 else y
    mean, count = typical.mean(axis=0), len(typical)
    # One run says nothing of the spread, which may be as large as its value.
    error = typical.std(axis=0, ddof=1) * np.sqrt(1 + 2 / (count - 1)) if count > 1 else np.abs(mean)
    series, nothing = Series.constant(mean, space.inputs), np.zeros((y.shape[1], regressors))
    return Stage(family, series, nothing, y - mean, error, 0 * error, error == 0)


def _candidates(
    families: Sequence[Family],
    z: Array,
    y: Array,
    trend: Array,
    judges: int,
    memory: Memory,
    key: Hashable,
    is_whole: bool,
) -> list[_Candidate]:
    """Each tuned, the best first. The first runs, `judges` of them, are those whose residuals count."""
    most = max(TUNING_RUNS, min(8 * z.shape[1], 800))
    may_take_logarithm = is_whole and y.shape[1] == 1 and bool((y > 0).all() or (y < 0).all())
    runs, z, y, trend = len(y), z[:most], y[:most], trend[:most]
    mixture = _mixture(y)
    y, trend = y @ mixture, np.einsum("nqp,q->np", trend, mixture)
    trend[:, 0] = 1.0
    kinds = [(family, log) for family in families for log in (False, True)[: 1 + may_take_logarithm]]
    kinds.sort(key=lambda kind: getattr(memory.get((key, kind[0].squeeze, kind[1])), "behind", 0.0))
    found: list[_Candidate] = []
    restarts = {}
    for family, log in kinds:
        past = memory.get((key, family.squeeze, log))
        restarted = past.restarted if past else 0
        is_due = runs >= (2 if runs > FEW_RUNS else 1.25) * restarted
        if past and past.behind > LOSING and found and not is_due:
            continue
        values, features = np.log(np.abs(y)) if log else y, family.features(z)
        spread = values.std() or 1.0
        data = family.prior, features, trend, (values - values.mean()) / spread, judges
        tunings = [tune_softly(*data, past.tuned)] if past and past.behind <= 4 * LOSING else []
        # Few runs can lead the search to an optimum that more would not. There are often two: one calls the
        # finest detail noise and one does not, so a fresh search begins on the side that the last did not end on.
        is_unsure = bool(tunings) and not found and (tunings[0].error > STEADY or tunings[0].is_noisy)
        if is_due or not tunings or (is_unsure and 1.3 * restarted <= runs <= 2 * most):
            for noise in (NOISY, QUIET) if not tunings else (QUIET if tunings[0].is_noisy else NOISY,):
                tunings.append(tune_softly(*data, noise))
                if tunings[-1].error < STEADY and not tunings[-1].is_noisy:
                    break
            restarted = runs
        tuned = min(tunings, key=lambda each: each.score / len(y) + np.log(each.error))
        residuals = tuned.residuals[:judges] * spread
        residuals = y[:judges] * np.expm1(np.minimum(-residuals, 30.0)) if log else residuals
        # Both are the log of a typical error: the likelihood is the steadier, the residuals are what counts.
        loss = tuned.score / (len(y) - trend.shape[1]) + np.log(spread) + log * values.mean()
        loss = (loss + np.log(rms(residuals) + 1e-300)) / 2
        found.append(_Candidate(family, log, tuned, float(np.nan_to_num(loss, nan=np.inf))))
        restarts[family, log] = restarted
    found.sort(key=lambda each: each.loss)
    for each in found:
        past = Past(each.tuned, each.loss - found[0].loss, restarts[each.family, each.is_logarithm])
        memory[key, each.family.squeeze, each.is_logarithm] = past
    return found


def _mixture(y: Array) -> Array:
    """Weights (q,) that make one output of many. It stands for them all, their lesser patterns included."""
    if y.shape[1] == 1:
        return np.ones(1)
    spread = y.std(axis=0) + 1e-100
    _, values, vectors = np.linalg.svd((y - y.mean(axis=0)) / spread, full_matrices=False)
    vectors *= np.sign(vectors @ np.sqrt(np.arange(2, y.shape[1] + 2)))[:, None]
    weights = (values / values[0] + 0.01) ** -0.5 * (values > 1e-10 * values[0]) @ vectors / spread
    return weights / np.linalg.norm(weights)


def _solve(
    space: Space, candidate: _Candidate, z: Array, y: Array, trend: Array, order: IntArray, scattered: BoolArray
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

    # Runs are not spread as the inputs are, so their residuals are set against what the prior expects of each.
    variance = posterior.mean_variance(reference, shares, solution.noise) + solution.noise
    judges = scattered if scattered.sum() >= 3 else np.ones(count, dtype=bool)
    squares, ratios = residuals[judges] ** 2, variance / (expected[judges] + 1e-300)
    number, modelled = judges.sum(), solution.scale * size**2 * variance
    square = (np.sum(squares * np.minimum(ratios, 10.0), axis=0) + 2 * modelled) / (number + 2)
    square = np.sqrt(square) * np.sqrt(np.maximum(np.mean(squares * np.minimum(4 * ratios, 1.0), axis=0), square / 10))
    # A prior that was tuned on a handful of runs is no ground for expecting less than they show.
    square = np.max([square, modelled / 2, squares.mean(axis=0) * min(4 / count, 1.0) ** 2], axis=0)
    unsure = 10 / max(int(scattered.sum()), 2)  # a few runs seldom meet the places where the error is large
    if 0 < scattered.sum() < 8:
        square = np.maximum(square, np.mean(residuals[scattered] ** 2, axis=0) / 2)
    noise = np.minimum(
        np.sqrt(solution.scale * np.maximum(solution.noise - 2 * posterior.floor, 0)) * size, np.sqrt(square)
    )
    error = np.sqrt(noise**2 + (square - noise**2) * (tuned.optimism**2 + unsure) + lost**2)
    series = series.pruned(0.02 * np.sqrt(np.maximum(error**2 - noise**2, error**2 / count)))
    informative = np.ones(outputs, dtype=bool)
    nugget = float(np.median(solution.noise))
    stage = Stage(family, series, solution.slopes[:, 1:], residuals, error, noise, informative, posterior, nugget)
    return stage, bool((lost > 0.5 * error).any())


def _expanded(posterior: Posterior, weights: Array, terms: int) -> Series:
    spectrum, centres = posterior.spectrum, posterior.centres
    sizes = spectrum.joint * np.array([each.any(axis=0) for each in centres])
    joint = from_products(largest_terms(sizes, terms), _scaled(centres, spectrum.joint), weights)
    return total([joint, single_terms(np.array([each.T @ weights for each in _scaled(centres, spectrum.alone)]))])


def _scaled(features: Features, variances: Array) -> list[Array]:
    return [each * row for each, row in zip(features, variances, strict=True)]


def _tempered(space: Space, stage: Stage, y: Array, scattered: BoolArray, evidence: float) -> Stage:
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
    is_shown = (evidence > 1) | (gain > 10 + space.inputs) if y.shape[1] == 1 else gain > 2
    share = (judges.sum() * share + 4) / (judges.sum() + 5)
    # The same from the variances: of the model, of the fit, and of their difference.
    fitted = stage.series.deviation**2 + 1e-300
    share = np.minimum(share, np.clip((plain.error**2 + fitted - stage.error**2) / (2 * fitted) + 0.15, 0.15, 1.0))
    share = np.where(is_poor, share * is_shown, 1.0)
    series = total([stage.series * share, plain.series * (1 - share)])
    residuals = share * stage.residuals + (1 - share) * plain.residuals
    error = np.where(share > 0, stage.error * share + plain.error * (1 - share), plain.error)
    noise = np.where(share > 0, stage.noise, plain.error)
    return replace(stage, series=series, residuals=residuals, error=error, noise=noise, is_informative=share > 0)
