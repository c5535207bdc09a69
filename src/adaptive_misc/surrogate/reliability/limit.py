"""Limits on outputs, alone or joined, and their margins as numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from numbers import Real

import numpy as np

from adaptive_misc.aliases import Array, IntArray

GOAL = "the probability that"  # starts the description of a goal that is a limit

# The number of a threshold, or a pair: whether any of its parts will do (or else all are needed), and those parts.
type Tree = int | tuple[bool, tuple[Tree, ...]]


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


class Limit:
    """The event that an output is `above` one value, `below` one, or between the two.

    With `above` the larger, it is that of being outside them. The values themselves do not count. A model with one
    output needs no name for it. `a | b` is either event and `a & b` is both, and they nest.
    """

    def __init__(self, output: str | None = None, *, above: float | None = None, below: float | None = None) -> None:
        if output is not None and not isinstance(output, str):
            raise TypeError(f"a limit starts with an output's name, as in Limit('stress', above=3e8), not {output!r}")
        if above is None and below is None:
            raise TypeError("give a limit: above=, below= or both")
        self.output, self.above, self.below = output, _number(above), _number(below)
        if above == below:
            raise ValueError(f"above and below are both {above}")

    @property
    def singles(self) -> tuple["Limit", ...]:
        """The limits on one output each that this is made of."""
        return (self,)

    def widened(self, amounts: Mapping[str | None, float]) -> "Limit":
        """The event with each output's values moved by its amount, so that it is likelier; if negative, rarer."""
        amount = amounts[self.output]
        above = None if self.above is None else self.above - amount
        below = None if self.below is None else self.below + amount
        if above is not None and below is not None and self._is_outside != (above > below):
            # The two values have met: everything is outside them, or nothing between.
            return Limit(self.output, above=-math.inf if self._is_outside else math.inf)
        return Limit(self.output, above=above, below=below)

    def event(self, outputs: Sequence[str]) -> "Event":
        """This limit for a model with these outputs."""
        thresholds: list[tuple[int, float, float]] = []
        tree = self._tree(outputs, thresholds)
        column, sign, value = map(np.array, zip(*thresholds, strict=True))
        return Event(*np.unique(column, return_inverse=True), sign, value, tree)

    @property
    def _is_outside(self) -> bool:
        return self.above is not None and self.below is not None and self.above > self.below

    def _tree(self, outputs: Sequence[str], thresholds: list[tuple[int, float, float]]) -> Tree:
        if self.output is None and len(outputs) > 1:
            raise ValueError(f"name the output that the limit is on, such as {outputs[0]!r}")
        column, first = columns_of(outputs, self.output).item(), len(thresholds)
        thresholds += [(column, sign, at) for sign, at in ((-1.0, self.above), (1.0, self.below)) if at is not None]
        return first if len(thresholds) == first + 1 else (self._is_outside, (first, first + 1))

    def __or__(self, other: "Limit") -> "Limit":
        return Joined(True, self, other) if isinstance(other, Limit) else NotImplemented

    def __and__(self, other: "Limit") -> "Limit":
        return Joined(False, self, other) if isinstance(other, Limit) else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("join limits with | and &, not with `or` and `and`")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Limit) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        given = [f"{key}={at!r}" for key, at in (("above", self.above), ("below", self.below)) if at is not None]
        return f"Limit({', '.join([repr(self.output)] * (self.output is not None) + given)})"

    def __str__(self) -> str:
        name = self.output or "the output"
        if self.above is None or self.below is None:
            return f"{name} < {self.below:.10g}" if self.above is None else f"{name} > {self.above:.10g}"
        if self._is_outside:
            return f"{name} is outside {self.below:.10g} to {self.above:.10g}"
        return f"{self.above:.10g} < {name} < {self.below:.10g}"


class Joined(Limit):
    """Any of `parts`, or all of them."""

    def __init__(self, is_any: bool, *parts: Limit) -> None:
        self.output, self.above, self.below, self.is_any = None, None, None, is_any
        groups = (each.parts if isinstance(each, Joined) and each.is_any == is_any else (each,) for each in parts)
        self.parts: tuple[Limit, ...] = sum(groups, ())

    @property
    def singles(self) -> tuple[Limit, ...]:
        return sum((part.singles for part in self.parts), ())

    def widened(self, amounts: Mapping[str | None, float]) -> Limit:
        return Joined(self.is_any, *(part.widened(amounts) for part in self.parts))

    def _tree(self, outputs: Sequence[str], thresholds: list[tuple[int, float, float]]) -> Tree:
        return self.is_any, tuple(part._tree(outputs, thresholds) for part in self.parts)

    def __repr__(self) -> str:
        texts = (f"({part!r})" if isinstance(part, Joined) else repr(part) for part in self.parts)
        return (" | " if self.is_any else " & ").join(texts)

    def __str__(self) -> str:
        texts = (f"({part})" if isinstance(part, Joined) else str(part) for part in self.parts)
        return (" or " if self.is_any else " and ").join(texts)


def _number(value: float | None) -> float | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, Real)):
        raise TypeError(f"a limit must be a number, not {value!r}")
    if value is not None and math.isnan(value):
        raise ValueError("a limit must be a number, not NaN")
    return None if value is None else float(value)


@dataclass(frozen=True)
class Event:
    """A limit as t thresholds on the outputs `columns` (c,). A margin is negative where its threshold is passed.

    Threshold i is at `value[i]` on output `columns[which[i]]`. Its `sign[i]` is 1 for "below" and -1 for "above".
    """

    columns: IntArray
    which: IntArray
    sign: Array
    value: Array
    tree: Tree

    def margins(self, y: Array) -> Array:
        """Shape (n, t), from the values (n, c)."""
        return self.sign * (y[:, self.which] - self.value)

    def combine(self, margins: Array) -> Array:
        """The event's own margin (n,), from those of its thresholds (n, t), each in any unit."""
        return _combine(self.tree, margins)

    def opposite(self) -> "Event":
        return replace(self, sign=-self.sign, tree=_opposite(self.tree))

    def branches(self) -> list["Event"]:
        """Events of which any will do."""
        if isinstance(self.tree, int) or not self.tree[0]:
            return [self]
        return [branch for part in self.tree[1] for branch in replace(self, tree=part).branches()]


def _combine(tree: Tree, margins: Array) -> Array:
    if isinstance(tree, int):
        return margins[:, tree]
    return reduce(np.minimum if tree[0] else np.maximum, (_combine(part, margins) for part in tree[1]))


def _opposite(tree: Tree) -> Tree:
    return tree if isinstance(tree, int) else (not tree[0], tuple(map(_opposite, tree[1])))
