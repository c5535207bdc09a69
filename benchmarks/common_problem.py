"""The problem on which the libraries are compared. NumPy only, so that the peers' environment imports it.

The model is nearly free, so the time of a build is the library's own.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

LEVELS = (range(5),) * 3
FINEST = tuple(axis[-1] for axis in LEVELS)


def model(alpha: Sequence[int], z: Array) -> Array:
    """The values (n,) of the model with settings `alpha` at the points z (n, d) of [-1, 1]^d."""
    s = z @ (1.0 / np.arange(1, z.shape[1] + 1) ** 2)
    bias = sum(4.0 ** -(level + 1) * np.cos(j + s) for j, level in enumerate(alpha, start=1))
    return np.exp(s / 2) * (1 + bias)


def cost(alpha: Sequence[int]) -> float:
    return 2.0 ** sum(alpha)


def validation(d: int) -> tuple[Array, Array]:
    """Random points, and the finest model's values there."""
    z = np.random.default_rng(0).uniform(-1, 1, (1000, d))
    return z, model(FINEST, z)


def error(prediction: Array, truth: Array) -> float:
    """The largest error, as a share of the true values' range."""
    return float(np.max(np.abs(np.reshape(prediction, truth.shape) - truth)) / np.ptp(truth))


class CountedModel:
    """The model with a meter, so that no library's own account of its work is relied on."""

    def __init__(self) -> None:
        self.evaluations = 0
        self.work = 0.0

    def __call__(self, alpha: Sequence[int], z: Array) -> Array:
        self.evaluations += len(z)
        self.work += len(z) * cost(alpha)
        return model(alpha, z)
