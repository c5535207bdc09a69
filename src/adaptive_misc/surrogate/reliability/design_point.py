"""The likeliest point of a region, and each input's share in reaching it."""

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.reliability.sampling import far_apart
from adaptive_misc.surrogate.reliability.state import LimitState
from adaptive_misc.variables.law import InputLaw

STEP = 0.05  # of finite differences: long enough to span the knots of a table of quantiles
MOST_STEPS = 20
SETTLED = 1e-4  # a gain in distance, in standard deviations, that no longer matters


def _gradients(state: LimitState, u: Array) -> Array:
    """Shape (k, d), of the margin at the points u (k, d)."""
    steps = STEP * np.eye(u.shape[1])
    ahead, behind = (state.margin((u[:, None] + each).reshape(-1, u.shape[1])) for each in (steps, -steps))
    return (ahead - behind).reshape(u.shape) / (2 * STEP)


def _descend(state: LimitState, u: Array, random: np.random.Generator) -> Array:
    """Move each point (k, d) toward the origin, without leaving the region.

    The trials are steps of Rackwitz and Fiessler (1978), of several lengths. Kinks and discrete inputs defeat those, so
    there are also random steps, and steps that take some inputs back to their medians.
    """
    u, active, d = u.copy(), np.arange(len(u)), u.shape[1]
    lengths = np.array([1, 0.5, 0.2, 0])[:, None, None]
    stretches = 1 + np.concatenate([[-1], *(sign * np.geomspace(1e-5, 0.3, 8) for sign in (-1, 1))])[:, None]
    for _ in range(MOST_STEPS):
        own = u[active]
        slope = _gradients(state, own)
        reach = (np.sum(slope * own, axis=1) - state.margin(own)) / (np.sum(slope**2, axis=1) + 1e-200)
        steps = own[:, None, None] + lengths * (reach[:, None] * slope - own)[:, None, None]
        jumps = np.geomspace(1e-3, 1, 48)[:, None] * random.standard_normal((len(own), 48, d)) / np.sqrt(d)
        dropped = own[:, None] * (random.random((len(own), 16, d)) > np.geomspace(0.05, 0.7, 16)[:, None])
        trials = np.hstack([(steps * stretches).reshape(len(own), -1, d), own[:, None] + jumps, dropped, own[:, None]])
        is_inside = state.margin(trials.reshape(-1, d)).reshape(len(own), -1) < 0
        is_inside[:, -1] = True
        distances = np.where(is_inside, np.linalg.norm(trials, axis=2), np.inf)
        u[active] = trials[np.arange(len(own)), distances.argmin(axis=1)]
        if not len(active := active[distances[:, -1] - distances.min(axis=1) > SETTLED]):
            break
    return u


def _shares(law: InputLaw, u: Array, direction: Array) -> Array:
    """The squares (d,) of Der Kiureghian's (2005) importance vector: of the direction, for independent inputs."""
    steps = STEP * np.eye(len(u))
    slopes = law.from_normal(u + steps) - law.from_normal(u - steps)  # a column for each input
    sizes = np.linalg.norm(slopes, axis=0)
    slopes = np.where(sizes > 0, slopes / np.where(sizes > 0, sizes, 1.0), np.eye(len(u)))
    squares = np.linalg.lstsq(slopes, direction)[0] ** 2
    return squares / (squares.sum() or 1.0)


def nearest_points(state: LimitState, u: Array, starts: int, random: np.random.Generator) -> Array:
    """The distinct local design points (k, d), likeliest first, reached from points (n, d) in the region."""
    count = int(np.clip(32 * starts / u.shape[1], 2, starts))  # fewer where each gradient is dear
    distinct: list[Array] = []
    for point in sorted(_descend(state, u[far_apart(u, count)], random), key=np.linalg.norm):
        if all(np.linalg.norm(point - other) > 1 for other in distinct):
            distinct.append(point)
    return np.array(distinct)


def design_point(state: LimitState, u: Array) -> tuple[Array, Array]:
    """The inputs (d,) at the first of the `nearest_points` u (k, d), and each input's share (d,).

    The shares are a mean over those points, weighted by their first-order probabilities.
    """
    from scipy.special import log_ndtr

    directions = np.where(u.any(axis=1, keepdims=True), u, _gradients(state, u))
    weights = np.exp((logs := log_ndtr(-np.linalg.norm(u, axis=1))) - logs[0])
    shares = [_shares(state.law, *pair) for pair in zip(u, directions, strict=True)]
    return state.law.from_normal(u[:1])[0], np.average(shares, axis=0, weights=weights)
