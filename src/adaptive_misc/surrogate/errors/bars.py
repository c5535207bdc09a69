"""Error bars on a surrogate's statistics, from the RMS of its error at each point."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from adaptive_misc.aliases import Array


def without_noise(error: Array, noise: Array | float) -> Array:
    return error * np.sqrt(np.maximum(1 - np.square(noise / (error + 1e-300)), 0.0))


@dataclass(frozen=True)
class ErrorBars:
    """Each has the shape of its statistic: a number or (q,), and (d,) or (d, q) for the Sobol indices.

    They hold however the error is spread over the inputs, so the true errors are often several times smaller.
    """

    mean: Array
    standard_deviation: Array
    main: Array
    total: Array

    @classmethod
    def of(cls, error: Array, deviation: Array, main: Array, total: Array) -> Self:
        """The mean and the standard deviation are norms of projections, so they move by the RMS `error` at most.

        A Sobol index is the squared sine of the angle between the output and a subspace, which the error turns.
        """
        turn = np.arcsin(np.minimum(error / (deviation + 1e-300), 1.0))

        def bar(index: Array) -> Array:
            angle = np.arcsin(np.sqrt(np.clip(index, 0.0, 1.0)))
            return np.maximum(
                *(
                    np.abs(np.sin(np.clip(angle + each, 0, np.pi / 2)) ** 2 - np.sin(angle) ** 2)
                    for each in (turn, -turn)
                )
            )

        return cls(error, error, bar(main), bar(total))
