"""Where to run a model next: at the points that remove most of the fit's variance."""

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.failures import FailingRegion
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Stage

CANDIDATES = 640
MOST_CHOSEN = 250  # in one step; choosing more gains little over points that are evenly spread


def is_new(z: Array, known: Array) -> BoolArray:
    """Which points (n,) of z (n, d) are neither among the `known` (m, d) nor repeat an earlier one."""
    both = np.ascontiguousarray(np.concatenate([known, z]) + 0.0)
    first = np.unique(both.view(f"V{8 * both.shape[1]}")[:, 0], return_index=True)[1]
    return np.isin(np.arange(len(z)) + len(known), first)


def spread_points(space: Space, count: int, known: Array, failing: FailingRegion | None) -> Array:
    """The first points (count, d) of one Sobol sequence that are new. Fewer, if the inputs have no more."""
    for size in (count + len(known) + 1, 4 * (count + len(known)) + 64):
        z = np.concatenate([space.place(space.uniform(size, seed=0)), space.all_points])
        z = z[is_new(z, known)]
        # One in four of those expected to fail is run all the same: the region's edge is only a guess.
        z = z[failing.is_promising(z) | (np.arange(len(z)) % 4 == 0)] if failing and len(z) else z
        if len(z) >= count:
            break
    return z[:count]


def farthest_points(space: Space, z: Array, count: int, known: Array) -> Array:
    """Up to `count` of the points z (m, d), each the farthest from the `known` (n, d) and from those before it."""
    if not len(z) or not count:
        return z[:0]
    from scipy.spatial.distance import cdist

    where = space.scaled(z)
    distances, picks = cdist(where, space.scaled(known)).min(axis=1, initial=np.inf), []
    for _ in range(min(count, len(z))):
        picks.append(int(np.argmax(distances)))
        distances = np.minimum(distances, cdist(where, where[picks[-1:]])[:, 0])
    return z[picks]


def chosen_points(
    space: Space, stage: Stage, count: int, known: Array, shared: Array, failing: FailingRegion | None
) -> Array:
    """Points (count, d) for a model that has been run at `known` (n, d), the most useful first.

    They are taken from the new points `shared` (m, d), if those give enough choice.
    """
    assert stage.posterior
    z, weights = space.weighted(CANDIDATES, seed=4 + len(known))
    is_open = is_new(z, known)
    shared = shared[-CANDIDATES // 2 :]
    if len(shared) >= max(count + count // 2, 4):
        z, weights = np.concatenate([z, shared]), np.r_[weights, np.zeros(len(shared))]
        is_open = np.arange(len(z)) >= CANDIDATES
    if failing:
        works = failing.is_promising(z)
        weights, is_open = weights * works, is_open & works
    covariance = stage.posterior.covariance(stage.family.features(z), stage.nugget)
    variance, covariance = covariance.diagonal().copy(), covariance / (np.abs(covariance).max() + 1e-300)
    noise = stage.nugget / (variance.max() + 1e-300) + 1e-9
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
