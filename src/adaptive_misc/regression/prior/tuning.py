"""Choose the prior's parameters by their posterior, with Newton steps on the average information."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from adaptive_misc.aliases import Array
from adaptive_misc.regression.prior.spectrum import Features, Prior, Spectrum

JITTER = 2e-14  # of a run's prior variance: what a Cholesky factor needs in double precision
DITHER = 0.03  # of the error
SETTLED = 0.15  # a gain in log posterior below this ends the search


@dataclass(frozen=True)
class Tuned:
    parameters: Array
    spectrum: Spectrum
    score: float  # minus the log posterior
    evidence: float  # its log odds against values that are only noise
    residuals: Array  # (n,), with each run left out in turn
    optimism: float  # the factor by which tuning has made those too small
    is_noisy: bool  # whether noise accounts for most of them
    error: float = 1.0  # their RMS at the runs that judge


class _Trial:
    """One choice of parameters, with the trend's coefficients and the overall scale integrated out."""

    def __init__(self, prior: Prior, parameters: Array, features: Features, trend: Array, y: Array) -> None:
        self.parameters, self.spectrum = parameters, prior.spectrum(parameters)
        matrix, self.joint = self.spectrum.parts(features, features)
        matrix += self.joint
        diagonal = np.einsum("ii->i", matrix)
        diagonal += self.spectrum.noise + JITTER * (diagonal + diagonal.mean())
        self.score = np.inf
        self._factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=True)
        if failed or not np.isfinite(self._factor[-1, -1]):
            return
        whitened, _ = lapack.dtrtrs(self._factor, np.column_stack([trend, y]), lower=True)
        q, r = np.linalg.qr(whitened)
        sizes = np.abs(np.diag(r)) + 1e-300
        self.freedom = len(y) - trend.shape[1]
        self.scale = max(sizes[-1] ** 2 / self.freedom, 1e-100)
        back, _ = lapack.dtrtrs(self._factor, q, lower=True, trans=1)
        self._trend, self.weights = back[:, :-1], back[:, -1] * r[-1, -1]
        log_determinant = np.log(np.diag(self._factor)).sum() + np.log(sizes[:-1]).sum()
        self.score = self.freedom * (np.log(self.scale) + 1) / 2 + log_determinant + parameters @ parameters / 2

    def precision(self) -> Array:
        """The inverse covariance (n, n) of what the trend leaves."""
        lower, _ = lapack.dpotri(self._factor, lower=True)
        return lower + np.tril(lower, -1).T - self._trend @ self._trend.T

    def derivatives(self, prior: Prior, features: Features) -> tuple[Array, Array]:
        """The score's gradient (size,) and its approximate Hessian (size, size)."""
        spectrum, weights, precision = self.spectrum, self.weights, self.precision()
        product, shared, own = self.joint + 1.0, len(prior.shared), len(prior.own)
        rows = np.concatenate([prior.shared, prior.own])
        traces, pulls = np.zeros(prior.size), np.zeros((len(weights), prior.size))  # tr(P dK) and dK w
        for inputs, count in spectrum.batches(precision.size):
            x = features[inputs, :, :count]
            alone, joint = spectrum.alone[inputs, None, :count], spectrum.joint[inputs, None, :count]
            others = (x * joint) @ x.mT  # becomes the product over all other inputs
            others += 1.0
            np.divide(product, others, out=others)
            pull = np.dstack([x * (weights[None] @ x) * alone, x * (others @ (x * weights[:, None])) * joint])
            others *= precision
            trace = np.dstack([x * (precision @ x) * alone, x * (others @ x) * joint]).sum(axis=1)
            chain = rows[:, :, :count].reshape(len(rows), -1).T
            trace, pull = trace @ chain, pull @ chain
            columns = slice(shared + inputs.start * own, shared + (inputs.start + len(x)) * own)
            traces[:shared] += trace[:, :shared].sum(axis=0)
            pulls[:, :shared] += pull[..., :shared].sum(axis=0)
            traces[columns], pulls[:, columns] = trace[:, shared:].ravel(), np.hstack(pull[..., shared:])
        traces[-1], pulls[:, -1] = spectrum.noise * np.trace(precision), spectrum.noise * weights
        stretch = prior.stretch(self.parameters)
        traces, pulls = traces * stretch, pulls * stretch
        along = weights @ pulls / self.scale
        whitened, _ = lapack.dtrtrs(self._factor, pulls, lower=True)
        explained = self._trend.T @ pulls
        information = (whitened.T @ whitened - explained.T @ explained) / self.scale
        hessian = (information - np.outer(along, along) / self.freedom) / 2 + np.eye(prior.size)
        return (traces - along) / 2 + self.parameters, hessian


def tune(prior: Prior, features: Features, trend: Array, y: Array, start: Array, steps: int) -> Tuned:
    """Fit y (n,) as a combination of the columns of `trend` (n, p) plus a draw from the prior."""
    with np.errstate(all="ignore"):
        best = _Trial(prior, start, features, trend, y)
        if not np.isfinite(best.score):
            best = _Trial(prior, prior.start(1.0), features, trend, y)
        damping, hessian = 2.0, np.eye(prior.size)
        for _ in range(steps):
            gradient, hessian = best.derivatives(prior, features)
            gain = 0.0
            for _ in range(6):
                try:
                    step = -cho_solve(cho_factor(hessian + damping * np.eye(prior.size)), gradient)
                    step[-1] = np.clip(step[-1], -0.6, 0.6)
                    trial = _Trial(prior, best.parameters + step, features, trend, y)
                except ValueError:
                    trial = best
                if trial.score < best.score:
                    gain, best = best.score - trial.score, trial
                    damping *= 0.3 if gain > -0.25 * (gradient @ step) else 2.0
                    break
                damping = 5 * damping + 1
            if gain < SETTLED + 1e-3 * len(y):
                break
        residuals = best.weights / np.maximum(np.diag(best.precision()), 1e-300)
        curvatures = np.maximum(np.linalg.eigvalsh(np.nan_to_num(hessian)), 1.0)
    plain = np.abs(np.diag(np.linalg.qr(np.column_stack([trend, y]), mode="r"))) + 1e-300
    noise_score = best.freedom * (2 * np.log(plain[-1]) - np.log(best.freedom) + 1) / 2 + np.log(plain[:-1]).sum()
    determined = np.sum(1 - 1 / curvatures)  # how many parameters the runs have fixed
    optimism = float(np.exp(min(determined / best.freedom, 1.0)))
    evidence = float(noise_score - best.score - np.log(curvatures).sum() / 4)
    is_noisy = bool(
        best.scale * best.spectrum.noise > 0.25 * np.median(residuals**2) / 0.45
    )  # a normal's median square
    return Tuned(best.parameters, best.spectrum, float(best.score), evidence, residuals, optimism, is_noisy)


def tune_softly(prior: Prior, features: Features, trend: Array, y: Array, judges: int, past: Tuned | float) -> Tuned:
    """As `tune`, for y of unit spread, but blind to what is far below the error at the first `judges` runs.

    Runs on a grid often agree exactly, by symmetry. To a likelihood that is worth more than all the other runs,
    so the values get a little noise, and less as the fit improves.

    The search begins at an earlier result `past`, or afresh with that much noise.
    """
    if not isinstance(past, Tuned) and len(y) > 150:  # the first steps are cheaper on a part of the runs
        part = slice(len(y) // 3)
        past = tune_softly(prior, features[:, part], trend[part], y[part], judges, past)
    start, level, steps = (past.parameters, past.error, 6) if isinstance(past, Tuned) else (prior.start(past), 1.0, 10)
    dither = np.random.default_rng(0).standard_normal(len(y))
    while True:
        level = min(level, 1.0)
        tuned = tune(prior, features, trend, y + DITHER * level * dither, start, steps)
        error = float(np.sqrt(np.mean(tuned.residuals[:judges] ** 2)))
        if not 1e-9 < error < level / 6:
            return replace(tuned, error=max(error, 1e-12))
        start, level, steps = tuned.parameters, max(error / 4, level / 300), 6
