"""End a build on `tol` when each output has met it, or has shown that it cannot."""

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.building.auto.verdict import Verdict
from adaptive_misc.building.ledger import Ledger

CONFIRMING_RUNS = 6  # off the grid, before a fit's estimate counts
LASTING = 0.75  # of the noise at half the runs. Noise stays; detail that the runs have yet to resolve does not


class Tolerance:
    def __init__(self, tol: float, inputs: int, ledger: Ledger) -> None:
        self._tol, self._inputs, self._ledger = tol, inputs, ledger
        self._noises: list[tuple[int, Array]] = []  # evaluations, and the noise (q,) then

    def stop_reason(self, verdict: Verdict, is_confirmed: BoolArray | bool, is_constant: BoolArray) -> str | None:
        """`is_confirmed` (q,) says for which outputs the grid has ended on `tol` by its own checks."""
        count, is_met = self._ledger.evaluations, is_constant | is_confirmed
        if verdict.fits and self._ledger.off_grid_count >= CONFIRMING_RUNS:
            is_met |= verdict.relative_error <= self._tol
        # An output in which nothing shows is named in a warning, and does not hold up the others.
        is_met |= ~verdict.is_informative & (verdict.is_informative & ~is_constant).any()

        noise = verdict.noise * (verdict.is_noisy & (verdict.noise > self._tol * verdict.deviation))
        enough = count >= np.where(verdict.is_informative, 30 + 8 * self._inputs, 200 + 40 * self._inputs)
        earlier = next((then for runs, then in reversed(self._noises) if 1.8 * runs <= count), 0 * noise)
        self._noises.append((count, verdict.noise))
        if is_met.all():
            return "tol"
        return "noise" if (is_met | (enough & (earlier > 0) & (noise > LASTING * earlier))).all() else None
