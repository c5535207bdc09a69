"""Where the model fails: a fit of the runs' outcomes, 1 for a failure and 0 for a success."""

from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.ladder import Runs
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Memory, Stage, fit_stage


@dataclass(frozen=True)
class FailingRegion:
    _space: Space
    _stage: Stage
    _z: Array  # (n, d)
    _failed: BoolArray  # (n,)

    @property
    def share(self) -> float:
        """Of the inputs' probability: that of the points whose nearest run failed.

        Runs avoid the region, so neither their count nor the fit's mean would do. The fit says which inputs matter.
        """
        from scipy.spatial import KDTree

        space, series = self._space, self._stage.series
        effects = series.coefficients[:, 0] ** 2 @ (series.degrees > 0)
        weights = np.sqrt(effects / (effects.max() + 1e-300) + 0.02)
        points = space.scaled(space.place(space.uniform(4096, seed=3)))
        nearest = KDTree(space.scaled(self._z) * weights).query(points * weights)[1]
        return max(float(self._failed[nearest].mean()), self._failed.any() / len(points))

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
    return FailingRegion(space, stage, z, failed[:, 0] > 0)
