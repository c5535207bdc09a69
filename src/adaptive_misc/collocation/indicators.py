"""Indicators for Algorithm 1: Delta E, the gain of a candidate that has been run, worst case over outputs."""

import itertools
from typing import Protocol

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.index_set import ROOT, Index


class Indicator(Protocol):
    """Made after step 1, whose values set each output's scale."""

    def gain(self, node: int) -> float:
        """Delta E of adding the node to the accepted set."""

    def accept(self, node: int) -> None:
        """The node joins the accepted set."""


def _or_one(scale: Array) -> Array:
    return np.where(scale > 0, scale, 1.0)


class Moments:
    """The paper's indicator: kappa |change of mean| / |f00| + (1 - kappa) |change of variance| / f00^2."""

    def __init__(self, hierarchy: Hierarchy, kappa: float) -> None:
        self._hierarchy = hierarchy
        self._rules = hierarchy.grid.inputs.rules
        self._kappa = kappa
        centre, largest = np.abs(hierarchy.surpluses[ROOT]), np.abs(hierarchy.values_of(slice(None))).max(axis=0)
        # An output that vanishes at the centre is measured by its largest value beside the centre.
        self._f00 = _or_one(np.where(centre > 1e-12 * largest, centre, largest))
        self._accepted = np.zeros((1, len(centre)))  # orthonormal coefficients of the accepted set
        self._rows: dict[Index, int] = {(): 0}
        self._rows_of: dict[Index, IntArray] = {}

    def gain(self, node: int) -> float:
        beta = self._hierarchy.beta(node)
        change = self._orthonormal(node, beta)
        gain = self._kappa * np.abs(change[0]) / self._f00
        if self._kappa < 1:
            rows = self._locate(beta)[1:]
            variance_change = np.sum(change[1:] * (2 * self._accepted[rows] + change[1:]), axis=0)
            gain += (1 - self._kappa) * np.abs(variance_change) / self._f00**2
        return float(gain.max())

    def accept(self, node: int) -> None:
        if self._kappa < 1:
            beta = self._hierarchy.beta(node)
            rows = self._locate(beta)
            self._accepted[rows] += self._orthonormal(node, beta)

    def _orthonormal(self, node: int, beta: Index) -> Array:
        """The node's surplus in the orthonormal polynomials of its tensor grid, shape (M_beta, q)."""
        coefficients, outer = self._hierarchy.surpluses[self._hierarchy.rows(node)], 1
        for axis, level in beta:
            synthesis = self._rules[axis].increment(level).synthesis
            coefficients = synthesis.T @ coefficients.reshape(outer, len(synthesis), -1)
            outer *= synthesis.shape[1]
        return coefficients.reshape(outer, -1)

    def _locate(self, beta: Index) -> IntArray:
        """The rows of `_accepted` for the polynomials of a tensor grid."""
        if beta not in self._rows_of:
            factors = [[(axis, degree) for degree in range(self._rules[axis].counts[level])] for axis, level in beta]
            keys = (tuple(factor for factor in product if factor[1]) for product in itertools.product(*factors))
            self._rows_of[beta] = np.array([self._rows.setdefault(key, len(self._rows)) for key in keys])
            if len(self._rows) > len(self._accepted):
                self._accepted = np.pad(self._accepted, ((0, len(self._rows)), (0, 0)))
        return self._rows_of[beta]


class Surplus:
    """The L2 norm of what a candidate adds, over the output's standard deviation in the first step."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        values = hierarchy.values_of(slice(None))
        spread, largest = values.std(axis=0), np.abs(values).max(axis=0)
        self._scale = _or_one(np.where(spread > 1e-12 * largest, spread, largest))

    def gain(self, node: int) -> float:
        surplus = self._hierarchy.surpluses[self._hierarchy.rows(node)]
        return float(np.max(np.linalg.norm(surplus, axis=0) / self._scale))

    def accept(self, node: int) -> None:
        pass
