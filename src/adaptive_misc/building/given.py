"""Runs that the user has made elsewhere: check them, and say what is wrong with them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.errors import ModelError
from adaptive_misc.limits import MAX_EVALUATIONS
from adaptive_misc.regression.design import is_new
from adaptive_misc.surrogate.points import SLACK, as_points
from adaptive_misc.variables.distributions import Marginal
from adaptive_misc.variables.levels import Levels, Position

type GivenRuns = Mapping[Alpha, tuple[ArrayLike, ArrayLike]]

OUTSIDE = 1e-3  # of an input's range: a point that was printed with few digits may lie so far past a bound
LEVELS_SEARCHED = 1000  # of an endless setting


@dataclass(frozen=True)
class Given:
    runs: dict[Position, tuple[Array, Array]]  # points (n, d) and values (n, q), NaN where a run failed
    shape: tuple[int, ...]  # of one run's value
    outputs: list[str] | None  # the names of a table's columns
    failures: list[ModelError]


def read_runs(runs: GivenRuns, marginals: Mapping[str, Marginal], levels: Levels, outputs: list[str] | None) -> Given:
    if not isinstance(runs, Mapping):
        raise TypeError(
            f"runs must be a dict {{alpha: (points, values)}}, with alpha = () for one model, not {runs!r:.60}"
        )
    found, shapes, failures = {}, set(), []
    for alpha, pair in runs.items():
        position = _position(alpha, levels)
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(f"runs[{alpha!r}] must be a pair (points, values), not {pair!r:.60}")
        try:
            z = _points(pair[0], marginals)
            y, outputs = _values(pair[1], len(z), outputs)
        except (TypeError, ValueError) as error:
            raise (TypeError if isinstance(error, TypeError) else ValueError)(f"runs[{alpha!r}]: {error}") from None
        if not len(z):
            continue
        shapes.add(y.shape[1:])
        y = y.reshape(len(z), -1)
        y[~np.isfinite(y).all(axis=1)] = np.nan
        # A copy of a run adds nothing, and would vouch for it when it is left out. A repeat with another value stays.
        keep = is_new(np.column_stack([z, y]), np.empty((0, z.shape[1] + y.shape[1])))
        found[position] = z, y = z[keep], y[keep]
        failures += [ModelError("it was given without a finite value", alpha, point) for point in z[np.isnan(y[:, 0])]]
    count = sum(len(z) for z, _ in found.values())
    if len(shapes) > 1:
        raise ValueError(f"the models' values have different shapes for one run: {sorted(shapes)}")
    if count == len(failures):
        raise ValueError("runs holds no run with finite values")
    if count > MAX_EVALUATIONS:
        raise ValueError(f"runs holds {count:,} runs, past the limit of {MAX_EVALUATIONS:,}")
    return Given(found, shapes.pop(), outputs, failures)


def _position(alpha: Alpha, levels: Levels) -> Position:
    if not isinstance(alpha, tuple) or len(alpha) != len(levels.axes):
        raise ValueError(
            f"runs has the key {alpha!r}, but a key is a tuple with one value for each of the {len(levels.axes)} "
            "entries of levels: () for one model, or ('coarse',) with levels=[['coarse', 'fine']]"
        )
    for value, axis in zip(alpha, levels.axes, strict=True):
        while value not in axis.values and len(axis.values) < LEVELS_SEARCHED and axis.has(len(axis.values)):
            pass
        if value not in axis.values:
            raise ValueError(f"runs has the model {alpha!r}, but {value!r} is not among the levels {axis.values!r:.80}")
    return tuple(axis.values.index(value) for value, axis in zip(alpha, levels.axes, strict=True))


def _points(points: ArrayLike, marginals: Mapping[str, Marginal]) -> Array:
    fixed = {name: marginal.lower for name, marginal in marginals.items() if marginal.lower == marginal.upper}
    z, d = np.array(as_points(points, list(marginals), fixed)), len(marginals)
    z = z.reshape(-1, d) if z.ndim == 1 and (d == 1 or not z.size) else z
    if z.ndim != 2 or z.shape[1] != d:
        raise ValueError(f"the points must have shape (n, {d}), not {z.shape}")
    for (name, marginal), column in zip(marginals.items(), z.T, strict=True):
        low, high = marginal.from_probability(np.array([0.01, 0.99]))
        slack = OUTSIDE * (high - low) + SLACK * np.abs(column)
        is_inside = (column >= marginal.lower - slack) & (column <= marginal.upper + slack)
        if len(wrong := np.flatnonzero(~(np.isfinite(column) & is_inside))):
            raise ValueError(
                f"{name} is {column[wrong[0]]:.12g} at point {wrong[0] + 1}, outside its range [{marginal.lower:.12g}, "
                f"{marginal.upper:.12g}], as at {len(wrong)} points in all. Check the columns' order and units; "
                "or leave these runs out, or widen the input's distribution"
            )
    return z


def _values(values: ArrayLike, count: int, outputs: list[str] | None) -> tuple[Array, list[str] | None]:
    """The values, (n,) or (n, q), and the outputs' names. A table's columns are matched by name."""
    columns = list(getattr(values, "columns", values if isinstance(values, Mapping) else ()))
    if columns and all(isinstance(name, str) for name in columns):
        outputs = outputs or columns
        if missing := [name for name in outputs if name not in columns]:
            raise ValueError(f"the values have no column {', '.join(map(repr, missing))}")
        values = np.column_stack([values[name] for name in outputs])  # type: ignore[index, call-overload, misc]
    y = np.array(as_points(values, (), {}))
    if y.ndim not in (1, 2) or len(y) != count or 0 in y.shape[1:]:
        raise ValueError(
            f"there are {count} points, so the values must have shape ({count},) or ({count}, q), not {y.shape}"
        )
    return y, outputs
