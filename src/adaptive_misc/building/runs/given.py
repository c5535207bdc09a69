"""Runs that the user has made elsewhere: check them, and say what is wrong with them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.errors import ModelError
from adaptive_misc.limits import MAX_EVALUATIONS
from adaptive_misc.regression.design import is_new
from adaptive_misc.surrogate.points import SLACK, as_points
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.distributions import Marginal
from adaptive_misc.variables.levels import Levels, Position

type GivenRuns = Mapping[Alpha, tuple[ArrayLike, ArrayLike]]

OUTSIDE = 1e-3  # of an input's range: a point that was printed with few digits may lie so far past a bound
MIXED_UP = 0.05  # of the runs: if fewer lie within an input's range, they are not of that input


@dataclass(frozen=True)
class Given:
    runs: Runs
    shape: tuple[int, ...]  # of one run's value
    outputs: list[str] | None  # the names of a table's columns
    failures: dict[int, ModelError]  # by row


def read_runs(runs: GivenRuns, marginals: Mapping[str, Marginal], levels: Levels, outputs: list[str] | None) -> Given:
    if not isinstance(runs, Mapping):
        raise TypeError(
            f"runs must be a dict {{alpha: (points, values)}}, with alpha = () for one model, not {runs!r:.60}"
        )
    found, shapes = [], set()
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
        found.append(replace(Runs.asked({position: z[keep]}), y=y[keep]))
    if len(shapes) > 1:
        raise ValueError(f"the models' values have different shapes for one run: {sorted(shapes)}")
    if not found or (table := Runs.joined(found)).failed.all():
        raise ValueError("runs holds no run with finite values")
    if len(table) > MAX_EVALUATIONS:
        raise ValueError(f"runs holds {len(table):,} runs, past the limit of {MAX_EVALUATIONS:,}")
    _check_ranges(table.z, marginals)
    failures = {
        row: ModelError(
            "it was given without a finite value", levels.alpha(table.models[table.model[row]]), table.z[row]
        )
        for row in np.flatnonzero(table.failed).tolist()
    }
    return Given(table, shapes.pop(), outputs, failures)


def _position(alpha: Alpha, levels: Levels) -> Position:
    if not isinstance(alpha, tuple) or len(alpha) != len(levels.axes):
        raise ValueError(
            f"runs has the key {alpha!r}, but a key is a tuple with one value for each of the {len(levels.axes)} "
            "entries of levels: () for one model, or ('coarse',) with levels=[['coarse', 'fine']]"
        )
    for value, axis in zip(alpha, levels.axes, strict=True):
        if axis.find(value) < 0:
            raise ValueError(f"runs has the model {alpha!r}, but {value!r} is not among the levels {axis.values!r:.80}")
    return tuple(axis.find(value) for value, axis in zip(alpha, levels.axes, strict=True))


def _points(points: ArrayLike, marginals: Mapping[str, Marginal]) -> Array:
    fixed = {name: marginal.lower for name, marginal in marginals.items() if marginal.lower == marginal.upper}
    z, d = np.array(as_points(points, list(marginals), fixed)), len(marginals)
    z = z.reshape(-1, d) if z.ndim == 1 and (d == 1 or not z.size) else z
    if z.ndim != 2 or z.shape[1] != d:
        raise ValueError(f"the points must have shape (n, {d}), not {z.shape}")
    for row, column in np.argwhere(~np.isfinite(z))[:1]:
        raise ValueError(f"{list(marginals)[column]} is {z[row, column]} at point {row + 1}")
    return z


def _check_ranges(z: Array, marginals: Mapping[str, Marginal]) -> None:
    """Runs from wider bounds are of use, but not those of another input or in other units."""
    for (name, marginal), column in zip(marginals.items(), z.T, strict=True):
        low, high = marginal.from_probability(np.array([1e-15, 1 - 1e-15]))
        slack = OUTSIDE * (high - low) + SLACK * np.abs(column)
        is_inside = (column >= low - slack) & (column <= high + slack)
        if is_inside.mean() < (MIXED_UP if low < high else 1.0):
            wrong = np.flatnonzero(~is_inside)
            raise ValueError(
                f"runs: {name} is {column[wrong[0]]:.12g} at point {wrong[0] + 1}, outside its range [{low:.12g}, "
                f"{high:.12g}], as at {len(wrong)} of {len(z)} points. Check the columns' order and units; "
                "or leave these runs out, or widen the input's distribution"
            )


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
