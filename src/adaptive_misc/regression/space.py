"""The inputs as a regression sees them: their families of functions, and points that are spread over their law."""

import itertools
import math
import warnings
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.regression.prior.families import WARPINGS, Family, quadratic_family, warped_family
from adaptive_misc.variables.continuous import continuous
from adaptive_misc.variables.distributions import Marginal
from adaptive_misc.variables.law import InputLaw

FAR_TAIL = 2e-6  # no run is placed beyond this probability: it would say little about the rest
FAR_SHARE = 0.15  # of the runs: if more lie beyond it, someone cares for the tails


class Space:
    """`law` is None for independent inputs. The functions are orthonormal under the marginals or `wider` ones."""

    def __init__(
        self,
        marginals: Mapping[str, Marginal],
        law: InputLaw | None = None,
        wider: Mapping[str, Marginal] | None = None,
    ) -> None:
        self.marginals, self.wider, self._law = marginals, wider or {}, law
        self.inputs = len(marginals)
        self.varying = sum(each.lower < each.upper for each in marginals.values())
        self.enough_runs = 2 * self.varying + 8  # to judge a fit by

    @cached_property
    def families(self) -> list[Family]:
        return [warped_family({**self.marginals, **self.wider}, warping) for warping in WARPINGS]

    @cached_property
    def quadratics(self) -> Family:
        return quadratic_family({**self.marginals, **self.wider})

    def covering(self, z: Array) -> "Space":
        """With functions that suit runs at z (n, d), also those outside an input's range or far out in its tails."""
        from scipy import stats

        wider, is_far = {}, self._is_far(z)
        # A grid's nodes go far out by themselves, along lines on which they share their values.
        for column in z.T[[each.measure.atoms is None for each in self.marginals.values()]] if is_far.any() else ():
            _, value, counts = np.unique(column, return_inverse=True, return_counts=True)
            is_far[counts[value] > 1] = False
        for (name, marginal), column, far in zip(self.marginals.items(), z.T, is_far.T, strict=True):
            low, high = marginal.from_probability(np.array([1e-15, 1 - 1e-15]))
            beyond = max(marginal.lower - column.min(), column.max() - marginal.upper)
            if marginal.lower < marginal.upper and (
                beyond > 1e-3 * (high - low) or (far.any() and is_far.any(axis=1).mean() > FAR_SHARE)
            ):
                low, high = min(low, column.min()), max(high, column.max())
                is_log = marginal.coordinate.warp == "log" and low > 0
                wider[name] = continuous(stats.loguniform(low, high) if is_log else stats.uniform(low, high - low))
        return Space(self.marginals, self._law, wider) if wider else self

    def uniform(self, count: int, seed: int) -> Array:
        """Scrambled Sobol points (count, d) in the unit cube. More of them begin with the fewer."""
        from scipy.stats import qmc

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of counts that are no power of 2
            return qmc.Sobol(self.inputs, seed=seed).random(count)

    def place(self, u: Array) -> Array:
        """The points (n, d) of the inputs' law for points u (n, d) in the unit cube."""
        from scipy.special import ndtri

        if self._law:
            return self._law.from_normal(ndtri(np.clip(u, FAR_TAIL, 1 - FAR_TAIL)))
        u = np.clip(u, FAR_TAIL * self._open[0], 1 - FAR_TAIL * self._open[1])
        pairs = zip(self.marginals.values(), u.T, strict=True)
        return np.column_stack([marginal.from_probability(column) for marginal, column in pairs])

    def weighted(self, count: int, seed: int) -> tuple[Array, Array]:
        """Points (count, d), half of them drawn toward the ends and tails, and weights (count,) that undo that."""
        u = self.uniform(count, seed)
        u[count // 2 :] = (1 - np.cos(np.pi * u[count // 2 :])) / 2
        drawn = np.exp(np.minimum(-np.log(np.pi * np.sqrt(u * (1 - u)) + 1e-9).sum(axis=1), 200.0))
        return self.place(u), 1 / (1 + drawn) / np.sum(1 / (1 + drawn))

    @cached_property
    def reference(self) -> tuple[Array, Array]:
        """Fixed points (m, d) and weights (m,) that stand for the inputs' law in averages."""
        return self.weighted(512, seed=1)

    @cached_property
    def scales(self) -> Array:
        """One over each input's spread (d,), or zero for a fixed one. In those units distances can be compared."""
        widths = np.ptp(self._quantiles(0.02), axis=0)
        widths = np.where(widths > 0, widths, np.ptp(self._quantiles(0.0), axis=0))
        return np.divide(4.0, widths, out=np.zeros(self.inputs), where=widths > 0)

    @cached_property
    def all_points(self) -> Array:
        """Every point (n, d), if the inputs are all discrete and have few; else none."""
        values = [marginal.coordinate.values for marginal in self.marginals.values()]
        if not 0 < math.prod(map(len, values)) <= 20_000:
            return np.empty((0, self.inputs))
        return np.array(list(itertools.product(*values)))

    @cached_property
    def _open(self) -> BoolArray:
        """Which lower and upper ends (2, d) are tails: beyond `FAR_TAIL` there is still a good part of the range."""
        ends = []
        for marginal in self.marginals.values():
            measure = marginal.measure
            first, low, high, last = np.interp([0, FAR_TAIL, 1 - FAR_TAIL, 1], *measure.quantiles)
            ends.append((np.array([low - first, last - high]) > 0.05 * (high - low)) & (measure.atoms is None))
        return np.transpose(ends)

    def _quantiles(self, tail: float) -> Array:
        """Each input's values (2, d) that leave this probability below and above."""
        return np.transpose([each.from_probability(np.array([tail, 1 - tail])) for each in self.marginals.values()])

    def _is_far(self, z: Array) -> BoolArray:
        """Which inputs (n, d) of the points z (n, d) lie in a far tail."""
        low, high = self._quantiles(FAR_TAIL)
        return (self._open[0] & (z < low)) | (self._open[1] & (z > high))

    def typicality(self, z: Array) -> Array:
        """For runs at z (n, d), 1 (n,), or less for one so far out in a tail that a sample so large would not be."""
        tails = np.ones(len(z))
        for marginal, column, is_open in zip(self.marginals.values(), z.T, self._open.T, strict=True):
            if is_open.any() and not self.wider:
                below = np.interp(column, *marginal.quantiles[::-1])
                tails = np.minimum(tails, np.array([below, 1 - below])[is_open].min(axis=0))
        return np.minimum(5 * len(z) * tails, 1.0)

    def is_likely(self, z: Array) -> BoolArray:
        """Which points (n,) of z (n, d) have no input in a far tail."""
        return ~self._is_far(z).any(axis=1)
