"""Moments, Sobol indices and main effects of a predictor under a distribution of its inputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.laws.change import Quadrature, in_law
from adaptive_misc.surrogate.laws.revised import Revised
from adaptive_misc.surrogate.laws.sampled import SampledStatistics
from adaptive_misc.surrogate.predictor import Part, Predictor
from adaptive_misc.surrogate.sobol import SobolIndices, sobol_indices
from adaptive_misc.variables.law import Independent, InputLaw
from adaptive_misc.variables.recovery import quantiles_of


class Statistics(Protocol):
    """The last axis of each result is that of the q outputs."""

    @property
    def mean(self) -> Array: ...

    @property
    def variance(self) -> Array: ...

    @property
    def error(self) -> Array | float:
        """What computing them adds to the surrogate's own RMS error."""

    def sobol(self, names: Sequence[str], scalar: bool) -> SobolIndices: ...

    def main_effect(self, variable: int, values: Array) -> Array: ...


def statistics_of(predictor: Predictor, law: InputLaw | None) -> Statistics:
    """With `law` None, under the independent inputs in which the predictor's expansions are orthonormal."""
    if law is None and predictor.local is None:
        return Exact(predictor.parts)
    revised = Revised.of(law or Independent(tuple(map(quantiles_of, predictor.parts[0][1].bases))))
    if predictor.local or not revised.is_independent:
        return SampledStatistics(predictor, revised)
    changed = {variable: marginal for variable, marginal in enumerate(revised.changed) if marginal}
    return Exact(predictor.parts, changed)


@dataclass(frozen=True)
class Exact:
    """From the coefficients of expansions, rewritten to be orthonormal under the marginals that have `changed`."""

    built: Sequence[Part]
    changed: Mapping[int, Quadrature] = field(default_factory=dict)
    error = 0.0

    @cached_property
    def parts(self) -> Sequence[Part]:
        return [(outputs, in_law(whole, self.changed)) for outputs, whole in self.built] if self.changed else self.built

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
        if variable in self.changed:  # its own marginal does not matter, and a fixed one would have lost its effect
            others = {number: marginal for number, marginal in self.changed.items() if number != variable}
            return Exact(self.built, others).main_effect(variable, values)

        def effect(expansion: Expansion) -> Array:
            tree = expansion.products
            own = np.flatnonzero((tree.parent == 0) & ((tree.variable == variable) | (tree.degree == 0)))
            return expansion.bases[variable].polynomials(values)[tree.degree[own]].T @ expansion.coefficients[own]

        return self._gathered(effect)
