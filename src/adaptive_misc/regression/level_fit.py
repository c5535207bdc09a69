"""Fit the runs of one model: choose a prior, condition it on the runs, and scale its variance by their residuals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression.expanding import expanded, expansion_of, pruned
from adaptive_misc.regression.gaps import few_values, gaps
from adaptive_misc.regression.prior.candidates import Candidate, candidates
from adaptive_misc.regression.prior.conditioning import MOST_POINTS, Conditioning, Solution
from adaptive_misc.regression.prior.families import Family
from adaptive_misc.regression.product import ceiling, exponential
from adaptive_misc.regression.sample import Sample
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.neighbours import Neighbours
from adaptive_misc.surrogate.errors.process import Process
from adaptive_misc.surrogate.errors.regression import Directions, Posterior
from adaptive_misc.surrogate.errors.spectrum import Spectrum
from adaptive_misc.surrogate.expansion import Expansion

# Log odds against pure noise: by the likelihood, and by all runs' residuals. Of the many priors that a build tries,
# the luckiest seldom gets so much out of noise.
SHOWN, GAINED = 6.0, 40.0
EXACT = 1e-14  # of the variance
PRUNED = 0.02  # of the error: what the terms that an expansion leaves out may add up to


@dataclass(frozen=True)
class LevelFit:
    """The fit of q outputs: `posterior`, plus the given regressors times `slopes` (q, p). Arrays have shape (q,)."""

    family: Family
    posterior: Posterior
    expansion: Callable[[], Expansion]  # of the posterior's mean; it takes time, and most fits are only compared
    slopes: Array
    residuals: Array  # (n, q), with each run left out in turn
    variance: Array  # the posterior's, averaged over the inputs
    scatter: Array  # the variance of the model's noise, as far as that is surely no detail
    noise: Array  # the standard deviation of noise and of such detail
    is_informative: BoolArray  # whether it does better than a constant
    candidates: Sequence[Candidate] = ()
    notes: tuple[str, ...] = ()

    @property
    def error(self) -> Array:
        """The RMS error in predicting a new run."""
        return np.sqrt(self.variance + self.scatter)

    def widened(self, space: Space, unknown: Directions | Neighbours) -> "LevelFit":
        z, weights = space.reference
        posterior = replace(self.posterior, unknown=(*self.posterior.unknown, unknown))
        return replace(self, posterior=posterior, variance=self.variance + weights @ unknown(z))


def fit_level(
    space: Space, families: Sequence[Family], sample: Sample, regressors: Array, past: Sequence[Candidate]
) -> LevelFit:
    """Fit a difference between models, with `regressors` (n, q, p). `past` are an earlier fit's candidates."""
    if _is_too_little(sample, regressors.shape[2]):
        return _constant(families[0], sample, regressors.shape[2])
    trend = np.concatenate([np.ones((*sample.y.shape, 1)), regressors], axis=2)
    ranked = _ranked(space, families, None, sample, trend, past, may_take_logarithm=False)
    return replace(_conditioned(space, ranked[0], sample, trend), candidates=ranked)


def fit_whole(space: Space, sample: Sample, past: Sequence[Candidate], *, is_only_model: bool) -> LevelFit:
    """Fit a model by itself. Finer models are fitted in the same functions, so a quadratic will not do for them."""
    if _is_too_little(sample, 0):
        return _constant(space.families[0], sample, 0)
    trend, quadratics = np.ones((*sample.y.shape, 1)), space.quadratics if is_only_model else None
    ranked = _ranked(space, space.families, quadratics, sample, trend, past, may_take_logarithm=True)
    best = _conditioned(space, ranked[0], sample, trend)
    plain = [each for each in ranked if not each.is_logarithm]
    if ranked[0].is_logarithm and plain and not past:  # its expansion may lose what its logarithm has gained
        z, weights = space.reference
        lost = weights @ np.square(best.expansion()(z) - best.posterior.mean(z))
        if (
            lost > best.variance / 4
            and (other := _conditioned(space, plain[0], sample, trend)).error ** 2 < best.error**2 + lost
        ):
            best = other
    best = replace(_without_luck(best, ranked[0], sample), candidates=ranked)
    variance = sample.y.var(axis=0)
    for gap in gaps(space, sample.z, best.expansion, variance):
        before = best.variance
        best = best.widened(space, gap.directions) if gap.directions else best
        if (best.variance - before >= gap.matters**2 * variance).any():
            best = replace(best, notes=(*best.notes, gap.note))
    return best


def _is_too_little(sample: Sample, regressors: int) -> bool:
    return len(sample.y) < regressors + 3 or not np.ptp(sample.y, axis=0).any()


def _order(sample: Sample) -> IntArray:
    """A weighted sample without replacement (Efraimidis and Spirakis, 2006), from an even sequence."""
    return np.argsort(-np.log((np.arange(len(sample.z)) + 0.5) * 0.618034 % 1) / (sample.weights + 0.01), kind="stable")


def _ranked(
    space: Space,
    families: Sequence[Family],
    quadratics: Family | None,
    sample: Sample,
    trend: Array,
    past: Sequence[Candidate],
    *,
    may_take_logarithm: bool,
) -> list[Candidate]:
    if few := few_values(space, sample.z):
        counts = np.array([len(few[j]) if j in few else np.inf for j in range(space.inputs)])
        families = [family.resolved_by(counts) for family in families]
        quadratics = quadratics and quadratics.resolved_by(counts)
    order = _order(sample)
    runs = sample.z[order], sample.y[order], trend[order], sample.weights[order]
    return candidates(families, quadratics, *runs, past, may_take_logarithm=may_take_logarithm)


def _constant(family: Family, sample: Sample, regressors: int) -> LevelFit:
    y, weights, (count, outputs) = sample.y, np.minimum(sample.weights + 0.01, 0.1), sample.y.shape
    mean = y[0] + np.average(y - y[0], axis=0, weights=weights)
    variance = mean**2  # one run says nothing of the spread, which may be as large as its value
    if count > 1:
        variance = np.average((y - mean) ** 2, axis=0, weights=weights) * (count + 1) * count / (count - 1) ** 2
        variance /= np.clip(4 * sample.extent, 1e-6, 1.0)  # runs that lie close together show only a part of it
    none, zeros = np.zeros((len(family.bases), family.degrees)), np.zeros(outputs)
    process = Process(family.bases, Spectrum(none, none, 1.0), sample.z[:1])
    posterior = Posterior(process, zeros[None], mean, zeros + 1, scale=zeros, detail=variance)
    expansion = expansion_of(family.bases, np.zeros((1, len(family.bases)), np.int16), mean[None])
    slopes, noise = np.zeros((outputs, regressors)), np.sqrt(sample.scatter)
    return LevelFit(
        family, posterior, lambda: expansion, slopes, y - mean, variance, sample.scatter, noise, variance == 0
    )


def _without_luck(fit: LevelFit, candidate: Candidate, sample: Sample) -> LevelFit:
    """An output that is fitted no better than noise can be by luck gets a constant."""
    plain, (count, outputs) = _constant(fit.family, sample, 0), sample.y.shape
    left = np.sqrt(np.mean(fit.residuals**2, axis=0))
    gain = count * np.log((sample.y.std(axis=0) + 1e-100) / (left + 1e-100))
    is_shown = (candidate.estimate.evidence > SHOWN) | (gain > GAINED + sample.z.shape[1]) if outputs == 1 else gain > 2
    if (keep := is_shown | (fit.error < np.sqrt(sample.y.var(axis=0)) / 2.5)).all():
        return fit
    if not keep.any():
        return replace(plain, noise=sample.y.std(axis=0, ddof=1))
    own, coefficients = fit.posterior, fit.expansion().coefficients * keep
    offset, detail = np.where(keep, own.offset, plain.posterior.offset), np.where(keep, own.detail, plain.variance)
    coefficients[0] = np.where(keep, coefficients[0], offset)
    expansion = replace(fit.expansion(), coefficients=coefficients)
    return replace(
        fit,
        posterior=replace(own, weights=own.weights * keep, offset=offset, scale=own.scale * keep, detail=detail),
        expansion=lambda: expansion,
        residuals=np.where(keep, fit.residuals, plain.residuals),
        variance=np.where(keep, fit.variance, plain.variance),
        scatter=np.where(keep, fit.scatter, plain.scatter),
        noise=np.where(keep, fit.noise, sample.y.std(axis=0, ddof=1)),
        is_informative=keep | plain.is_informative,
    )


def _conditioned(space: Space, candidate: Candidate, sample: Sample, trend: Array) -> LevelFit:
    family, found, y, (count, outputs) = candidate.family, candidate.estimate, sample.y, sample.y.shape
    spectrum, mask = found.spectrum, 1.0 if family.mask is None else family.mask
    spectrum, family = (
        replace(spectrum, alone=spectrum.alone * mask, joint=spectrum.joint * mask),
        replace(family, mask=None),
    )
    values = np.log(np.abs(y)) if candidate.is_logarithm else y
    conditioning, centre = Conditioning(Process(family.bases, spectrum, sample.z), _order(sample)), values.mean(axis=0)
    solution = conditioning.solve(
        trend, values - centre, refit_noise=outputs > 1 or count > len(found.residuals) or not found.parameters.size
    )
    process, missed = conditioning.process, np.sqrt(np.average(solution.residuals**2, axis=0, weights=sample.weights))
    # Inducing points stand for all runs, so each has less noise.
    nugget, offset = solution.noise * len(process.z) / count, centre + solution.slopes[:, 0]
    posterior = Posterior(process, solution.weights, offset, nugget, solution.scale, 0 * nugget)
    residuals = solution.residuals
    if candidate.is_logarithm:
        posterior = replace(posterior, sign=float(np.sign(y[0, 0])), ceiling=ceiling(values, missed[0]))
        residuals = y - posterior.sign * np.exp(np.minimum(values - residuals, posterior.ceiling))

    z, weights = space.reference
    posterior, noise = _scaled(space, posterior, solution, conditioning.floor, sample, found.freedom)
    # What a variance of the logarithm is in the output, whether its noise grows with it or not.
    size = np.average(residuals**2, axis=0, weights=sample.weights) / (missed**2 + 1e-300) if posterior.sign else 1.0
    # Repeats show the noise of one run, where the fit has seen only that of their means.
    hidden = sample.scatter * np.mean(1 - 1 / sample.counts)
    scatter, noise = size * np.maximum(noise - posterior.detail, 0) + hidden, np.sqrt(size * noise + hidden)
    variance = weights @ posterior.moments(z)[1]

    @cache
    def expansion() -> Expansion:
        terms = int(min(np.clip(12 * count, 1500, 12_000), max(1_000_000 // outputs, 300)))
        whole = expanded(process, posterior.weights, posterior.offset, terms)
        if candidate.is_logarithm:
            logarithm = pruned(whole, PRUNED * missed)
            whole = exponential(logarithm, missed[0], sample.z, found.parameters, family, space, 3 * terms)
            whole = replace(whole, coefficients=posterior.sign * whole.coefficients)
        return pruned(whole, PRUNED * np.minimum(np.sqrt(variance), np.sqrt(size) * missed))

    slopes, informative = solution.slopes[:, 1:], np.ones(outputs, dtype=bool)
    return LevelFit(family, posterior, expansion, slopes, residuals, variance, scatter, noise, informative)


def _scaled(
    space: Space, posterior: Posterior, solution: Solution, floor: float, sample: Sample, freedom: float
) -> tuple[Posterior, Array]:
    """The posterior with the variance that the residuals bear out (Bachoc, 2013), and that of the noise (q,)."""
    process, (z, shares), weights = posterior.process, space.reference, sample.weights
    features, squares = process.features(z), solution.residuals**2
    unit = shares @ process.variance(features, process.cross(features), posterior.nugget)
    ratios = squares / solution.expected
    observed = weights @ ratios / weights.sum()
    scale = np.maximum(observed * weights.sum() / (weights.sum() + 1), solution.scale)
    noise = np.minimum(scale, solution.scale) * np.maximum(solution.noise - 2 * floor, 0)
    # Runs at the edges are harder to predict than most points, but a prior that fails them may be wrong anywhere.
    variance = np.maximum(scale * (unit + solution.noise) - noise, weights @ squares / weights.sum() / 2 - noise)
    spread = np.var(np.log(np.abs(sample.y)) if posterior.sign else sample.y, axis=0)
    is_exact = weights @ squares < EXACT * spread * (weights.sum() - freedom)  # all that the posterior has is round-off
    variance = np.where(
        is_exact, np.minimum(variance, 100 * (weights @ squares) / weights.sum() + EXACT**2 * spread), variance
    )
    inflation = np.minimum(_optimism(freedom, weights.sum()), np.maximum(spread / (variance + noise + 1e-300), 1.0))
    detail = _detail(solution.residuals, weights, noise, variance)
    effects = (process.spectrum.alone + process.spectrum.joint).sum(axis=1)
    scales = space.scales * (effects / (effects.max() + 1e-300) + 1e-3) ** 0.25
    local = Neighbours(sample.z[-MOST_POINTS:], scales, ratios[-MOST_POINTS:] / (scale + 1e-300))
    return replace(posterior, scale=variance / unit * inflation, detail=detail * inflation, ratios=local), noise


def _optimism(freedom: float, runs: float) -> float:
    """The factor on a variance: estimating hyperparameters flatters residuals, and few runs miss the largest.

    The first term is Akaike's correction, for the hyperparameters that so many runs have fixed.
    """
    return float(np.exp(min(2 * freedom / (runs + 2), 20.0)) + 8 / max(runs, 1.0))


def _detail(residuals: Array, weights: Array, noise: Array, variance: Array) -> Array:
    """How much (q,) of the `noise` may be detail of the model, which unlike noise is an error of the fit.

    Noise is normal and alike everywhere, while a kink gives a few large residuals (n, q). And a fit whose own
    `variance` is not far below the noise has only just resolved what it has found, so there may be more.
    """
    mean_size = np.average(np.abs(residuals), axis=0, weights=weights)
    normal_share = np.pi / 2 * mean_size**2 / (np.average(residuals**2, axis=0, weights=weights) + 1e-300)
    return np.minimum(noise, 3 * variance + 4 * noise * np.maximum(0.95 - normal_share, 0))
