"""Moments, Sobol indices and main effects of a predictor under a distribution of its inputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.predictor import Part, Predictor
from adaptive_misc.surrogate.sobol import SobolIndices, sobol_indices
from adaptive_misc.variables.law import InputLaw


class Statistics(Protocol):
    """The last axis of each result is that of the q outputs."""

    @property
    def mean(self) -> Array: ...

    @property
    def variance(self) -> Array: ...

    def sobol(self, names: Sequence[str], scalar: bool) -> SobolIndices: ...

    def main_effect(self, variable: int, values: Array) -> Array: ...


def statistics_of(predictor: Predictor, law: InputLaw | None) -> Statistics:
    """With `law` None, under the independent inputs in which the predictor's expansions are orthonormal."""
    return Exact(predictor.parts)


@dataclass(frozen=True)
class Exact:
    """From the coefficients of expansions in functions that are orthonormal under independent inputs."""

    parts: Sequence[Part]

    def _gathered(self, each: Callable[[Expansion], Array]) -> Array:
        found = np.concatenate([each(expansion) for _, expansion in self.parts], axis=-1)
        return found[..., np.argsort(np.concatenate([outputs for outputs, _ in self.parts]))]

    @property
    def mean(self) -> Array:
        return self._gathered(lambda expansion: expansion.coefficients[0])

    @property
    def variance(self) -> Array:
        return self._gathered(lambda expansion: np.sum(expansion.coefficients[1:] ** 2, axis=0))

    def sobol(self, names: Sequence[str], scalar: bool) -> SobolIndices:
        return sobol_indices(names, self.parts, scalar)

    def main_effect(self, variable: int, values: Array) -> Array:
        def effect(expansion: Expansion) -> Array:
            tree = expansion.products
            own = np.flatnonzero((tree.parent == 0) & ((tree.variable == variable) | (tree.degree == 0)))
            return expansion.bases[variable].polynomials(values)[tree.degree[own]].T @ expansion.coefficients[own]

        return self._gathered(effect)
