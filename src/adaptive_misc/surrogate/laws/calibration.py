"""The posterior of the inputs given measurements, and what a user must know before relying on it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.surrogate.laws.density import Density
from adaptive_misc.surrogate.laws.likelihood import Evidence, Prior
from adaptive_misc.surrogate.laws.measurements import Observed
from adaptive_misc.surrogate.laws.mixture import count_modes
from adaptive_misc.surrogate.laws.revised import Revised
from adaptive_misc.surrogate.laws.sampler import Fitted, Target, descend, find_modes, fit_posterior, tempered
from adaptive_misc.surrogate.laws.transport import even_normals
from adaptive_misc.surrogate.predictor import Predictor
from adaptive_misc.surrogate.reliability.evidence import finest_runs
from adaptive_misc.surrogate.runs import Runs

STARTS, PARTICLES, MOVES = 64, 1024, 6
PROBES = 256  # points at which the surrogate's error is asked for, which costs far more than a prediction
# A result is wrong if it is off by one standard deviation, and an error may well be three times its estimate.
MOST_SHIFT = 1 / 3
MOST_DIVERGENCE = 2.0  # of a fitted posterior from the true one, past which weights can no longer correct it
DEEP = 0.2  # of the usual misfit: a valley that leaves more explains none of the measurements' features
DOUBT = 6.0  # standard deviations by which a valley may be deeper than predicted, as few runs decide them there
UNLIKELY = 1e-3  # the chance that sound measurements are called unexplained
UNDETERMINED = 0.9  # of the prior's standard deviation


class CalibrationWarning(UserWarning):
    """A posterior that should not be relied on."""


def prior_of(law: Revised) -> Prior:
    if law.is_fixed.all():
        raise ValueError("every input is fixed, so there is nothing to calibrate")
    return Prior(law.marginals, law.density.without(np.flatnonzero(law.is_fixed)), np.flatnonzero(~law.is_fixed))


def starting_points(target: Target, prior: Prior, runs: Array, count: int) -> Array:
    """Scores (count, k): the likeliest of the runs' points (n, d), the likeliest of the prior's samples, and others."""
    groups = prior.scores(runs).clip(-5, 5), prior.forward(even_normals(16 * count, len(prior.free), 0))
    best = np.concatenate([x[np.argsort(-target(x), kind="stable")[: count // 4]] for x in groups if len(x)])
    return np.concatenate([best, groups[1][: count - len(best)]])


def largest_shift(error: Array, noise: Array, predictions: Array) -> float:
    """By how many of its standard deviations an `error` (m,) of the worst signs could move the posterior.

    A change e of the measurements moves the mean of any quantity by its covariance with the predictions (n, m) times
    e / noise^2. That is at most the standard deviation of e . predictions / noise^2, in the quantity's own.
    """
    changes = (predictions - predictions.mean(axis=0)) * (error / noise**2) / np.sqrt(len(predictions))
    signs = np.sign(np.linalg.svd(changes, full_matrices=False)[2][:3]).T
    for _ in range(5):
        signs = np.sign(changes.T @ (changes @ signs))
    return float(min(np.linalg.norm(changes @ signs, axis=0).max(), np.linalg.norm(error / noise)))


class _Probed(NamedTuple):
    predictions: Array  # (n, m)
    error: Array  # (m,): the RMS of the standard deviation of their error


def _probe(predictor: Predictor, prior: Prior, observed: Observed, x: Array) -> _Probed:
    outputs, places = observed.outputs
    mean, std = predictor.predict(prior.inputs(x), outputs)
    # The few points that lie farthest from the runs say little of the posterior as a whole.
    usual = np.sort(std**2, axis=0)[: len(x) - len(x) // 50]
    return _Probed(mean[:, places], np.sqrt(usual.mean(axis=0))[places])


def calibrate(
    law: Revised,
    predictor: Predictor,
    observed: Observed,
    runs: Runs | None,
    names: Sequence[str],
    outputs: Sequence[str],
) -> Revised:
    """The law's posterior. A narrow one is easiest found from the `runs`, which an old file lacks."""
    prior, points = prior_of(law), np.empty((0, len(names))) if runs is None else runs.z[~runs.failed]
    evidence = Evidence.exact(prior, observed)
    target = evidence.target(predictor)
    ends = descend(target, starting_points(target, prior, points, STARTS))
    modes = find_modes(target, ends)
    normals, count = even_normals(PROBES, len(prior.free), 1), PARTICLES * (1 + len(prior.free) // 16)
    particles = tempered(target, modes, prior.forward, count, MOVES)
    error = np.zeros(len(observed.noise))
    # The surrogate's error is that over the posterior, which that error widens in turn.
    for _ in range(3):
        probed = _probe(predictor, prior, observed, particles[:: count // PROBES])
        growth = (np.hypot(observed.noise, probed.error) / np.hypot(observed.noise, error)).max()
        error = probed.error
        evidence = Evidence.with_error(prior, observed, error, probed.predictions)
        target = evidence.target(predictor)
        if growth < 1.1:  # importance sampling bridges that
            break
        known = np.vstack([points, prior.inputs(particles[:: count // PROBES])])
        modes = find_modes(target, descend(target, starting_points(target, prior, known, STARTS)))
        particles = tempered(target, modes, prior.forward, count, MOVES)
    fitted = fit_posterior(target, particles, modes)
    probed = _probe(predictor, prior, observed, fitted.mixture.forward(normals))
    best = np.vstack([[part.centre for part in modes.parts], particles[np.argsort(-target(particles))[:8]]])
    doubts = [
        *_too_poor(observed, probed, outputs),
        *unexplained(
            prior, observed, best, _probe(predictor, prior, observed, best).predictions, probed.error, outputs
        ),
        *_unsettled(fitted),
        *_rival(predictor, prior, observed, ends, runs, names),
    ]
    identity = np.eye(len(names))
    return replace(
        law,
        pearson=identity,
        density=Density(identity, fitted.mixture, prior.free),
        evidence=replace(evidence, log_mass=fitted.log_mass if fitted.divergence < MOST_DIVERGENCE else None),
        doubts=(*law.doubts, *doubts),
        remarks=tuple(_undetermined(prior, fitted, names)),
    )


def _too_poor(observed: Observed, probed: _Probed, outputs: Sequence[str]) -> list[str]:
    ratios = probed.error / observed.noise
    # A widened posterior, or a missed effect, understates the shift. So an error above the noise warns too.
    if largest_shift(probed.error, observed.noise, probed.predictions) <= MOST_SHIFT and ratios.max() <= 1:
        return []
    return [
        "the surrogate is too poor where the posterior lies to trust the calibration: its error there is up to "
        f"{ratios.max():.2g} times the measurements' noise (for {outputs[observed.columns[ratios.argmax()]]!r}). "
        "The posterior is widened for that, but may be off. Build with goal=measurements, or with more runs"
    ]


def unexplained(
    prior: Prior, observed: Observed, x: Array, predictions: Array, error: Array, outputs: Sequence[str]
) -> list[str]:
    """A chi-squared test at the best of the scores x (n, k). The prior counts, as a far tail explains nothing."""
    from scipy.special import chdtri

    residuals = (predictions - observed.values) / np.hypot(observed.noise, error)
    distance = np.sum(prior.normals(x) ** 2, axis=1)
    best = int(np.argmin(totals := np.sum(residuals**2, axis=1) + distance))
    if totals[best] <= chdtri(len(error), UNLIKELY):
        return []
    worst = int(np.abs(residuals[best]).argmax())
    cause = f"the best fit needs inputs {distance[best] ** 0.5:.2g} standard deviations from the middle of their prior"
    if distance[best] < totals[best] / 2:
        cause = (
            f"the best fit misses them by {np.sqrt(np.mean(residuals[best] ** 2)):.3g} times their noise (RMS), and "
            f"gives {predictions[best, worst]:.6g} for {outputs[observed.columns[worst]]!r}, measured as "
            f"{observed.values[worst]:.6g}"
        )
    return [
        f"no likely inputs explain the measurements: {cause}. Check their units and noise, the inputs' distributions "
        "and the model; the posterior is too narrow to be believed"
    ]


def rivals(residuals: Array, variance: Array, usual: Array) -> IntArray:
    """Which ends of descents lie in a deep valley that is known too poorly to tell if it is a mode; deepest first.

    The residuals and their errors' variances (n, m) are in units of the noise, as are the `usual` ones under the prior.
    """
    squares, errors = np.sum(residuals**2, axis=1), variance.sum(axis=1)
    best = squares.argmin()
    could_fit = np.sum(residuals**2 / (1 + DOUBT**2 * variance), axis=1) < squares[best] + residuals.shape[1]
    is_deep = squares - squares[best] < DEEP * (np.median(np.sum(usual**2, axis=1)) - squares[best])
    rows = np.flatnonzero(could_fit & is_deep & (errors > max(1.0, 10 * errors[best])))
    return rows[np.argsort(squares[rows], kind="stable")]


def _rival(
    predictor: Predictor, prior: Prior, observed: Observed, ends: Array, runs: Runs | None, names: Sequence[str]
) -> list[str]:
    """Of a valley that the surrogate knows too poorly, or one that a run has found and the surrogate lacks."""
    (outputs, places), noise = observed.outputs, observed.noise
    mean, std = predictor.predict(z := prior.inputs(ends), outputs)
    usual = predictor.mean(prior.inputs(prior.forward(even_normals(PROBES, len(prior.free), 0))), outputs)
    residuals, usual = ((each[:, places] - observed.values) / noise for each in (mean, usual))
    rows = rivals(residuals, (std[:, places] / noise) ** 2, usual)
    if not len(rows) and runs is not None:
        z, y = finest_runs(runs)
        actual, predicted = (
            np.sum(((each[:, places] - observed.values) / noise) ** 2, axis=1)
            for each in (y[:, outputs], predictor.mean(z, outputs))
        )
        best = np.sum(residuals**2, axis=1).min()
        is_possible = np.isclose(prior.inputs(prior.scores(z)), z, rtol=1e-6).all(axis=1)
        is_deep = actual - best < DEEP * (np.median(np.sum(usual**2, axis=1)) - best)
        # Half the distance, and more than a model's noise could explain if a calibration is to be trusted at all.
        rows = np.flatnonzero(is_possible & is_deep & (predicted - best > 4 * (actual - best) + 25 * len(noise)))
        rows = rows[np.argsort(actual[rows])]
    if not len(rows):
        return []
    where = ", ".join(f"{names[column]} = {z[rows[0], column]:.4g}" for column in prior.free[:10])
    return [
        f"the posterior may have another mode near {where}: the surrogate is too poor there to rule one out. "
        "Build with goal=measurements and more runs, or narrow the inputs' distributions"
    ]


def _unsettled(fitted: Fitted) -> list[str]:
    if fitted.effective_samples > 400 and fitted.divergence < 0.3:  # a mean to 0.05 standard deviations
        return []
    return [
        "the posterior has a shape that could be followed only roughly, such as a long, thin, curved ridge. Draws and "
        "quantiles may be off. Fix an input that the measurements cannot tell from another, or narrow its distribution"
    ]


def _undetermined(prior: Prior, fitted: Fitted, names: Sequence[str]) -> list[str]:
    def listed(chosen: BoolArray) -> str:
        return ", ".join(repr(names[column]) for column in prior.free[chosen])

    normals = even_normals(2**12, len(prior.free), 0)
    if (count := count_modes(fitted.mixture.forward(normals))) > 1:
        return [f"the measurements fit {count} separate sets of inputs, so a mean of the inputs may lie between them"]
    before, after = prior.inputs(normals), prior.inputs(x := fitted.mixture.forward(normals))
    before, after = prior.scores(before), prior.scores(after)
    scale = before.std(axis=0) + 1e-300
    left, moved = after.std(axis=0) / scale, np.abs(after.mean(axis=0) - before.mean(axis=0)) / scale
    density = Density(np.eye(x.shape[1]), fitted.mixture, np.arange(x.shape[1]))
    alone = np.ones(len(left))  # what is left of an input's spread once all the others are known
    for column in np.flatnonzero(left > 0.5).tolist():
        step = density.redrawn(x[:PROBES], column, np.random.default_rng(0).normal(size=PROBES)) - x[:PROBES, column]
        alone[column] = step.std() / np.sqrt(2) / x[:, column].std()
    is_tied = (left > 0.5) & (alone < 0.5)
    is_free = (left > UNDETERMINED) & (moved < 0.5) & ~is_tied
    found = [f"the measurements leave {listed(is_free)} undetermined: as uncertain as before"] * bool(is_free.any())
    tied = f"the measurements leave {listed(is_tied)} undetermined one by one, and fix only a combination of inputs"
    return found + [tied] * bool(is_tied.any())
