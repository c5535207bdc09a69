"""Where to run a model next: at the points that remove most of the fit's variance."""

from dataclasses import replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.neighbours import FailingRegion
from adaptive_misc.surrogate.errors.regression import Posterior

CANDIDATES = 640
MOST_CHOSEN = 250  # in one step; choosing more gains little over points that are evenly spread


def is_new(z: Array, known: Array) -> BoolArray:
    """Which points (n,) of z (n, d) are neither among the `known` (m, d) nor repeat an earlier one."""
    both = np.ascontiguousarray(np.concatenate([known, z]) + 0.0)
    first = np.unique(both.view(f"V{8 * both.shape[1]}")[:, 0], return_index=True)[1]
    return np.isin(np.arange(len(z)) + len(known), first)


def _is_promising(failing: FailingRegion, z: Array) -> BoolArray:
    """Whether a run at each point (n,) of z (n, d) is likely to work, or as likely as any."""
    chance = failing.chance(z)
    return chance < max(0.4, chance.min(initial=1.0) + 0.2)


def spread_points(space: Space, count: int, known: Array, failing: FailingRegion | None) -> Array:
    """The first points (count, d) of one Sobol sequence that are new. Fewer, if the inputs have no more."""
    for size in (count + len(known) + 1, 4 * (count + len(known)) + 64):
        z = np.concatenate([space.place(space.uniform(size, seed=0)), space.all_points])
        z = z[is_new(z, known)]
        # One in four of those expected to fail is run all the same: the region's edge is only a guess.
        z = z[_is_promising(failing, z) | (np.arange(len(z)) % 4 == 0)] if failing and len(z) else z
        if len(z) >= count:
            break
    return z[:count]


def farthest_points(space: Space, z: Array, count: int, known: Array) -> Array:
    """Up to `count` of the points z (m, d), each the farthest from the `known` (n, d) and from those before it."""
    if not len(z) or not count:
        return z[:0]
    from scipy.spatial.distance import cdist

    where = z * space.scales
    distances, picks = cdist(where, known * space.scales).min(axis=1, initial=np.inf), []
    for _ in range(min(count, len(z))):
        picks.append(int(np.argmax(distances)))
        distances = np.minimum(distances, cdist(where, where[picks[-1:]])[:, 0])
    return z[picks]


def chosen_points(
    space: Space,
    posterior: Posterior,
    count: int,
    known: Array,
    pending: Array,
    shared: Array,
    failing: FailingRegion | None,
) -> Array:
    """Points (count, d) for a model that has been run at `known` (n, d), the most useful first (Cohn, 1996).

    Those `pending` (k, d) are among the known, but not yet in the posterior. The points are
    taken from the new points `shared` (m, d), if those give enough choice.
    """
    # The variance depends only on where the runs are, so those under way count already.
    process, nugget = posterior.process, float(np.median(posterior.nugget))
    process = replace(process, z=np.concatenate([process.z, pending])) if len(pending) else process
    z, weights = space.weighted(CANDIDATES, seed=4 + len(known))
    is_open = is_new(z, known)
    shared = shared[-CANDIDATES // 2 :]
    if len(shared) >= max(count + count // 2, 4):
        z, weights = np.concatenate([z, shared]), np.r_[weights, np.zeros(len(shared))]
        is_open = np.arange(len(z)) >= CANDIDATES
    if failing:
        works = _is_promising(failing, z)
        weights, is_open = weights * works, is_open & works
    covariance = process.covariance(process.features(z), nugget)
    variance, covariance = covariance.diagonal().copy(), covariance / (np.abs(covariance).max() + 1e-300)
    noise = nugget / (variance.max() + 1e-300) + 1e-9
    picks: list[int] = []
    while len(picks) < min(count, MOST_CHOSEN) and is_open.any():
        gains = np.einsum("ij,ij,j->i", covariance, covariance, weights) / (np.abs(covariance.diagonal()) + noise)
        picks.append(best := int(np.argmax(np.where(is_open, gains, -1.0))))
        is_open[best] = False
        column = covariance[best] / np.sqrt(abs(covariance[best, best]) + noise)
        covariance -= column[:, None] * column
    if len(picks) == count:
        return z[picks]
    return np.concatenate(
        [z[picks], spread_points(space, count - len(picks), np.concatenate([known, z[picks]]), failing)]
    )
