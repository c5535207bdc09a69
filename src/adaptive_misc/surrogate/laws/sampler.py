"""Samples of a posterior in the inputs' normal scores: find its modes, temper toward it, and fit a mixture."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.laws.mixture import Mixture, fit_mixture, refined
from adaptive_misc.surrogate.laws.transport import Transport, effective_size

# At scores x (n, k): residuals (n, m), the standard deviation of each (n, m), and the rest of the log density (n,).
type Misfit = Callable[[Array], tuple[Array, Array | float, Array | float]]

DIFFERENCE = 1e-5  # of a score, for slopes
SETTLED = 1e-3  # a gain in the log density, or in its share of the way to the best, that ends a descent
NEGLIGIBLE = 25.0  # a mode whose log mass is so far below the largest has under 1e-10 of it
WIDER = 1.4  # than Laplace's approximation, to start from
MOST_STAGES, MOST_MODES = 60, 8
ROUND_SIZE, FINAL_SIZE, MOST_ROUNDS = 2**12, 2**14, 14  # of importance sampling


@dataclass(frozen=True)
class Target:
    """A density that is a sum of squares in the main, so that Gauss and Newton's method finds its modes."""

    misfit: Misfit

    def __call__(self, x: Array) -> Array:
        """The logarithm of the density (n,), but for a constant."""
        residuals, deviations, rest = self.misfit(x)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.nan_to_num(rest - 0.5 * np.sum((residuals / deviations) ** 2, axis=1), nan=-1e300, neginf=-1e300)

    def linearized(self, x: Array) -> tuple[Array, Array]:
        """The gradient (n, k) and the Hessian (n, k, k) of half the sum of squares, at fixed standard deviations."""
        n, k = x.shape
        residuals, deviations, _ = self.misfit((x[:, None] + DIFFERENCE * np.eye(k + 1, k, -1)).reshape(-1, k))
        scale = np.broadcast_to(deviations, residuals.shape).reshape(n, k + 1, -1)[:, :1]
        scaled = np.nan_to_num(residuals.reshape(n, k + 1, -1) / scale).clip(-1e100, 1e100)
        slopes = (scaled[:, 1:] - scaled[:, :1]) / DIFFERENCE
        return np.einsum("nkm,nm->nk", slopes, scaled[:, 0]), slopes @ slopes.transpose(0, 2, 1)


def _eigen(hessian: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(hessian)
    return np.maximum(values, 1e-15 * values[:, -1:] + 1e-6), vectors


def descend(target: Target, starts: Array, most_steps: int = 100) -> Array:
    """The ends (n, k) of Levenberg-Marquardt descents from the starts (n, k)."""
    x, height, damping, active = starts.copy(), target(starts), np.ones(len(starts)), np.arange(len(starts))
    factors = np.array([0.03, 1.0, 30.0, 1000.0])  # of the damping, all tried at each step
    for _ in range(most_steps):
        gradient, hessian = target.linearized(x[active])
        values, vectors = _eigen(hessian)
        along = np.einsum("nkj,nk->nj", vectors, gradient) / (values + np.outer(factors, damping[active])[..., None])
        steps = np.einsum("nkj,fnj->fnk", vectors, along)
        # A long step in the scores would end against a bound, where nothing has a slope.
        trials = x[active] - steps / np.maximum(np.abs(steps).max(axis=2, keepdims=True), 1.0)
        heights = target(trials.reshape(-1, x.shape[1])).reshape(len(factors), -1)
        best, gain = heights.argmax(axis=0), heights.max(axis=0) - height[active]
        better = gain > 0
        x[active[better]] = trials[best[better], np.flatnonzero(better)]
        height[active[better]] += gain[better]
        damping[active] *= np.where(better, factors[best], 1e5)
        is_gaining = gain > SETTLED * (1 + height.max() - height[active])
        active = active[np.where(better, is_gaining, damping[active] < 1e3 * values[:, -1])]
        if not len(active):
            break
    return x


def find_modes(target: Target, x: Array) -> Mixture:
    """Laplace's approximation at each distinct one of the descents' ends (n, k), the highest first."""
    order = np.argsort(-(height := target(x)), kind="stable")
    x, height = x[order], height[order]
    values, vectors = _eigen(target.linearized(x)[1])
    mass, kept = height - 0.5 * np.log(values).sum(axis=1), dict[int, Transport]()
    for row in np.flatnonzero(mass > mass.max() - NEGLIGIBLE).tolist():
        if all(np.sum(part.principal(x[row, None]) ** 2) > 1 for part in kept.values()):
            kept[row] = Transport.normal(x[row], vectors[row] / np.sqrt(values[row]))
    return Mixture(tuple(kept.values()), _normalized(mass[list(kept)]))


def _normalized(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _largest_power(log_weights: Array, most: float, share: float) -> float:
    """The largest power of the weights, up to `most`, that leaves this share of the samples effective."""
    powers = most * 0.7 ** np.arange(80)
    enough = (power for power in powers if effective_size(_normalized(power * log_weights)) >= share * len(log_weights))
    return float(next(enough, powers[-1]))


def tempered(target: Target, modes: Mixture, prior: Callable[[Array], Array], count: int, moves: int) -> Array:
    """Samples (count, k) by sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006), from around the modes.

    Particles move by differential evolution (ter Braak, 2006), which needs no scale and can jump between modes.
    """
    random, k = np.random.default_rng(0), len(modes.parts[0].centre)
    shares = np.maximum(modes.shares, 0.1 * modes.shares.max())  # Laplace's masses may be far off
    widening = WIDER ** min(1.0, 2 / k**0.5)
    broad = prior(random.normal(size=(count, k)))
    parts = [Transport.normal(part.centre, widening * part.axes) for part in modes.parts]
    parts.append(Transport.normal(broad.mean(axis=0), np.diag(broad.std(axis=0))))
    start = Mixture(tuple(parts), np.append(0.85 * shares / shares.sum(), 0.15))
    x, power = start.forward(random.normal(size=(count, k))), 0.0
    logs = np.array([start.log_density(x), target(x)])
    for _ in range(MOST_STAGES):
        power += (step := _largest_power(logs[1] - logs[0], 1 - power, 0.5))
        cumulative = np.cumsum(_normalized(step * (logs[1] - logs[0])))
        chosen = np.searchsorted(cumulative, (np.arange(count) + 0.5) / count)
        x, logs = x[chosen], logs[:, chosen]
        for _ in range(moves * (2 if (is_last := power > 1 - 1e-9) else 1)):
            length = np.minimum(np.exp(random.uniform(-2.5, 1.0, (count, 1))) * 2.38 / np.sqrt(2 * k), 1.0)
            trial = x + length * (x[random.permutation(count)] - x[random.permutation(count)])
            found = np.array([start.log_density(trial), target(trial)])
            accepted = -random.exponential(size=count) < np.array([1 - power, power]) @ (found - logs)
            x[accepted], logs[:, accepted] = trial[accepted], found[:, accepted]
        if is_last:
            break
    return x


class Fitted(NamedTuple):
    mixture: Mixture
    log_mass: float  # of the target
    divergence: float  # of the mixture from the target, Kullback and Leibler's
    effective_samples: float


def fit_posterior(target: Target, particles: Array, modes: Mixture) -> Fitted:
    """Adaptive importance sampling (Cappé and others, 2008): each round samples what the last one fitted."""
    count, k = particles.shape
    mixture, spread, is_last = fit_mixture(particles, np.full(count, 1 / count)), particles.std(axis=0), False
    # A minor mode has too few particles to get a part, but may be what a rare event comes from.
    for mode, share in list(zip(modes.parts, modes.shares, strict=True))[:MOST_MODES]:
        if mixture.log_density(mode.centre[None]) < np.log(share) + mode.inverse(mode.centre[None])[1] - k - 4:
            mixture = Mixture((*mixture.parts, mode), np.append(mixture.shares, share) / (1 + share))
    widening = 1 + 0.3 / k**0.5 + 0.6 * 0.5 ** np.arange(k)  # most along the widest axes, where a ridge may go on
    for number in range(MOST_ROUNDS + 1):
        size = ROUND_SIZE * (1 + k // 16 + len(mixture.parts) // 3)
        x, proposal = mixture.widened_sample(max(FINAL_SIZE, size) if is_last else size, widening, seed=number)
        height = target(x)
        log_mass = float(np.logaddexp.reduce(height - proposal) - np.log(len(x)))
        # A few large weights would make the next fit collapse, so they are truncated (Ionides, 2008).
        exact, before = _normalized(height - proposal), mixture.log_density(x)
        weights = np.minimum(exact, max(len(x) ** -0.5 / 4, np.sort(exact)[-10 * k], 1e-300))
        weights /= weights.sum()
        mixture = fit_mixture(x, weights, mixture)
        if not is_last:
            mixture = refined(mixture, x, weights, height - log_mass)
        after = mixture.log_density(x)
        if is_last:
            break
        earlier, spread = spread, np.sqrt(exact @ (x - exact @ x) ** 2)
        is_still = weights @ (after - before) < 0.03 + 2 * k**2 / size and np.allclose(
            spread, earlier, rtol=0.02 + 0.002 * k, atol=0
        )
        is_last = number == MOST_ROUNDS - 1 or (number > 0 and is_still)
    return Fitted(mixture, log_mass, float(exact @ (height - log_mass - after)), effective_size(exact))
