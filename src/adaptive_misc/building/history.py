"""From a build's steps to its surrogate: what stood for each output after each, and what the runs showed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.building.auto.choice import Entry
from adaptive_misc.building.auto.verdict import Verdict
from adaptive_misc.building.ledger import Ledger
from adaptive_misc.collocation.default.engine import GridResult
from adaptive_misc.regression.ladder import ENOUGH
from adaptive_misc.surrogate.record import INTERPOLANT, Fit, Retired, Skipped, Validation
from adaptive_misc.surrogate.terms import Products, Terms
from adaptive_misc.variables.levels import Levels

MOST_VALIDATED = 1000  # runs


@dataclass(frozen=True)
class History:
    """Steps are the build's, and models count as in its ledger."""

    terms: Terms
    error_estimates: Array  # (steps, q)
    sources: IntArray  # (steps, q)
    fits: tuple[Fit, ...]
    skipped: tuple[Skipped, ...]
    retired: tuple[Retired, ...]


def history(entries: Sequence[Entry], grid: GridResult | None, ledger: Ledger, levels: Levels, outputs: int) -> History:
    grid_steps = np.array([entry.grid_step for entry in entries])
    estimates, sources = np.zeros((len(entries), outputs)), np.full((len(entries), outputs), INTERPOLANT)
    zero = np.zeros(1, dtype=np.intp)
    terms = Terms(Products(zero, zero, zero), zero, zero + 1, zero, np.zeros((1, outputs)))
    skipped: tuple[Skipped, ...] = ()
    retired: tuple[Retired, ...] = ()
    if grid:
        steps = np.searchsorted(grid_steps, np.arange(grid_steps[-1] + 1)) + 1  # the build's, for each of the grid's
        models = np.array([ledger.number(position) for position in grid.models])
        terms = replace(grid.terms, step=steps[grid.terms.step], model=models[grid.terms.model])
        skipped = tuple(each._replace(step=int(steps[each.step])) for each in grid.skipped)
        retired = tuple(each._replace(step=int(steps[each.step])) for each in grid.retired)
        estimates = grid.error_estimates[np.maximum(grid_steps - 1, 0)]

    fits: list[Fit] = []
    starts = [step for step, entry in enumerate(entries) if not step or entry.verdict is not entries[step - 1].verdict]
    for start, end in zip(starts, [*starts[1:], len(entries)], strict=True):
        if (verdict := entries[start].verdict) is None:
            continue
        if verdict.grid:
            estimates[start:end] *= (verdict.grid.error + 1e-300) / (verdict.grid.forecast + 1e-300)
            estimates[start] = verdict.grid.error
        for fit in verdict.fits:
            if len(own := fit.outputs[verdict.uses_fit[fit.outputs]]):
                sources[start:end, own], estimates[start:end, own] = len(fits), verdict.error[own]
                fits.append(fit.result)
    if verdict := entries[-1].verdict:
        dropped = {(each.axis, each.level) for each in retired}
        retired += tuple(each for each in _unused(verdict, levels, len(entries)) if each[:2] not in dropped)
    return History(terms, estimates, sources, tuple(fits), skipped, retired)


def _unused(verdict: Verdict, levels: Levels, step: int) -> list[Retired]:
    """The coarse levels that no output's regression has a use for."""
    ladders = [fit.ladder for fit in verdict.fits if verdict.uses_fit[fit.outputs].any()]
    if not ladders or any(len(ladder.stages[ladder.start].residuals) < ENOUGH for ladder in ladders):
        return []
    if not verdict.uses_fit.all() and verdict.grid:
        return []
    return [
        Retired(setting, axis.values[level], step, "the finer levels are fitted better without it")
        for setting, axis in enumerate(levels.axes)
        for level in sorted({position[setting] for position in ladders[0].stages})
        if all(level < ladder.start[setting] for ladder in ladders)
    ]


def validation(verdict: Verdict, ledger: Ledger) -> Validation | None:
    """The runs off the grid, of the models that count, beside their predictions (n, q)."""
    actual, predicted = [], []
    for position, (_, y) in ledger.runs().items():
        residuals = (verdict.grid.residuals if verdict.grid else {}).get(position, np.full(y.shape, np.nan)).copy()
        for fit in verdict.fits:
            used = verdict.uses_fit[fit.outputs]
            counts = position in fit.ladder.differences
            residuals[:, fit.outputs[used]] = fit.ladder.residuals[position][:, used] if counts else np.nan
        rows = ledger.off_grid(position) & np.isfinite(residuals).all(axis=1)
        actual.append(y[rows])
        predicted.append(y[rows] - residuals[rows])
    both = [np.concatenate(each)[-MOST_VALIDATED:] for each in (actual, predicted)]
    return Validation(*both) if len(both[0]) else None


def value_range(runs: Mapping[tuple[int, ...], tuple[Array, Array]]) -> Array:
    """The least and the largest value (2, q)."""
    values = np.concatenate([y for _, y in runs.values()])
    return np.array([np.nanmin(values, axis=0), np.nanmax(values, axis=0)])
