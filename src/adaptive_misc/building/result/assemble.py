"""The surrogate of a build as it stands."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from adaptive_misc.aliases import IntArray
from adaptive_misc.building import round_off
from adaptive_misc.building.protocols import Conclusion
from adaptive_misc.building.result import notes
from adaptive_misc.building.result.history import history
from adaptive_misc.building.result.level_study import LevelStudy
from adaptive_misc.building.selection import Selection
from adaptive_misc.building.state import State
from adaptive_misc.collocation.default.engine import GridCheck, GridResult
from adaptive_misc.regression.failures import failing_models, failing_share
from adaptive_misc.surrogate.predictor import ErrorModel
from adaptive_misc.surrogate.record import Findings, Record, Validation
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.surrogate.surrogate import Surrogate

MOST_VALIDATED, MOST_KEPT = 1000, 20_000  # runs that a surrogate holds: with their predictions, and in all


def assemble(state: State, conclusion: Conclusion, stop_reason: str | None, served: int = 0) -> Surrogate:
    """`served` counts the runs that came from the store without passing through the reserve."""
    table, runs, selection = state.table, state.table.runs, conclusion.selection
    check = grid = None
    if engine := state.active_grid:
        check = selection.check if selection and selection.check else engine.check(runs)
        grid = engine.result(check)
    steps = [*state.steps[:-1], replace(state.steps[-1], selection=selection)]
    # Steps after which nothing predicted the outputs yet count as part of the first after which something did.
    first = next(number for number, step in enumerate(steps) if step.grid_step or step.selection)
    past = history(steps[first:], grid, runs, state.levels)
    step, model, count, work = (np.array(column) for column in zip(*table.entries, strict=True))
    findings = _findings(state, conclusion, check, grid, served)
    findings = replace(
        findings,
        notes=tuple(notes.notes(state, conclusion, stop_reason, findings)),
        level_report=LevelStudy(table, state.levels, state.orders, past.retired, state.outputs)
        if state.orders
        else None,
    )
    is_constant = round_off.is_constant(runs) | round_off.is_fitted_by_constant(runs, past.error_estimates[-1])
    record = Record(
        alphas=tuple(map(state.levels.alpha, runs.models)),
        run_step=np.clip(step - first, 1, len(steps) - first),
        run_model=model,
        run_count=count,
        run_work=work,
        error_estimates=past.error_estimates,
        sources=past.sources,
        fits=past.fits,
        is_constant=is_constant | (not state.space.varying),
        stop_reason=stop_reason,
        failures=tuple((max(step - first, 1), error) for step, error in table.failures),
        skipped=past.skipped,
        retired=past.retired,
        findings=findings,
    )
    bases = grid.expansion.bases if grid else [each.basis(name, np.eye(1)) for name, each in state.marginals.items()]
    return Surrogate(
        bases, past.terms, record, state.outputs, state.is_scalar, state.law, grid.expansion if grid else None
    )


def _findings(
    state: State, conclusion: Conclusion, check: GridCheck | None, grid: GridResult | None, served: int
) -> Findings:
    runs, selection = state.table.runs, conclusion.selection
    uses_fit = selection.uses_fit if selection else np.zeros(runs.y.shape[1], dtype=bool)
    fits = [fit for fit in selection.fits if uses_fit[fit.outputs].any()] if selection else []
    scatter = np.zeros(len(uses_fit))
    for fit in fits:
        scatter[fit.outputs] = fit.scatter * uses_fit[fit.outputs]

    @cache
    def errors() -> Sequence[ErrorModel]:
        found = [fit.error_model(uses_fit[fit.outputs]) for fit in fits]
        return [*found, grid.error_model(np.flatnonzero(~uses_fit))] if grid and not uses_fit.all() else found

    region = state.regression.failing(runs) if state.table.failures else None
    finest_run = max(runs.rows, key=sum)
    region = region if finest_run in failing_models(runs) or runs.failed[runs.rows[finest_run]].all() else None
    findings = Findings(
        value_range=np.array([np.nanmin(runs.y, axis=0), np.nanmax(runs.y, axis=0)]),
        failing_share=failing_share(state.space, region) if region else 0.0,
        validation=_validation(runs, selection, check),
        runs=runs.select(slice(None) if len(runs) <= MOST_KEPT else _kept(runs)),
        errors=errors,
        scatter=scatter,
        reused=served + (state.reserve.taken()[0] if state.reserve else 0),
        failing=region,
    )
    if not conclusion.goal:
        return findings
    description, review = conclusion.goal
    last = len(runs), state.table.work, review.error, *review.estimate
    rows = [row for row in state.goal_history if row[0] < len(runs) and len(row) == len(last)]
    return replace(findings, local=review.local, goal=description, goal_history=np.array([*rows, last], dtype=float))


def _kept(runs: Runs) -> IntArray:
    """The rows of the finest models' first runs."""
    fineness = np.array([sum(position) for position in runs.models])[runs.model]
    return np.sort(np.argsort(-fineness, kind="stable")[:MOST_KEPT])


def _validation(runs: Runs, selection: Selection | None, check: GridCheck | None) -> Validation | None:
    """The runs off the grid, of the models that count, beside their predictions (n, q)."""
    rows = check.rows if check else np.arange(len(runs))
    residuals = check.residuals.copy() if check else np.empty(runs.y.shape)
    for fit in selection.fits if selection else ():
        assert selection
        used = selection.uses_fit[fit.outputs]
        residuals[:, fit.outputs[used]] = fit.residuals[rows][:, used]
    kept = np.flatnonzero(np.isfinite(residuals).all(axis=1))[-MOST_VALIDATED:]
    return Validation(runs.y[rows[kept]], runs.y[rows[kept]] - residuals[kept]) if len(kept) else None
