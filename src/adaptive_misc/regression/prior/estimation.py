"""Estimate the hyperparameters: Newton steps on the average information (Gilmour, Thompson and Cullis, 1995)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from adaptive_misc.aliases import Array
from adaptive_misc.regression.prior.hyperprior import Prior
from adaptive_misc.surrogate.errors.spectrum import Features, Spectrum

JITTER = 2e-14  # of a run's prior variance: what a Cholesky factor needs in double precision
DITHER = 0.03  # of the error
SETTLED = 0.15  # a gain in log posterior below this ends the search


@dataclass(frozen=True)
class Estimate:
    parameters: Array
    spectrum: Spectrum
    score: float  # minus the log posterior
    evidence: float  # its log odds against values that are only noise
    residuals: Array  # (n,), with each run left out in turn
    freedom: float  # how many hyperparameters the runs have fixed
    is_noisy: bool  # whether noise accounts for most of them
    error: float = 1.0  # their weighted RMS


class _Trial:
    """One choice of parameters, with the trend's coefficients and the overall scale integrated out."""

    def __init__(self, spectrum: Spectrum, parameters: Array, features: Features, trend: Array, y: Array) -> None:
        self.parameters, self.spectrum = parameters, spectrum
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


def _concluded(best: _Trial, curvatures: Array, trend: Array, y: Array) -> Estimate:
    """`curvatures` are the eigenvalues of the score's Hessian."""
    residuals = best.weights / np.maximum(np.diag(best.precision()), 1e-300)
    plain = np.abs(np.diag(np.linalg.qr(np.column_stack([trend, y]), mode="r"))) + 1e-300
    noise_score = best.freedom * (2 * np.log(plain[-1]) - np.log(best.freedom) + 1) / 2 + np.log(plain[:-1]).sum()
    evidence = float(noise_score - best.score - np.log(curvatures).sum() / 4)
    is_noisy = bool(best.scale * best.spectrum.noise > np.median(residuals**2) / 2)
    freedom = float(np.sum(1 - 1 / curvatures))  # MacKay's (1992) number of well-determined parameters
    return Estimate(best.parameters, best.spectrum, float(best.score), evidence, residuals, freedom, is_noisy)


def _next_damping(damping: float, gain: float, expected: float) -> float:
    """Levenberg and Marquardt's rule: less after a step that kept its promise, and much more after one that lost."""
    return damping * (0.3 if gain > expected / 4 else 2.0) if gain > 0 else 5 * damping + 1


@np.errstate(all="ignore")
def estimate(prior: Prior, features: Features, trend: Array, y: Array, start: Array, steps: int) -> Estimate:
    """Fit y (n,) as a combination of the columns of `trend` (n, p) plus a draw from the prior."""

    def trial(parameters: Array) -> _Trial:
        return _Trial(prior.spectrum(parameters), parameters, features, trend, y)

    if not np.isfinite((best := trial(start)).score):
        best = trial(prior.start(1.0))
    damping, hessian = 2.0, np.eye(prior.size)
    for _ in range(steps):
        gradient, hessian = best.derivatives(prior, features)
        for _ in range(6):
            try:
                step = -cho_solve(cho_factor(hessian + damping * np.eye(prior.size)), gradient)
            except ValueError:
                step = np.zeros(prior.size)
            step[-1] = np.clip(step[-1], -0.6, 0.6)  # the noise is a hundred times as much or as little at most
            moved = trial(best.parameters + step)
            gain = best.score - moved.score
            damping = _next_damping(damping, gain, -gradient @ step)
            if gain > 0:
                best = moved
                break
        if not gain > SETTLED + 1e-3 * len(y):
            break
    return _concluded(best, np.maximum(np.linalg.eigvalsh(np.nan_to_num(hessian)), 1.0), trend, y)


def _with_error(found: Estimate, weights: Array) -> Estimate:
    return replace(found, error=max(float(np.sqrt(np.average(found.residuals**2, weights=weights))), 1e-12))


def annealed(
    prior: Prior, features: Features, trend: Array, y: Array, weights: Array, start: Estimate | float
) -> Estimate:
    """As `estimate`, for y of unit spread, but blind to what is far below the residuals with these `weights` (n,).

    Runs on a grid often agree exactly, by symmetry. To a likelihood that is worth more than all the other runs,
    so the values get a little noise, and less as the fit improves.

    The search begins at an earlier result, or afresh with the noise `start`.
    """
    is_warm = isinstance(start, Estimate)
    parameters, level = (start.parameters, start.error) if isinstance(start, Estimate) else (prior.start(start), 1.0)
    dither, steps = np.random.default_rng(0).standard_normal(len(y)), 6 if is_warm else 10
    while True:
        level = min(level, 1.0)
        found = _with_error(estimate(prior, features, trend, y + DITHER * level * dither, parameters, steps), weights)
        if not 1e-9 < found.error < level / 6:
            return found
        parameters, level, steps = found.parameters, max(found.error / 4, level / 300), 6


@np.errstate(all="ignore")
def response_surface(order: int, features: Features, trend: Array, y: Array, weights: Array) -> Estimate | None:
    """A polynomial of degree 1 or 2, as a prior whose noise alone is estimated. None if it cannot be factored."""
    # Each further factor of a term costs this share of its variance, so products of three inputs do not count.
    factor = 1e-6
    alone, joint = np.zeros((2, len(features), features.shape[2]))
    alone[:, order - 1], joint[:, 0] = factor**order, factor * (order - 1)
    spectra = [Spectrum(alone, joint, noise * factor**order) for noise in (0.0, 1e-6, 1e-4, 1e-2, 1.0)]
    best = min((_Trial(each, np.zeros(0), features, trend, y) for each in spectra), key=lambda each: each.score)
    return _with_error(_concluded(best, np.ones(1), trend, y), weights) if np.isfinite(best.score) else None
