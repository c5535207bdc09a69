"""Model selection: the interpolant against the regression, output by output, at the runs off the grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.collocation.default.engine import GridCheck, GridResult
from adaptive_misc.collocation.default.validation import ALARM, rms
from adaptive_misc.regression.fit import GroupFit
from adaptive_misc.surrogate.errors.bars import without_noise
from adaptive_misc.surrogate.runs import Runs

MOSTLY = 0.7  # of the error: the noise that makes an output noisy
FLOOR = 1e-5  # of the standard deviation: a fit with a smaller error is near the least that its round-off allows


@dataclass(frozen=True)
class Selection:
    """What predicts each output. Arrays have shape (q,).

    `advantage` is the interpolant's error over the fit's: zero without a fit, and infinite without a grid.
    """

    check: GridCheck | None
    fits: Sequence[GroupFit]
    advantage: Array
    uses_fit: BoolArray
    error: Array
    deviation: Array
    noise: Array
    is_informative: BoolArray

    @property
    def relative_error(self) -> Array:
        return self.error / (self.deviation + 1e-300)

    @property
    def is_noisy(self) -> BoolArray:
        return _is_noisy(self.noise, self.error, self.deviation)


def _is_noisy(noise: Array, error: Array, deviation: Array) -> BoolArray:
    return (noise >= MOSTLY * error) & (noise > FLOOR / 10 * deviation)


def select(
    runs: Runs, check: GridCheck | None, grid: GridResult | None, fits: Sequence[GroupFit], *, is_final: bool
) -> Selection:
    """Outputs without a fit stay with the grid. Only a final selection takes the time to expand the fits."""
    error, deviation, noise, advantage = np.zeros((4, runs.y.shape[1]))
    if check:
        error[:], deviation[:] = grid.error_estimates[-1] if grid else check.error, check.deviation
    uses_fit, is_informative = np.zeros(len(error), dtype=bool), np.ones(len(error), dtype=bool)
    for fit in fits:
        own, found = fit.outputs, fit.exact_error() if is_final else fit.error
        if check and grid:  # where two predictions differ by more than the one can be wrong, the other is
            least = np.minimum(without_noise(fit.distance(grid.expansion), 1.5 * found), ALARM * error[own])
            check.observed[own], error[own] = np.fmax(check.observed[own], least), np.fmax(error[own], least)
        advantage[own] = _advantage(runs, check, fit, error[own], found) if check else np.inf
        # Where both errors are mostly the noise, the one that smooths it is the nearer to the truth.
        wins = uses_fit[own] = advantage[own] > np.where(_is_noisy(fit.noise, found, fit.deviation), 0.6, 1.0)
        fitted = found, fit.deviation, fit.noise, fit.models.is_informative
        for target, values in zip((error, deviation, noise, is_informative), fitted, strict=True):
            target[own[wins]] = values[wins]
    return Selection(check, fits, advantage, uses_fit, error, deviation, noise, is_informative)


def _advantage(runs: Runs, check: GridCheck, fit: GroupFit, interpolated: Array, fitted: Array) -> Array:
    """The geometric mean (k,) of two ratios: of the estimates, and of the residuals at the same runs."""
    estimated = np.nan_to_num((interpolated + 1e-300) / (fitted + 1e-300), nan=np.inf)
    residuals = fit.residuals[check.rows]
    # The finest model's runs say most about the result, and coarser ones only make up three.
    fineness = np.array([sum(position) for position in runs.models])[runs.model[check.rows]]
    fineness[np.isnan(residuals[:, 0])] = -1
    if not (rows := (fineness >= np.sort(fineness)[-3:].min(initial=fineness.max(initial=0))) & (fineness >= 0)).any():
        return estimated
    observed = (rms(check.residuals[rows][:, fit.outputs]) + 1e-300) / (rms(residuals[rows]) + 1e-300)
    advantage = np.sqrt(estimated) * np.sqrt(np.nan_to_num(observed, nan=np.inf))
    # Residuals of coarser models do not show how well either engine reaches the finest.
    is_at_finest = fit.is_complete and fineness.max() == max(map(sum, runs.models))
    return advantage if is_at_finest else np.minimum(advantage, estimated)
