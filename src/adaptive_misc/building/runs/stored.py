"""Which of the runs that a store or the user holds a build can use, as its reserve."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.building.runs.given import Given
from adaptive_misc.building.runs.table import Reserve, Results
from adaptive_misc.building.state import State
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.runner import Finished, StoredRun
from adaptive_misc.surrogate.runs import Runs

MOST_SPREAD = 20_000  # points that are looked for among the stored ones


def results_of(state: State, ended: Sequence[StoredRun | Finished]) -> Results:
    """All are runs of the build's models."""
    positions = {alpha: state.levels.position(alpha) or () for alpha in {each.alpha for each in ended}}
    runs = Runs.listed([(positions[each.alpha], each.point) for each in ended], state.space.inputs)
    good = {row: each.result for row, each in enumerate(ended) if isinstance(each.result, Run)}
    y, seconds = np.full((len(runs), next((run.value.size for run in good.values()), 1)), np.nan), np.zeros(len(runs))
    if good:
        y[list(good)] = np.reshape([run.value for run in good.values()], (len(good), -1))
        seconds[list(good)] = [run.seconds for run in good.values()]
    failures = {row: each.result for row, each in enumerate(ended) if isinstance(each.result, ModelError)}
    return Results(replace(runs, y=y), seconds, failures)


def usable(state: State, stored: Sequence[StoredRun], given: Given | None, *, with_failures: bool) -> list[StoredRun]:
    """The stored runs that the build may take. One that takes them unasked gets the first, up to its limits."""
    options, positions = (
        state.options,
        {alpha: state.levels.position(alpha) for alpha in {each.alpha for each in stored}},
    )
    found = [
        each for each in stored if positions[each.alpha] is not None and (with_failures or isinstance(each.result, Run))
    ]
    if not found:
        return []
    runs = Runs.listed([(positions[each.alpha] or (), each.point) for each in found], state.space.inputs)
    is_kept = _is_possible(state, runs.z)
    if given:
        is_kept &= ~np.isin(_snapped(state, runs).keys, _snapped(state, given.runs).keys)
    found, runs = [each for each, keep in zip(found, is_kept, strict=True) if keep], runs.select(is_kept)
    if options.is_grid_only or not found:
        return found
    spent, work = 0.0, np.array([each.result.seconds if isinstance(each.result, Run) else 0.0 for each in found])
    if not state.costs.measured:
        work = np.array(list(map(state.costs, runs.models)))[runs.model]
        spent = sum(len(rows) * state.costs(position) for position, rows in given.runs.rows.items()) if given else 0.0
    count: float = int(np.searchsorted(spent + np.r_[0, np.cumsum(work)], (options.max_work or math.inf) * (1 - 1e-12)))
    count = min(count, (options.max_evaluations or math.inf) - (len(given.runs) if given else 0))
    first_step = state.space.varying + len(state.levels.axes) + 1 if state.grid and not given else 0  # it is never cut
    return found[: int(max(count, first_step))]


def _is_possible(state: State, z: Array) -> BoolArray:
    """Which points (n,) of z (n, d) have values that their fixed and discrete inputs can take."""
    is_possible = np.ones(len(z), dtype=bool)
    for marginal, column in zip(state.marginals.values(), z.T, strict=True):
        if (values := marginal.coordinate.values).size:
            nearest = values[np.searchsorted((values[1:] + values[:-1]) / 2, column)]
            is_possible &= np.abs(column - nearest) <= 64 * np.spacing(np.abs(nearest))
    return is_possible


def _snapped(state: State, runs: Runs) -> Runs:
    """With each value made exactly that of a node or of a spread point, if it is one but for round-off.

    Another processor, or a file, may have changed its last digits.
    """
    z, spread = runs.z.copy(), state.space.place(state.space.uniform(min(2 * len(runs) + 64, MOST_SPREAD), seed=0))
    for axis, (marginal, column) in enumerate(zip(state.marginals.values(), z.T, strict=True)):
        for values in map(np.unique, (spread[:, axis], *([state.grid.inputs.nodes[axis]] if state.grid else []))):
            nearest = values[np.searchsorted((values[1:] + values[:-1]) / 2, column)]
            # A value near zero has the round-off of the input's whole range, unless that spans many decades.
            width = np.abs(column) * 100 if marginal.coordinate.knots.size else abs(marginal.coordinate.scale)
            column[:] = np.where(
                np.abs(column - nearest) <= 64 * np.spacing(np.abs(column)) + 1e-13 * width, nearest, column
            )
    return replace(runs, z=z)


def reserve_of(state: State, stored: Sequence[StoredRun], given: Given | None) -> Reserve | None:
    """The user's runs, and then the stored ones."""
    parts = [Results(given.runs, np.full(len(given.runs), np.nan), given.failures)] if given else []
    if given and state.options.is_grid_only:  # the grid tries again where the user's runs have failed
        parts = [parts[0].select(np.flatnonzero(~given.runs.failed))]
    if not (parts := parts + ([results_of(state, stored)] if stored else [])):
        return None
    first, width = len(parts[0].runs) * bool(given), max(part.runs.y.shape[1] for part in parts)
    runs = Runs.joined([replace(part.runs, y=np.broadcast_to(part.runs.y, (len(part.runs), width))) for part in parts])
    failures = {**parts[0].failures, **{row + first: error for row, error in parts[-1].failures.items() if stored}}
    seconds = np.concatenate([np.asarray(part.seconds) for part in parts])
    is_other_law = np.array([False] * first + [each.is_other_law for each in stored])
    return Reserve(Results(_snapped(state, runs), seconds, failures), np.arange(len(runs)) >= first, is_other_law)
