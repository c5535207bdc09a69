"""From the residuals of runs that are left out in turn to the error over the inputs' law."""

import numpy as np

from adaptive_misc.aliases import Array, BoolArray


def mean_square(residuals: Array, ratios: Array, modelled: Array, scattered: BoolArray) -> Array:
    """The mean squared error (q,) in predicting a new run.

    Runs are not spread as the inputs are. So `ratios` (n, q) weigh the `residuals` (n, q): each is the variance
    that the prior expects on average, `modelled` (q,), over that which it expects of this residual.
    """
    judges = scattered if scattered.sum() >= 3 else np.ones(len(residuals), dtype=bool)
    squares, count = residuals**2, int(scattered.sum())
    capped = squares * np.minimum(4 * ratios, 1.0)
    weighted = (np.sum((squares * np.minimum(ratios, 10.0))[judges], axis=0) + 2 * modelled) / (judges.sum() + 2)
    found = [
        # Halfway between trusting the prior's weights and trusting the residuals as they are.
        np.sqrt(weighted) * np.sqrt(np.maximum(capped[judges].mean(axis=0), weighted / 10)),
        modelled / 2,
        # Runs on the grid may have met a kink that the few others have not.
        capped.mean(axis=0) * 8 / (count + 24),
        # A prior that was tuned on a handful of runs is no ground for expecting less than they show.
        squares[judges].mean(axis=0) * min(4 / len(residuals), 1.0) ** 2,
        squares[scattered].sum(axis=0) / max(2 * count, 1) * (count < 8),
    ]
    return np.max(found, axis=0)


def inflation(optimism: float, scattered: BoolArray) -> float:
    """The factor on a squared error: tuning flatters residuals, and few runs seldom meet the largest errors."""
    return optimism**2 + 10 / max(int(scattered.sum()), 2)


def believed(error: Array, spread: Array, sufficiency: float) -> Array:
    """With less than enough runs, one of the many priors tried fits well by chance: as much of its digits counts."""
    spread = np.maximum(spread, error) + 1e-300
    return spread * (error / spread) ** min(sufficiency, 1.0)
