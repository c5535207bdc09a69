"""End a build on `tol` when each output has met it, or has shown that it cannot."""

import numpy as np

from adaptive_misc.aliases import BoolArray
from adaptive_misc.building import round_off
from adaptive_misc.building.selection import Selection, select
from adaptive_misc.building.state import State
from adaptive_misc.collocation.default.stall import has_stalled

CONFIRMING_RUNS = 6  # off the grid, before a fit's estimate counts


def stop_reason(state: State, selection: Selection, is_confirmed: BoolArray | bool) -> str | None:
    """`is_confirmed` (q,) says for which outputs the grid has ended on `tol` by its own checks."""
    runs, tol, informative = state.table.runs, state.options.tol or 0.0, selection.is_informative
    is_constant = round_off.is_constant(runs)
    is_met = is_constant | is_confirmed
    if selection.fits and (len(selection.check.rows) if selection.check else len(runs)) >= CONFIRMING_RUNS:
        is_met |= selection.relative_error <= tol
    # An output in which nothing shows is named in a warning, and does not hold up the others.
    is_met |= ~informative & (informative & ~is_constant).any()
    if is_met.all():
        return "tol"
    inputs = state.space.varying
    has_enough = len(runs) >= np.where(informative, 30 + 8 * inputs, 200 + 40 * inputs)
    if not (is_met | (selection.is_noisy & has_enough & (selection.noise > tol * selection.deviation))).all():
        return None
    # Noise stays as it is, whereas detail such as a kink shrinks as the runs double.
    half = runs.select(slice(len(runs) // 2))
    earlier = select(
        half, None, None, state.regression.fit(half, np.flatnonzero(~is_met), is_final=True), is_final=False
    )
    errors = np.array([earlier.error, selection.error])
    lasts = has_stalled([1, 2], np.array([earlier.noise, selection.noise]), 2.0, 0.8) & (
        selection.noise < 1.5 * earlier.noise
    )
    trend = errors[1] / (errors.max(axis=0) + 1e-300)
    # A tol is waited for if the error's trend would reach it within eight times the runs.
    return "noise" if (is_met | (lasts & (selection.noise * trend**3 > tol * selection.deviation))).all() else None
