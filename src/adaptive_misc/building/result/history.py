"""From a build's steps to the record of its surrogate: what predicted each output after each step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.building.selection import Selection
from adaptive_misc.building.state import Step
from adaptive_misc.collocation.default.engine import GridResult
from adaptive_misc.regression.multifidelity import ENOUGH
from adaptive_misc.surrogate.record import INTERPOLANT, Fit, Retired, Skipped
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.surrogate.terms import Products, Terms
from adaptive_misc.variables.levels import Levels


@dataclass(frozen=True)
class History:
    """Steps are the build's, and models count as in its table."""

    terms: Terms
    error_estimates: Array  # (steps, q)
    sources: IntArray  # (steps, q)
    fits: tuple[Fit, ...]
    skipped: tuple[Skipped, ...]
    retired: tuple[Retired, ...]


def history(steps: Sequence[Step], grid: GridResult | None, runs: Runs, levels: Levels) -> History:
    grid_steps, shape = np.array([step.grid_step for step in steps]), (len(steps), runs.y.shape[1])
    estimates, sources, zero = np.zeros(shape), np.full(shape, INTERPOLANT), np.zeros(1, dtype=np.intp)
    terms = Terms(Products(zero, zero, zero), zero, zero + 1, zero, np.zeros((1, shape[1])))
    skipped: tuple[Skipped, ...] = ()
    retired: tuple[Retired, ...] = ()
    if grid:
        own = np.searchsorted(grid_steps, np.arange(grid_steps[-1] + 1)) + 1  # the build's step for each of the grid's
        models = np.array(list(map(runs.models.index, grid.models)))
        terms = replace(grid.terms, step=own[grid.terms.step], model=models[grid.terms.model])
        skipped = tuple(each._replace(step=int(own[each.step])) for each in grid.skipped)
        retired = tuple(each._replace(step=int(own[each.step])) for each in grid.retired)
        estimates = grid.error_estimates[np.maximum(grid_steps - 1, 0)]

    fits: list[Fit] = []
    starts = [k for k, step in enumerate(steps) if not k or step.selection is not steps[k - 1].selection]
    for start, end in zip(starts, [*starts[1:], len(steps)], strict=True):
        if selection := steps[start].selection:
            for fit in selection.fits:
                if len(own := fit.outputs[selection.uses_fit[fit.outputs]]):
                    sources[start:end, own], estimates[start:end, own] = len(fits), selection.error[own]
                    fits.append(fit.result)
    if selection := steps[-1].selection:
        dropped = {each[:2] for each in retired}
        retired += tuple(each for each in _unused(selection, levels, len(steps)) if each[:2] not in dropped)
    return History(terms, estimates, sources, tuple(fits), skipped, retired)


def _unused(selection: Selection, levels: Levels, step: int) -> list[Retired]:
    """The coarse levels that no output's regression has a use for."""
    fits = [fit.models for fit in selection.fits]
    if not selection.uses_fit.all() or any(len(fit.levels[fit.start].residuals) < ENOUGH for fit in fits):
        return []
    return [
        Retired(setting, axis.values[level], step, "the finer levels are fitted better without it")
        for setting, axis in enumerate(levels.axes)
        for level in sorted({position[setting] for position in fits[0].levels})
        if all(level < fit.start[setting] for fit in fits)
    ]
