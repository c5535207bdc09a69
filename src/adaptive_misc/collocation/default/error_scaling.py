"""Correct the forecast error by how well it has done so far.

The forecast adds surpluses in squares, although those of one sign add up, and it sees one layer of indices.
Both show in hindsight: the distance from an earlier surrogate to a much better one is the earlier one's error.
"""

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.expansion import ChangeOfBasis
from adaptive_misc.surrogate.terms import Terms

SPACING = 1.4  # the growth in the number of terms from one checkpoint to the next
MUCH_BETTER = 3.0  # as a ratio of forecast errors
FACTORS = (0.3, 10.0)  # beyond these, the past is no guide


def correction(change: ChangeOfBasis, terms: Terms, forecast: Array) -> Array:
    """For each step (steps, q), the factor that the forecast errors (steps, q) up to it were seen to need."""
    steps, outputs = forecast.shape
    counts = np.searchsorted(terms.step, np.arange(steps) + 1, "right")
    spans = np.floor(np.log(counts) / np.log(SPACING))
    checkpoints = np.union1d(np.unique(spans, return_index=True)[1], [steps - 1])
    stage = np.searchsorted(checkpoints, terms.step - 1)
    shape = (len(terms.products.parent), len(checkpoints))
    factors = np.empty((len(checkpoints), outputs))
    for output, coefficient in enumerate(terms.coefficient.T):
        added = np.bincount(terms.product * shape[1] + stage, coefficient, shape[0] * shape[1]).reshape(shape)
        added = change(added)
        factors[:, output] = _factors(added.T @ added, forecast[checkpoints, output])
    return factors[np.searchsorted(checkpoints, np.arange(steps), "right") - 1]


def _factors(gram: Array, forecast: Array) -> Array:
    """From the inner products (k, k) of what was added up to each checkpoint, and the forecasts (k,) there."""
    factors = np.ones(len(forecast))
    for now in range(1, len(forecast)):
        worse: IntArray = np.flatnonzero(forecast[:now] > MUCH_BETTER * forecast[now])
        then = worse[-1] if len(worse) else np.argmax(forecast[:now])
        if forecast[then] > 1.5 * forecast[now]:
            distance = np.sqrt(abs(gram[then + 1 : now + 1, then + 1 : now + 1].sum()))
            factors[now] = distance / (forecast[then] - forecast[now])
    return np.clip(factors, *FACTORS)
