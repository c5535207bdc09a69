"""Where the model fails: a fit of the runs' outcomes, 1 for a failure and 0 for a success."""

from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.ladder import Runs
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Memory, Stage, fit_stage


@dataclass(frozen=True)
class FailingRegion:
    _stage: Stage
    share: float  # of the inputs' probability

    def is_promising(self, z: Array) -> BoolArray:
        """Whether a run at each point (n,) of z (n, d) is likely to work, or as likely as any."""
        chance = self._stage.series(self._stage.family.features(z))[:, 0]
        return chance < max(0.4, chance.min(initial=1.0) + 0.2)


def always_fails(y: Array) -> bool:
    """From a model's values (n, q)."""
    return bool(np.isnan(y[:, 0]).all())


def failing_region(space: Space, runs: Runs, memory: Memory) -> FailingRegion | None:
    """None if no run has failed, but for models that always do: that says nothing of the inputs.

    A point that several models were run at counts by the finest of them.
    """
    runs = {position: pair for position, pair in runs.items() if not always_fails(pair[1])}
    if not any(np.isnan(y[:, 0]).any() for _, y in runs.values()):
        return None
    finest_first = sorted(runs, key=sum, reverse=True)
    z = np.concatenate([runs[position][0] for position in finest_first])
    failed = np.concatenate([np.isnan(runs[position][1][:, :1]) for position in finest_first]).astype(float)
    keep = np.sort(np.unique(z, axis=0, return_index=True)[1])
    central = keep[space.is_central(z[keep])]
    z, failed = z[central if len(central) else keep], failed[central if len(central) else keep]
    stage = fit_stage(space, space.families[-1:], z, failed, np.empty((len(z), 1, 0)), memory, "failures")
    points = space.place(space.uniform(4096, seed=3))
    chance = stage.series(stage.family.features(points))[:, 0]
    # The fit ripples around a sharp edge, and is flat where failures strike at random.
    is_sharp = np.mean(np.abs(chance - 0.5) < 0.3) < 1.5 * np.mean(chance > 0.5)
    share = float(np.mean(chance > 0.5) if is_sharp else chance.mean())
    if space.is_scattered(z)[failed[:, 0] > 0].sum() < 2:
        # Failures at a grid's ends and corners alone leave the edge open: it is put halfway to the nearest success.
        share = max(share, _nearer_to_a_failure(space.scaled(z), failed[:, 0] > 0, space.scaled(points)))
    return FailingRegion(stage, float(np.clip(share, failed.any() * 0.1 / len(z), 1.0)))


def _nearer_to_a_failure(z: Array, failed: BoolArray, points: Array) -> float:
    """The share of the points (m, d) whose nearest run in z (n, d) has `failed` (n,)."""
    from scipy.spatial import KDTree

    return float(failed[KDTree(z).query(points)[1]].mean())
