"""The warnings of a build that do not follow from its record: of its runs, its levels and how it ended."""

from collections.abc import Iterator

import numpy as np

from adaptive_misc.building.protocols import Conclusion
from adaptive_misc.building.selection import Selection
from adaptive_misc.building.state import State
from adaptive_misc.regression import suspects
from adaptive_misc.regression.failures import broken_models, failing_models, failing_share
from adaptive_misc.surrogate.record import Findings
from adaptive_misc.surrogate.summary import listed, named

CHECKING_RUNS = 2  # of the finest model, away from the centre
DECLARE = 'give NaN for such a run, or let the model raise an error, and pass on_failure="skip" to a build'


def notes(state: State, conclusion: Conclusion, stop_reason: str | None, findings: Findings) -> Iterator[str]:
    selection = conclusion.selection
    yield from _of_the_end(state, selection, stop_reason)
    yield from _of_failed_runs(state, findings)
    if not state.options.is_algorithm_1:
        yield from _of_the_finest_level(state)
    if selection and selection.fits:
        yield from _of_suspect_runs(state, selection)
    if conclusion.goal:
        yield from conclusion.goal[1].notes
    elif selection:
        used = [fit.models for fit in selection.fits if selection.uses_fit[fit.outputs].any()]
        yield from dict.fromkeys(note for fit in used for note in fit.levels[fit.start].notes)
    if state.reserve and (other := state.reserve.taken()[1]):
        yield (
            f"{other} stored runs were made under other distributions of the inputs. They were used, and count toward "
            "the limits; the error estimate is for today's distributions"
        )
    if state.reserve and (unused := state.reserve.unused()):
        yield f'{unused} given runs were not used: they are off the grid, and only method="auto" can use those'


def _of_the_end(state: State, selection: Selection | None, stop_reason: str | None) -> Iterator[str]:
    tol, reserve = state.options.tol, state.reserve
    if tol is not None and stop_reason in ("stalled", "limit of evaluations"):
        yield f"tol={tol} was not reached: {stop_reason}"
    if tol is not None and selection and stop_reason == "noise":
        noise = selection.noise / (selection.deviation + 1e-300)
        yield (
            f"tol={tol} was not reached: it is below the noise of {named(state.outputs, noise > tol)}, which is "
            f"{noise.max():.2g} of the standard deviation, or below detail too fine to tell from noise. More runs "
            "would only average it out: to go on, give a limit on work and no tol"
        )
    is_limit = stop_reason in ("max_work", "max_evaluations") and not state.options.is_grid_only
    if is_limit and reserve and not reserve.taken()[0] and len(state.table) == len(reserve.is_left):
        yield f"no run was made: the given runs count toward {stop_reason}, and they reach it"


def _of_failed_runs(state: State, findings: Findings) -> Iterator[str]:
    if not state.table.failures:
        return
    runs, alpha = state.table.runs, state.levels.alpha
    if broken := list(map(alpha, broken_models(runs))):
        yield f"the models {broken!r:.200} were left out, since all their runs failed: their effect is missing"
    if not findings.failing and (region := state.regression.failing(runs)):
        yield (
            f"only the coarser models {list(map(alpha, failing_models(runs)))!r:.200} have failed, at about "
            f"{100 * failing_share(state.space, region):.2g}% of the inputs. The finest that was run has not, but may "
            "not have been run there"
        )


def _of_the_finest_level(state: State) -> Iterator[str]:
    runs, finest, alpha = state.table.runs, state.levels.finest, state.levels.alpha
    top = tuple(map(max, zip(*runs.rows, strict=True)))
    if not finest or not any(finest):
        if (
            finest is None
            and not state.options.max_work
            and not state.options.max_evaluations
            and not state.options.tol
        ):
            yield f"there are no runs finer than {alpha(top)}, so the finest level's difference is a guess"
        return
    z, y = runs.of(finest)
    centre = state.grid.inputs.centre if state.grid else np.nan
    count = np.count_nonzero((z != centre).any(axis=1) & ~np.isnan(y[:, 0]))
    advice = "Raise the budget, add runs of it, or compare a few with the surrogate's predictions"
    if top != finest:
        yield f"there are no runs finer than {alpha(top)}, so the finest level's difference is a guess. {advice}"
    elif count < CHECKING_RUNS:
        yield (
            f"the finest model {alpha(finest)} has had {len(z)} run{'s' * (len(z) != 1)}, too few to check that it "
            f"behaves as the coarser ones foretell. The error estimate assumes so. {advice}"
        )


def _of_suspect_runs(state: State, selection: Selection) -> Iterator[str]:
    runs, found = state.table.runs, {False: {}, True: {}}
    for fit in selection.fits:
        for screened in fit.models.runs.values() if selection.uses_fit[fit.outputs].any() else ():
            oddness = np.abs(screened.y - np.median(screened.y, axis=0))
            for own in np.flatnonzero(screened.is_aside):
                found[bool(screened.is_glitch[own])].setdefault(screened.rows[own], fit.outputs[oddness[own].argmax()])

    def described(row: int, output: int) -> str:
        model = f" of model {state.levels.alpha(runs.models[runs.model[row]])}" * bool(state.levels.axes)
        point = ", ".join(f"{each:.6g}" for each in runs.z[row, :8]) + ", ..." * (runs.z.shape[1] > 8)
        return f"run {row + 1}{model} at ({point}) with {state.outputs[output]} = {runs.y[row, output]:.6g}"

    for is_glitch, rows in found.items():
        if which := listed([described(*each) for each in sorted(rows.items())], str):
            yield (
                f"the fit cannot reproduce {len(rows)} suspect run{'s' * (len(rows) > 1)}, and leaves out {which}. "
                + (
                    "A run beside each gave an ordinary value, so look for a fault of the solver"
                    if is_glitch
                    else f"The error is widened there. Look at the solver's output: if it failed, {DECLARE}. If the value "
                    "is right, add runs near it"
                )
            )
    if marks := suspects.marks(runs.y[~runs.failed]):
        (output, value), chosen = next(iter(marks.items())), np.isin(np.arange(len(state.outputs)), list(marks))
        rows = np.flatnonzero(runs.y[:, output] == value)
        yield (
            f"{len(rows)} runs are suspect: they have exactly {value:g} in {named(state.outputs, chosen)}, far from all "
            f"other values (runs {listed([str(row + 1) for row in rows], str)}). If that marks a failed run, {DECLARE}"
        )
