"""The inputs as a regression sees them: their families of functions, and points that are spread over their laws."""

import itertools
import math
import warnings
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.prior.families import Family
from adaptive_misc.variables.distributions import Marginal

SQUEEZES = (0.0, 0.7, 0.92)
FAR_TAIL = 2e-6  # a run beyond this probability says little about the rest, and may lie beside a pole
REFERENCE_POINTS = 512
FEW_POINTS = 20_000


class Space:
    def __init__(self, marginals: Mapping[str, Marginal]) -> None:
        self._marginals = marginals
        self.inputs = len(marginals)
        self.varying = sum(each.lower < each.upper for each in marginals.values())
        self.enough_runs = 2 * self.varying + 8  # to judge a fit by
        self._references: dict[float, tuple[Array, Array]] = {}

    @cached_property
    def families(self) -> list[Family]:
        return [Family(self._marginals, squeeze) for squeeze in SQUEEZES]

    def uniform(self, count: int, seed: int) -> Array:
        """Scrambled Sobol points (count, d) in the unit cube. More of them begin with the fewer."""
        from scipy.stats import qmc

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of counts that are no power of 2
            return qmc.Sobol(self.inputs, seed=seed).random(count)

    def place(self, u: Array) -> Array:
        """The points (n, d) whose inputs have the probabilities u (n, d)."""
        u = np.clip(u, FAR_TAIL * self._open[0], 1 - FAR_TAIL * self._open[1])
        pairs = zip(self._marginals.values(), u.T, strict=True)
        return np.column_stack([marginal.from_probability(column) for marginal, column in pairs])

    def scaled(self, z: Array) -> Array:
        """The points z (n, d) in coordinates of unit variance, in which distances can be compared."""
        return self.families[1].features(z)[..., 0].T

    def weighted(self, count: int, seed: int) -> tuple[Array, Array]:
        """Points (count, d), half of them drawn toward the ends and tails, and weights (count,) that undo that."""
        u = self.uniform(count, seed)
        u[count // 2 :] = (1 - np.cos(np.pi * u[count // 2 :])) / 2
        drawn = np.exp(np.minimum(-np.log(np.pi * np.sqrt(u * (1 - u)) + 1e-9).sum(axis=1), 200.0))
        return self.place(u), 1 / (1 + drawn) / np.sum(1 / (1 + drawn))

    def reference(self, family: Family) -> tuple[Array, Array]:
        """The features of fixed points, and their weights, that stand for the inputs' law in averages."""
        if family.squeeze not in self._references:
            z, weights = self.weighted(REFERENCE_POINTS, seed=1)
            self._references[family.squeeze] = family.features(z), weights
        return self._references[family.squeeze]

    @cached_property
    def all_points(self) -> Array:
        """Every point (n, d), if the inputs are all discrete and have few; else none."""
        values = [marginal.coordinate.values for marginal in self._marginals.values()]
        if not 0 < math.prod(map(len, values)) <= FEW_POINTS:
            return np.empty((0, self.inputs))
        return np.array(list(itertools.product(*values)))

    @cached_property
    def _open(self) -> BoolArray:
        """Which lower and upper ends (2, d) are tails: beyond `FAR_TAIL` there is still a good part of the range."""
        ends = []
        for marginal in self._marginals.values():
            measure = marginal.measure
            first, low, high, last = np.interp([0, FAR_TAIL, 1 - FAR_TAIL, 1], *measure.quantiles)
            ends.append(np.array([low - first, last - high]) > 0.05 * (high - low))
            ends[-1] &= measure.atoms is None
        return np.transpose(ends)

    @property
    def has_tails(self) -> bool:
        return bool(self._open.any())

    def is_central(self, z: Array) -> BoolArray:
        """Which points (n,) of z (n, d) have no input in a far tail."""
        low, high = self.place(np.repeat([[0.0], [1.0]], self.inputs, axis=1))
        return ~((self._open[0] & (z < low)) | (self._open[1] & (z > high))).any(axis=1)

    def is_scattered(self, z: Array) -> BoolArray:
        """Which points (n,) lie on no line through an earlier one, as grid points do. Only they can judge a fit."""
        scattered = np.ones(len(z), dtype=bool)
        for marginal, column in zip(self._marginals.values(), z.T, strict=True):
            if marginal.measure.atoms is None:
                _, first, counts = np.unique(column, return_index=True, return_counts=True)
                # A probe shares its values with the few runs that follow it up; the centre with far more.
                scattered &= np.isin(np.arange(len(z)), first[(first > 0) | (counts == 1)])
        return scattered
