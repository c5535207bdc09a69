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
GLITCH = "A run beside each gave an ordinary value, so look for a fault of the solver"
UNEXPLAINED = (
    f"The error is widened there. Look at the solver's output: if it failed, {DECLARE}. If the value is right, add "
    "runs near it"
)
IN_A_TAIL = (
    "They lie far out in a tail, perhaps beside a pole, so do not rely on the surrogate there. If an input cannot "
    "take such values, truncate its distribution"
)


def notes(state: State, conclusion: Conclusion, stop_reason: str | None, findings: Findings) -> Iterator[str]:
    selection = conclusion.selection
    yield from _of_the_end(state, selection, stop_reason)
    yield from _of_failed_runs(state, findings)
    if not state.options.is_algorithm_1:
        yield from _of_the_finest_level(state, stop_reason)
    if selection and selection.fits:
        yield from _of_runs_set_aside(state, selection)
        yield from _of_marks(state)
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


def _of_the_finest_level(state: State, stop_reason: str | None) -> Iterator[str]:
    runs, finest, alpha = state.table.runs, state.levels.finest, state.levels.alpha
    top = tuple(map(max, zip(*runs.rows, strict=True)))
    if finest is not None and not any(finest):
        return
    advice = "Raise the budget, add runs of it, or compare a few with the surrogate's predictions"
    if finest != top and (finest or stop_reason == "given runs"):
        yield f"there are no runs finer than {alpha(top)}, so the finest level's difference is a guess. {advice}"
    if finest != top:
        return
    z, y = runs.of(top)
    centre = state.grid.inputs.centre if state.grid else np.nan
    count = np.count_nonzero((z != centre).any(axis=1) & ~np.isnan(y[:, 0]))
    if count < CHECKING_RUNS:
        yield (
            f"the finest model {alpha(top)} has had {len(z)} run{'s' * (len(z) != 1)}, too few to check that it "
            f"behaves as the coarser ones foretell. The error estimate assumes so. {advice}"
        )


def _of_runs_set_aside(state: State, selection: Selection) -> Iterator[str]:
    runs = state.table.runs
    outputs: dict[str, dict[int, int]] = {advice: {} for advice in (GLITCH, UNEXPLAINED, IN_A_TAIL)}  # by row
    for fit in selection.fits:
        for screened in fit.models.runs.values() if selection.uses_fit[fit.outputs].any() else ():
            oddest = fit.outputs[np.abs(screened.y - np.median(screened.y, axis=0)).argmax(axis=1)]
            advice = np.where(
                screened.is_glitch, GLITCH, np.where(state.space.is_likely(screened.z), UNEXPLAINED, IN_A_TAIL)
            )
            for own in np.flatnonzero(screened.is_aside):
                outputs[advice[own]].setdefault(screened.rows[own], oddest[own])

    def described(row: int, output: int) -> str:
        model = f" of model {state.levels.alpha(runs.models[runs.model[row]])}" * bool(state.levels.axes)
        point = ", ".join(f"{each:.6g}" for each in runs.z[row, :8]) + ", ..." * (runs.z.shape[1] > 8)
        return f"run {row + 1}{model} at ({point}) with {state.outputs[output]} = {runs.y[row, output]:.6g}"

    for text, rows in outputs.items():
        if which := listed([described(*each) for each in sorted(rows.items())], str):
            count = f"{len(rows)} suspect run{'s' * (len(rows) > 1)}"
            subject = "overall fit" if state.options.has_goal else "fit"
            yield f"the {subject} cannot reproduce {count}, and leaves out {which}. {text}"


def _of_marks(state: State) -> Iterator[str]:
    runs = state.table.runs
    if marks := suspects.marks(runs.y[~runs.failed]):
        (output, value), chosen = next(iter(marks.items())), np.isin(np.arange(len(state.outputs)), list(marks))
        rows = [str(row + 1) for row in np.flatnonzero(runs.y[:, output] == value)]
        yield (
            f"{len(rows)} runs are suspect: they have exactly {value:g} in {named(state.outputs, chosen)}, far from "
            f"all other values (runs {listed(rows, str)}). If that marks a failed run, {DECLARE}"
        )
