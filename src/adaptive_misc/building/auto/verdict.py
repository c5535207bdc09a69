"""Set the interpolant and the regression against each other, output by output, at the runs off the grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.fit import GroupFit
from adaptive_misc.regression.prior.candidates import rms
from adaptive_misc.variables.levels import Position

FEW_MODELS = 4
LOST = 0.6  # of the deviation: an interpolant with a larger error is not waited for, however few its runs
BEHIND = 2.0  # times the regression's error: then the grid has lost
ROUGH = 0.15  # of the deviation: an interpolant with a larger error has yet to show that the model is smooth
PRECISE = 1e-3  # of the deviation: polynomials that fit so well show a smooth model, which the grid serves best
PROMISING = 0.05  # the same, while the grid is on trial
NO_NOISE = 1e-6  # of the deviation: a fit cannot tell less from its own round-off
FLOOR = 1e-5  # of the deviation: a fit with a smaller error is near the least that its round-off allows
JUDGES_TRUSTED = 3  # residuals: fewer say little of a fit with levels
MOSTLY = 0.7  # of the error: the noise that makes an output noisy


class Trial(Enum):
    """How far the grid has had its chance. Its first few dozen runs say little of how fast it will converge."""

    BEGUN = auto()
    OPEN = auto()
    OVER = auto()
    RENEWED = auto()  # there are so many runs that a regression can no longer use them to the full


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


def judge(
    grid: GridState | None,
    fits: Sequence[GroupFit],
    outputs: int,
    trial: Trial,
    *,
    has_gaps: bool,
    is_pair: bool,
) -> Verdict:
    """Outputs without a fit stay with the grid. `has_gaps` says that runs have failed."""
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
            wins = advantage > np.where(is_noisy, 0.6, 1.0)
            share[own] = _scattered_share(grid, fit, (advantage < BEHIND) & ~(is_noisy & wins), trial, has_gaps)
            if len(fit.ladder.stages) > 1:
                # A pair's costly model has few runs, and one that the fit has placed says more than a node.
                least = is_pair * np.where(wins, 1.0, 0.5)
                is_floored = fit.error < FLOOR * fit.deviation  # only the grid can go further
                share[own] = np.where(is_floored, np.minimum(share[own], 0.25), np.maximum(share[own], least))
        uses_fit[own] = wins
        for target, found in zip(
            (error, deviation, noise, is_informative),
            (fit.error, fit.deviation, fit.noise, fit.ladder.is_informative),
            strict=True,
        ):
            target[own[wins]] = found[wins]
    return Verdict(grid, fits, uses_fit, error, deviation, noise, is_informative, share)


def _scattered_share(grid: GridState, fit: GroupFit, keeps_up: BoolArray, trial: Trial, has_gaps: bool) -> Array:
    """For the fit's outputs (k,): 0 if the grid suits them, 1 if it does not, and a half while that is open."""
    ladder, witness = fit.ladder, fit.ladder.witness
    holds_up = keeps_up & (grid.roughness[fit.outputs] < ROUGH)
    if has_gaps:
        return np.where(holds_up, 0.0, 1.0)
    error = witness.relative_error
    is_polynomial = witness.family.squeeze == 0
    is_smooth = is_polynomial & ((witness.noise < MOSTLY * witness.error) | (error < NO_NOISE))
    is_settled = is_smooth & (error < (PROMISING if trial is Trial.OPEN else PRECISE))
    if len(ladder.stages) > 1 and witness is next(iter(ladder.stages.values())):
        # Only the coarsest model has had enough runs. If it is rough, the finer ones may not be, and the grid will
        # drop it. If it is fitted well, what is left is in the few runs of the finer ones, and the fit guides those.
        is_open = ~is_settled | (len(ladder.stages) > FEW_MODELS)
    else:
        holds_up |= is_settled & ((trial is Trial.OPEN) | (grid.roughness[fit.outputs] < PROMISING))
        is_open = is_settled | (is_smooth & (trial is not Trial.OVER) & (error < ROUGH))
        is_open |= grid.is_blind[fit.outputs] & (is_polynomial | ~ladder.is_informative)
    if trial is Trial.BEGUN:
        holds_up, is_open = holds_up | (grid.roughness[fit.outputs] < LOST), np.ones_like(is_open)
    return np.where(holds_up, 0.0, np.where(is_open, 0.5, 1.0))


def _advantage(grid: GridState, fit: GroupFit) -> Array:
    """How many times smaller (k,) the fit's error is: by the two estimates, and by the residuals at the same runs."""
    estimated = (grid.error[fit.outputs] + 1e-300) / (fit.error + 1e-300)
    pairs = [
        np.stack([grid.residuals[position][:, fit.outputs], fit.ladder.residuals[position]], axis=1)
        for position in fit.ladder.differences
        if position in grid.residuals
    ]
    # The finest models' runs say most about the result, and coarser ones only fill up their number.
    both = np.empty((0, 2, len(fit.outputs)))
    while pairs and len(both) < JUDGES_TRUSTED:
        both = np.concatenate([both, (last := pairs.pop())[np.isfinite(last[:, :, 0]).all(axis=1)]])
    if not len(both):
        return estimated
    interpolated, fitted = rms(both / fit.ladder.scale) + 1e-100
    weight = 0.5 * (min(len(both) / JUDGES_TRUSTED, 1.0) if len(fit.ladder.stages) > 1 else 1.0)
    advantage = estimated ** (1 - weight) * (interpolated / fitted) ** weight
    # Residuals of coarser models do not show how well either engine reaches the finest.
    return (
        advantage
        if list(fit.ladder.stages)[-1] in grid.residuals and fit.is_complete
        else np.minimum(advantage, estimated)
    )
