"""The joint distribution of a surrogate's inputs, as a map from independent standard normals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from adaptive_misc.aliases import Array


class InputLaw(Protocol):
    @property
    def quantiles(self) -> tuple[Array, ...]:
        """For each input, probabilities and its value at each (2, k)."""

    def from_normal(self, u: Array) -> Array:
        """Inputs (n, d) for independent standard normals (n, d)."""


@dataclass(frozen=True)
class Independent:
    """`quantiles` has each input's `Marginal.quantiles` (2, k)."""

    quantiles: tuple[Array, ...]

    def from_normal(self, u: Array) -> Array:
        from scipy.special import ndtr

        return np.column_stack([np.interp(p, *table) for p, table in zip(ndtr(u).T, self.quantiles, strict=True)])

    @cached_property
    def _inverses(self) -> list[tuple[Array, Array]]:
        """Each input's distinct values, and the middle of the probabilities at which it has each."""
        groups = [np.unique(z, return_inverse=True) for _, z in self.quantiles]
        return [
            (values, np.bincount(group, p) / np.bincount(group))
            for (values, group), (p, _) in zip(groups, self.quantiles, strict=True)
        ]

    def to_normal(self, z: Array) -> Array:
        """The normal scores (n, d) of inputs (n, d), within 8 standard deviations."""
        from scipy.special import ndtri

        p = np.column_stack([np.interp(column, *table) for column, table in zip(z.T, self._inverses, strict=True)])
        return np.clip(ndtri(p), -8.0, 8.0)
