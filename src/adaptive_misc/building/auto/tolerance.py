"""End a build on `tol` when each output has met it, or has shown that it cannot."""

from dataclasses import replace

import numpy as np

from adaptive_misc.aliases import BoolArray
from adaptive_misc.building.auto.verdict import Verdict
from adaptive_misc.building.ledger import Ledger

CONFIRMING_RUNS = 6  # off the grid, before a fit's estimate counts
# Times the noise at half the runs. Noise stays as it is, whereas detail such as a kink comes and goes, and shrinks.
LASTING = 0.8, 1.5
DOUBLINGS = 3  # of the runs: a tol is waited for if the error's trend would reach it so soon


class Tolerance:
    def __init__(self, tol: float, inputs: int, ledger: Ledger) -> None:
        self._tol, self._inputs, self._ledger = tol, inputs, ledger
        self._past: list[tuple[int, Verdict]] = []  # evaluations, and the verdict then

    def stop_reason(self, verdict: Verdict, is_confirmed: BoolArray | bool, is_constant: BoolArray) -> str | None:
        """`is_confirmed` (q,) says for which outputs the grid has ended on `tol` by its own checks."""
        count, is_met = self._ledger.evaluations, is_constant | is_confirmed
        if verdict.fits and self._ledger.off_grid_count >= CONFIRMING_RUNS:
            is_met |= verdict.relative_error <= self._tol
        # An output in which nothing shows is named in a warning, and does not hold up the others.
        is_met |= ~verdict.is_informative & (verdict.is_informative & ~is_constant).any()

        earlier = next((then for runs, then in reversed(self._past) if 1.8 * runs <= count), None)
        self._past.append((count, replace(verdict, grid=None, fits=())))
        if is_met.all():
            return "tol"
        if earlier is None:
            return None
        enough = count >= np.where(verdict.is_informative, 30 + 8 * self._inputs, 200 + 40 * self._inputs)
        lasts = (LASTING[0] * earlier.noise < verdict.noise) & (verdict.noise < LASTING[1] * earlier.noise)
        trend = verdict.error / (np.maximum(earlier.error, verdict.error) + 1e-300)
        is_too_large = verdict.noise * trend**DOUBLINGS > self._tol * verdict.deviation
        return "noise" if (is_met | (verdict.is_noisy & enough & lasts & is_too_large)).all() else None
