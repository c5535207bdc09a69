"""The solver settings that a build may choose from, and what a run of each costs."""

import ast
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from numbers import Real

import numpy as np

from adaptive_misc.aliases import Alpha, Level

# A model by its position on each axis, counted from 0; `Levels.alpha` gives the values that it stands for.
type Position = tuple[int, ...]

ENDLESS = 64  # levels: a setting with more is taken to have no finest


def _plain(value: Level | np.generic | list[Level]) -> Level:
    """The value as a built-in type, which a surrogate file and a run store can hold."""
    plain = value.item() if isinstance(value, np.generic) else value
    if isinstance(plain, tuple | list):
        return tuple(map(_plain, plain))
    if plain is not None and not isinstance(plain, int | float | str):
        raise TypeError(f"a level must be a number, a string or a tuple of those, not {plain!r}")
    return plain


class Axis:
    """The values of one setting, coarse to fine. They are read only as needed, so they may be endless."""

    def __init__(self, values: Iterable[Level]) -> None:
        if isinstance(values, str | Set | Mapping) or not isinstance(values, Iterable):
            raise TypeError(
                f"each entry of levels must list one setting's values in order, as in levels=[[1, 2, 3]]; "
                f"got {values!r}"
            )
        self._source = iter(_fresh(values))
        self.values: list[Level] = []
        if isinstance(values, list | tuple | np.ndarray):
            self.has(len(values))  # a bad value should be refused before any run, not a week later
        if not self.has(0):
            raise ValueError("an entry of levels has no values (an iterator serves one build only)")

    def has(self, position: int) -> bool:
        if position < len(self.values):
            return True
        for value in itertools.islice(self._source, position + 1 - len(self.values)):
            if (value := _plain(value)) in self.values:
                raise ValueError(f"an entry of levels repeats the value {value!r}")
            self.values.append(value)
        return position < len(self.values)

    def find(self, value: Level) -> int:
        """Its position, or -1 if it is not among the first thousand. A step size may differ by round-off."""
        for position in itertools.takewhile(self.has, range(1000)):
            own = self.values[position]
            if own == value or (
                isinstance(own, float) and isinstance(value, float) and math.isclose(own, value, rel_tol=1e-14)
            ):
                return position
        return -1


def _fresh(values: Iterable[Level]) -> Iterable[Level]:
    """A copy of an itertools.count, so that the caller's still starts at its first value next time."""
    if type(values) is itertools.count:
        try:
            return itertools.count(*ast.literal_eval(repr(values)[len("count(") : -1] + ","))
        except (ValueError, SyntaxError):
            pass
    return values


class Levels:
    def __init__(self, levels: Sequence[Iterable[Level]]) -> None:
        if isinstance(levels, str | Mapping | Iterator) or not isinstance(levels, Iterable):
            raise TypeError(f"levels must be a list with one entry for each solver setting, not {levels!r}")
        entries = list(levels)
        # [generator] * 3 holds one generator three times: its axes must share the values that it yields.
        by_identity = {id(entry): entry for entry in entries}
        axes = {identity: Axis(entry) for identity, entry in by_identity.items()}
        self.axes = [axes[id(entry)] for entry in entries]
        self._alphas: dict[Position, Alpha] = {}

    @cached_property
    def finest(self) -> Position | None:
        """None if a setting is endless."""
        return (
            None if any(axis.has(ENDLESS) for axis in self.axes) else tuple(len(axis.values) - 1 for axis in self.axes)
        )

    def position(self, alpha: Alpha) -> Position | None:
        """None if it is not among the models."""
        if len(alpha) != len(self.axes):
            return None
        found = [axis.find(value) for value, axis in zip(alpha, self.axes, strict=True)]
        return None if -1 in found else tuple(found)

    def alpha(self, position: Position) -> Alpha:
        if position not in self._alphas:
            pairs = zip(self.axes, position, strict=True)
            self._alphas[position] = tuple(axis.values[entry] for axis, entry in pairs)
        return self._alphas[position]


class Costs:
    """The cost of one run of each model: given by a function, or the mean of the measured times."""

    def __init__(self, cost: Callable[[Alpha], float] | str | None, levels: Levels) -> None:
        if cost is None:
            cost = "measured" if levels.axes else lambda alpha: 1.0
        if isinstance(cost, str) and cost != "measured":
            raise ValueError(f'cost must be a function of alpha or "measured", not {cost!r}')
        if not isinstance(cost, str) and not callable(cost):
            raise TypeError(f'cost must be a function of alpha or "measured", not {cost!r}')
        self._function = None if isinstance(cost, str) else cost
        self.measured = self._function is None
        self._levels = levels
        self._known: dict[Position, float] = {}
        self._seconds: dict[Position, float] = defaultdict(float)
        self._runs: dict[Position, int] = defaultdict(int)

    def __call__(self, position: Position) -> float:
        if position in self._known:
            return self._known[position]
        if self._function is None:
            return self._guess(position)
        alpha = self._levels.alpha(position)
        value = self._function(alpha)
        if not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise ValueError(f"cost({alpha}) must be a finite number above zero, not {value!r}")
        self._known[position] = float(value)
        return self._known[position]

    def learn(self, position: Position, runs: int, seconds: float) -> float:
        """Take in some runs that took `seconds` together. Returns their work."""
        if runs:
            self._seconds[position] += seconds
            self._runs[position] += runs
            self._known[position] = max(self._seconds[position] / self._runs[position], 1e-9)
        return seconds

    def _guess(self, position: Position) -> float:
        """For a model not yet run: each setting multiplies the cost as it did when refined alone."""
        origin = (0,) * len(position)
        base = guess = self._known.get(origin, 1.0)
        for axis, top in enumerate(position):
            cost, growth = base, 2.0
            for entry in range(1, top + 1):
                known = self._known.get((*origin[:axis], entry, *origin[axis + 1 :]))
                growth = growth if known is None else max(known / cost, 1.0)
                cost *= growth
            guess *= cost / base
        return guess
