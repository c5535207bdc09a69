"""What a surrogate predicts at a point, and how sure it is. None of it depends on the inputs' distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.storage.packing import storable

# Some outputs (k,), by their numbers in rising order, and the expansion that predicts them.
type Part = tuple[IntArray, Expansion]


class ErrorModel(Protocol):
    """The error of one engine's predictions."""

    @property
    def outputs(self) -> IntArray:
        """The numbers (k,) of those that it knows of, in rising order."""

    def std(self, z: Array, mean: Array, columns: IntArray) -> Array:
        """The standard deviation (n, c) of the error of `mean` (n, c), for `outputs[columns]` at z (n, d)."""


@storable
@dataclass(frozen=True)
class Uniform:
    """An error whose standard deviation `size` (k,) is the same at all points."""

    outputs: IntArray
    size: Array

    def std(self, z: Array, mean: Array, columns: IntArray) -> Array:
        return np.broadcast_to(self.size[columns], mean.shape)


class LocalFit(Protocol):
    """A closer fit of the region that a goal cares for. Away from it, it hands back what it is given."""

    def mean(self, z: Array, columns: IntArray, mean: Array) -> Array:
        """Its prediction (n, c) of the outputs `columns` (c,) at z (n, d), where the overall fit has `mean`."""

    def predict(self, z: Array, columns: IntArray, mean: Array, std: Array) -> tuple[Array, Array]:
        """The same, and the standard deviation (n, c) of its error."""


@dataclass(frozen=True)
class Predictor:
    """`columns` (c,) are numbers of outputs, and points z (n, d) are taken unchecked."""

    parts: Sequence[Part]
    errors: Sequence[ErrorModel] = ()
    local: LocalFit | None = None

    def mean(self, z: Array, columns: IntArray) -> Array:
        """Shape (n, c)."""
        values = self._overall(z, columns)
        return self.local.mean(z, columns, values) if self.local else values

    def predict(self, z: Array, columns: IntArray) -> tuple[Array, Array]:
        """The mean, and the standard deviation of its error without the model's noise: (n, c) each."""
        mean, std = self._overall(z, columns), np.zeros((len(z), len(columns)))
        for error in self.errors:
            if (own := np.isin(columns, error.outputs)).any():
                part = error.std(z, mean[:, own], np.searchsorted(error.outputs, columns[own]))
                std[:, own] = np.hypot(std[:, own], part)
        return self.local.predict(z, columns, mean, std) if self.local else (mean, std)

    def _overall(self, z: Array, columns: IntArray) -> Array:
        if np.array_equal(columns, self.parts[0][0]):
            return self.parts[0][1](z)
        values = np.empty((len(z), len(columns)))
        for outputs, whole in self.parts:
            if (own := np.isin(columns, outputs)).any():
                values[:, own] = whole.columns(np.searchsorted(outputs, columns[own]))(z)
        return values
