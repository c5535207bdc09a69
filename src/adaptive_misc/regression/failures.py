"""Where the model fails: around the runs that did, along the inputs that a fit of their outcomes finds to matter."""

import numpy as np

from adaptive_misc.regression.level_fit import fit_level
from adaptive_misc.regression.sample import repeats, sample_of
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.neighbours import FailingRegion, Neighbours
from adaptive_misc.surrogate.laws.change import degrees_of
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Position


def broken_models(runs: Runs, least: int = 1) -> list[Position]:
    """Those that have had at least so many runs, and failed in all. That says nothing of the inputs."""
    return [position for position, rows in runs.rows.items() if len(rows) >= least and runs.failed[rows].all()]


def failing_models(runs: Runs) -> list[Position]:
    """Those that fail at some inputs but not at all, the finest first."""
    found = [position for position, rows in runs.rows.items() if 0 < runs.failed[rows].mean() < 1]
    return sorted(found, key=sum, reverse=True)


def failing_region(space: Space, runs: Runs) -> FailingRegion | None:
    """From the runs of the models that fail somewhere. A point that several were run at counts by the finest."""
    if not (models := failing_models(runs)):
        return None
    rows = np.concatenate([runs.rows[position] for position in models])
    rows = rows[np.sort(np.unique(runs.z[rows], axis=0, return_index=True)[1])]
    z, failed = runs.z[rows], runs.failed[rows, None].astype(float)
    sample = sample_of(space, z, failed, repeats(space, z))
    expansion = fit_level(space, space.families[-1:], sample, np.empty((len(sample.z), 1, 0)), ()).expansion()
    effects = expansion.coefficients[:, 0] ** 2 @ (degrees_of(expansion) > 0)
    return FailingRegion(Neighbours(z, space.scales * np.sqrt(effects / (effects.max() + 1e-300) + 0.02), failed))


def failing_share(space: Space, region: FailingRegion) -> float:
    """The probability of the points whose nearest run failed. Runs avoid the region, so their count would not do."""
    from scipy.spatial import KDTree

    runs, z = region.failed, space.place(space.uniform(4096, seed=3))
    nearest = KDTree(runs.z * runs.scales).query(z * runs.scales)[1]
    return max(float(runs.values[nearest].mean()), 1 / len(z))
