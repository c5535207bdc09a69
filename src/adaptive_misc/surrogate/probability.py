"""The distribution of a surrogate's outputs: samples, quantiles, and probabilities with their intervals."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.reliability.interval import Event, Probability, bias_of, estimate
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.recovery import quantiles_of

BLOCK = 2**22  # numbers held at a time
MOST_NUMBERS = 2**28  # in an array that is handed back
FEWEST_SAMPLES, MOST_SAMPLES = 2**18, 2**23  # that a probability takes by itself


class UnresolvedWarning(UserWarning):
    """A probability that the surrogate or the samples cannot tell to within a factor of two."""


def columns_of(names: Sequence[str], wanted: str | Sequence[str] | None, kind: str = "output") -> IntArray:
    """Where the wanted names are; with None, all."""
    places = {name: place for place, name in enumerate(names)}
    wanted = names if wanted is None else wanted if np.ndim(wanted) else [wanted]  # type: ignore[list-item]
    if not len(wanted):
        raise ValueError(f"name one {kind} or more")
    for name in wanted:
        if name not in places:
            known = ", ".join(map(repr, names[:8])) + ", ..." * (len(names) > 8)
            raise ValueError(f"there is no {kind} {name!r}; the {kind}s are {known}")
    return np.array([places[name] for name in wanted], dtype=np.intp)


def _count(n: int, width: int) -> int:
    if isinstance(n, bool) or not isinstance(n, Real) or not (isinstance(n, Integral) or float(n).is_integer()):
        raise TypeError(f"n must be a whole number, not {n!r}")
    if not 0 < n * width <= MOST_NUMBERS:
        raise ValueError(f"n must be from 1 to {MOST_NUMBERS // width:,}, not {n:,}")
    return int(n)


def _levels(p: ArrayLike) -> Array:
    levels = np.asarray(p, dtype=float)
    if not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"a quantile's level is a probability between 0 and 1, such as 0.95, not {p!r}")
    return levels


class Sampled(ABC):
    """What a surrogate can say by being run at many random inputs. The same seed gives the same answer."""

    names: tuple[str, ...]
    outputs: tuple[str, ...]
    _bases: Sequence[Basis]
    _scalar: bool

    @abstractmethod
    def _predict(self, z: Array, columns: IntArray) -> Array:
        """Some outputs (n, len(columns)) at the points z (n, d)."""

    @property
    @abstractmethod
    def error_estimate(self) -> Array: ...

    @property
    @abstractmethod
    def noise(self) -> Array: ...

    @property
    @abstractmethod
    def validation(self) -> tuple[Array, Array] | None: ...

    @property
    @abstractmethod
    def failing_share(self) -> float | None: ...

    @cached_property
    def _quantiles(self) -> list[Array]:
        return [quantiles_of(basis) for basis in self._bases]

    def _inputs(self, u: Array) -> Array:
        return np.column_stack([np.interp(column, *table) for column, table in zip(u.T, self._quantiles, strict=True)])

    def input_quantile(self, name: str, p: ArrayLike) -> Array:
        """The quantiles of one input, in the shape of p."""
        return np.interp(_levels(p), *quantiles_of(self._bases[columns_of(self.names, name, "input")[0]]))

    def draw(self, n: int, seed: int | np.random.Generator = 0) -> Array:
        """Independent random points (n, d) from the inputs' distribution."""
        return self._inputs(np.random.default_rng(seed).random((_count(n, len(self.names)), len(self.names))))

    def sample(self, n: int, seed: int | np.random.Generator = 0, outputs: Sequence[str] | None = None) -> Array:
        """Predictions (n,) or (n, q) at `draw(n, seed)`; with `outputs`, a column for each of those."""
        columns, random = columns_of(self.outputs, outputs), np.random.default_rng(seed)
        values = np.empty((_count(n, len(columns)), len(columns)))
        size = BLOCK // max(len(self.names), len(columns))
        for start in range(0, len(values), size):
            block = values[start : start + size]
            block[:] = self._predict(self.draw(len(block), random), columns)
        return values[:, 0] if self._scalar and outputs is None else values

    def _even_points(self, n: int, seed: int) -> Iterator[Array]:
        """Blocks of n scrambled Sobol points in all, which err less than independent ones."""
        from scipy.stats import qmc

        size = min(FEWEST_SAMPLES // 4, 2 ** int(math.log2(BLOCK / len(self.names))), 2 ** math.ceil(math.log2(n)))
        sobol = qmc.Sobol(len(self.names), seed=seed)
        for start in range(0, n, size):
            yield self._inputs(sobol.random(size)[: n - start])

    def quantile(
        self, p: ArrayLike, n: int | None = None, seed: int = 0, outputs: Sequence[str] | None = None
    ) -> Array:
        """The quantiles at the levels p, from n samples: the shape of p, then that of `sample` without its first axis.

        By default n leaves a hundred samples or more beyond the most extreme level.
        """
        levels, columns = _levels(p), columns_of(self.outputs, outputs)
        tail = float(np.minimum(levels, 1 - levels).min())
        if n is None:
            usual = np.clip(2**24 / len(self.outputs), 2**14, FEWEST_SAMPLES)
            n = min(2 ** math.ceil(math.log2(max(usual, 100 / tail))), MOST_SAMPLES)
        if (n := _count(n, 1)) * tail < 4:
            raise ValueError(f"{n:,} samples are too few for a quantile with {tail:.3g} beyond it; raise n")
        found = []
        for group in np.array_split(columns, min(math.ceil(len(columns) * n / BLOCK), len(columns))):
            values = np.concatenate([self._predict(z, group).T for z in self._even_points(n, seed)], axis=1)
            found.append(np.quantile(values, levels, axis=1, overwrite_input=True, method="inverted_cdf"))
        quantiles = np.concatenate(found, axis=-1)
        return quantiles[..., 0][()] if self._scalar and outputs is None else quantiles

    def probability(
        self,
        output: str | None = None,
        *,
        above: float | None = None,
        below: float | None = None,
        n: int | None = None,
        seed: int = 0,
    ) -> Probability:
        """The probability that an output is `above` one limit, `below` one, or between the two.

        With `above` the larger, it is that of being outside them. By default, samples are added until they
        matter less than the surrogate's error. A probability that is not resolved raises a warning.
        """
        if output is None and len(self.outputs) > 1:
            raise ValueError(f"name the output, as in probability({self.outputs[0]!r}, above=...)")
        column = columns_of(self.outputs, None if output is None else [output])
        event = Event(above, below)
        error, noise = (np.atleast_1d(each)[column].item() for each in (self.error_estimate, self.noise))
        actual, predicted = self.validation or (np.empty(0), np.empty(0))
        residuals = (actual - predicted).reshape(-1, len(self.outputs))[:, column[0]]
        bias = bias_of(error, noise, residuals[np.isfinite(residuals)])
        blocks: list[Array] = []
        count, due = 0, FEWEST_SAMPLES if n is None else _count(n, 8)
        for z in self._even_points(MOST_SAMPLES if n is None else due, seed):
            blocks.append(self._predict(z, column)[:, 0])
            if (count := count + len(z)) >= due:
                blocks, due = [np.sort(np.concatenate(blocks))], 2 * due
                found, wants_more = estimate(blocks[0], event, error, bias)
                if not wants_more:
                    break
        if (failing := self.failing_share) != 0:
            share = "some" if failing is None else f"about {100 * failing:.2g} %"
            note = f"The model fails for {share} of the inputs; there the surrogate is taken at its word."
            found = replace(found, note=f"{found.note} {note}".strip())
        if not found.resolved:
            warnings.warn(f"The probability for {self.outputs[column[0]]!r}: {found}", UnresolvedWarning, stacklevel=2)
        return found
