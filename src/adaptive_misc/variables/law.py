"""The joint distribution of a surrogate's inputs, as a map from independent standard normals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.variables.joint.correlation import Correlation, normal_correlation, read_correlation
from adaptive_misc.variables.joint.scores import Scores
from adaptive_misc.variables.marginal import Marginal

BLOCK = 8192  # points mapped at a time, so that they stay in the cache


class InputLaw(Protocol):
    @property
    def quantiles(self) -> tuple[Array, ...]:
        """For each input, probabilities and its value at each (2, k)."""

    def from_normal(self, u: Array) -> Array:
        """Inputs (n, d) for independent standard normals (n, d)."""

    def to_normal(self, z: Array) -> Array:
        """The inverse: standard normals (n, d) for inputs (n, d)."""


@dataclass(frozen=True)
class Independent:
    """`quantiles` has each input's `Marginal.quantiles` (2, k)."""

    quantiles: tuple[Array, ...]

    @cached_property
    def scores(self) -> list[Scores]:
        return [Scores(table) for table in self.quantiles]

    def from_normal(self, u: Array) -> Array:
        z = np.empty(u.shape)
        for start in range(0, len(u), BLOCK):
            block = u[start : start + BLOCK].T.copy()
            z[start : start + BLOCK].T[:] = [each.value(row) for each, row in zip(self.scores, block, strict=True)]
        return z

    def to_normal(self, z: Array) -> Array:
        """The normal scores (n, d) of inputs (n, d), within 8 standard deviations."""
        return np.column_stack([each.score(column) for each, column in zip(self.scores, z.T, strict=True)])


@dataclass(frozen=True)
class NormalCopula:
    """Inputs with the correlations `pearson` (d, d). Their normal scores are `factor` (d, d), lower, times u."""

    marginals: Independent
    pearson: Array
    factor: Array

    @property
    def quantiles(self) -> tuple[Array, ...]:
        return self.marginals.quantiles

    def from_normal(self, u: Array) -> Array:
        return self.marginals.from_normal(u @ self.factor.T)

    def to_normal(self, z: Array) -> Array:
        return np.linalg.solve(self.factor, self.marginals.to_normal(z).T).T


def joint_law(marginals: Mapping[str, Marginal], correlation: Correlation = None) -> Independent | NormalCopula:
    """`correlation` has Pearson's: pairs of names, a matrix (d, d), or a DataFrame labelled with some of the names."""
    names = list(marginals)
    independent = Independent(tuple(each.quantiles for each in marginals.values()))
    return correlated(independent, read_correlation(correlation, names), names)


def correlated(marginals: Independent, pearson: Array, names: Sequence[str]) -> Independent | NormalCopula:
    """The law with these marginals and correlations (d, d)."""
    if not np.triu(pearson, 1).any():
        return marginals
    return NormalCopula(marginals, pearson, np.linalg.cholesky(normal_correlation(pearson, marginals.scores, names)))
