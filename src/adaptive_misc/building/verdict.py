"""Set the interpolant and the regression against each other, output by output, at the runs off the grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.fit import GroupFit
from adaptive_misc.regression.stage import rms
from adaptive_misc.variables.levels import Position

FEW_JUDGES = 8  # runs off the grid; with fewer, the regression must win by a margin
MARGIN = 1.3
BEHIND = 2.0  # times the regression's error: then the grid has lost
ROUGH = 0.15  # of the deviation: an interpolant with a larger error has yet to show that the model is smooth
PRECISE = 1e-3  # of the deviation: polynomials that fit so well show a smooth model, which the grid serves best
NO_NOISE = 1e-6  # of the deviation: a fit cannot tell less from its own round-off
MOSTLY = 0.7  # of the error: the noise that makes an output noisy


@dataclass(frozen=True)
class GridState:
    """The interpolant now. Shapes are (q,), but for its `residuals` (n, q) at each model's runs, NaN on the grid."""

    forecast: Array  # its own estimate of its error
    error: Array  # that, or more if the runs off the grid show it
    coarsest_error: Array  # against the coarsest model alone
    deviation: Array
    is_blind: BoolArray  # whether it misses something that its own runs do not show
    residuals: Mapping[Position, Array]

    @property
    def relative_error(self) -> Array:
        return self.error / np.maximum(self.deviation + 1e-300, 1e-9 * self.error)

    @property
    def roughness(self) -> Array:
        return self.coarsest_error / np.maximum(self.deviation + 1e-300, 1e-9 * self.coarsest_error)

    @property
    def judges(self) -> int:
        return sum(int(np.isfinite(each[:, 0]).sum()) for each in self.residuals.values())


@dataclass(frozen=True)
class Verdict:
    """What stands for each output after a step, and what it needs next. All arrays have shape (q,)."""

    grid: GridState | None
    fits: Sequence[GroupFit]
    uses_fit: BoolArray
    error: Array
    deviation: Array
    noise: Array
    is_informative: BoolArray
    scattered_share: Array  # of the work that should now go to runs off the grid

    @property
    def relative_error(self) -> Array:
        return self.error / (self.deviation + 1e-300)

    @property
    def is_noisy(self) -> BoolArray:
        return self.uses_fit & (self.noise >= MOSTLY * self.error) & (self.noise > 0)


def judge(grid: GridState | None, fits: Sequence[GroupFit], outputs: int, *, has_gaps: bool, is_large: bool) -> Verdict:
    """Outputs without a fit stay with the grid. `has_gaps` says that runs have failed; `is_large` that there are so
    many runs that a regression can no longer use them to the full."""
    error, deviation = (grid.error.copy(), grid.deviation.copy()) if grid else np.zeros((2, outputs))
    noise, share = np.zeros((2, outputs))
    uses_fit, is_informative = np.zeros(outputs, dtype=bool), np.ones(outputs, dtype=bool)
    for fit in fits:
        own = fit.outputs
        wins, share[own] = np.ones(len(own), dtype=bool), 1.0
        if grid:
            advantage = _advantage(grid, fit)
            is_noisy = (fit.noise >= MOSTLY * fit.error) & (fit.noise > NO_NOISE * fit.deviation)
            # Where both errors are mostly the noise, the one that smooths it is the nearer to the truth.
            wins = advantage > np.where(is_noisy, 0.6, MARGIN if grid.judges < FEW_JUDGES else 1.0)
            ladder = fit.ladder
            coarsest = ladder.stages[ladder.start].error * ladder.scale / (fit.deviation + 1e-300)
            is_polynomial = (ladder.family.squeeze == 0) & (not has_gaps)
            is_smooth = is_polynomial & ~is_noisy
            holds_up = (advantage < BEHIND) & (grid.roughness[own] < ROUGH) & ~(is_noisy & wins)
            # The grid keeps a share while it might outgrow the regression, or is searching out a blind spot.
            on_trial = is_smooth & (is_large or len(ladder.differences) > 1) & (coarsest < ROUGH)
            on_trial |= grid.is_blind[own] & (is_polynomial | ~ladder.is_informative)
            share[own] = np.where(holds_up | (is_smooth & (coarsest < PRECISE)), 0.0, np.where(on_trial, 0.5, 1.0))
        uses_fit[own] = wins
        for target, found in zip(
            (error, deviation, noise, is_informative),
            (fit.error, fit.deviation, fit.noise, fit.ladder.is_informative),
            strict=True,
        ):
            target[own[wins]] = found[wins]
    return Verdict(grid, fits, uses_fit, error, deviation, noise, is_informative, share)


def _advantage(grid: GridState, fit: GroupFit) -> Array:
    """How many times smaller (k,) the fit's error is: by the two estimates, and by the residuals at the same runs."""
    estimated = (grid.error[fit.outputs] + 1e-300) / (fit.error + 1e-300)
    pairs = [
        np.stack([grid.residuals[position][:, fit.outputs], fit.ladder.residuals[position]], axis=1)
        for position in fit.ladder.differences
        if position in grid.residuals
    ]
    both = np.concatenate(pairs) if pairs else np.empty((0, 2, 1))
    both = both[np.isfinite(both[:, :, 0]).all(axis=1)]
    if not len(both):
        return estimated
    interpolated, fitted = rms(both / fit.ladder.scale) + 1e-100
    return np.sqrt(estimated) * np.sqrt(interpolated / fitted)
