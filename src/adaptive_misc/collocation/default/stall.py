"""The stall test: whether an error has stopped falling as the runs grow."""

from collections.abc import Sequence

import numpy as np

from adaptive_misc.aliases import Array, BoolArray


def has_stalled(counts: Sequence[float] | Array, errors: Array, span: float, factor: float) -> BoolArray:
    """Whether each last one (q,) of the errors (k, q) is above `factor` times what it was at `span` times fewer runs.

    `counts` (k,) are the runs, or the work, at each. With too short a past it is false.
    """
    earlier = int(np.searchsorted(counts, counts[-1] / span, "right"))
    return errors[-1] > factor * errors[earlier - 1] if earlier else np.zeros(errors.shape[1], dtype=bool)
