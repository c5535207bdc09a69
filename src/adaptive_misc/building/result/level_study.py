"""Compute the level report from runs of neighbouring levels at the same points, whichever engine asked for them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, Level
from adaptive_misc.building.runs.table import RunTable
from adaptive_misc.collocation.default.levels.extrapolation import HORIZON
from adaptive_misc.surrogate.level_report import LevelEntry, LevelReport, SettingEntry
from adaptive_misc.surrogate.record import Retired
from adaptive_misc.variables.levels import Levels, Position
from adaptive_misc.variables.orders import ALIGNED, observed_order, ratio_of, step_rule, step_sizes

MOST_RUNS = 2000  # of each model, its first
ENOUGH = 5  # points, for an RMS over the inputs
SETTLED = 0.25  # successive orders that differ by more, relatively, have not settled
ROUND_OFF = 1e-13


@dataclass(frozen=True)
class _Convergence:
    note: str
    order: float | None = None
    error: float | None = None


class LevelStudy:
    """It computes only when called: few builds are asked for their report."""

    def __init__(
        self,
        table: RunTable,
        levels: Levels,
        orders: Sequence[float | None],
        retired: Sequence[Retired],
        outputs: Sequence[str],
    ) -> None:
        """`orders` has each setting's given order, or else NaN or None."""
        self._runs, self._models, self._entries = table.runs, table.runs.models, list(table.entries)
        self._values = []
        for axis, top in zip(levels.axes, map(max, zip(*self._models, strict=True)), strict=True):
            self._values.append(axis.values[: top + 1] if axis.has(top + HORIZON + 1) else list(axis.values))
        self._orders = [math.nan if order is None else order for order in orders]
        self._dropped = {(each.axis, each.level): each.reason for each in retired}
        self._outputs = tuple(outputs)

    def __call__(self) -> LevelReport:
        runs = self._runs
        by_point = {
            position: {(runs.z[row] + 0.0).tobytes(): runs.y[row] for row in rows[~runs.failed[rows]][:MOST_RUNS]}
            for position, rows in runs.rows.items()
        }
        return LevelReport(self._outputs, tuple(self._setting(each, by_point) for each in range(len(self._values))))

    def _setting(self, setting: int, by_point: Mapping[Position, Mapping[bytes, Array]]) -> SettingEntry:
        values, count = self._values[setting], len(self._outputs)
        pairs, triples = (
            {top: rows for top in range(len(values)) if len(rows := _shared(by_point, setting, top, depth))}
            for depth in (2, 3)
        )
        changes = {top: np.sqrt(np.mean((rows[:, 1] - rows[:, 0]) ** 2, axis=0)) for top, rows in pairs.items()}
        _, models, runs, work = np.array(self._entries).T
        level_of = np.array([position[setting] for position in self._models])[models.astype(int)]
        runs, work = (np.bincount(level_of, each, len(values)) for each in (runs, work))
        entries = []
        for level, value in enumerate(values):
            change = tuple(changes[level].tolist()) if level in changes else (None,) * count
            dropped = self._dropped.get((setting, value))
            entries.append(LevelEntry(value, round(runs[level]), float(work[level]), change, dropped))
        found = [
            _convergence(_of_output(pairs, output), _of_output(triples, output), values, self._orders[setting])
            for output in range(count)
        ]
        orders, errors, notes = zip(*((each.order, each.error, each.note) for each in found), strict=True)
        return SettingEntry(tuple(entries), values[-1], step_rule(values), orders, errors, notes)


def _shared(by_point: Mapping[Position, Mapping[bytes, Array]], setting: int, top: int, depth: int) -> Array:
    """Values (n, depth, q) of the levels up to `top` at the same points, with the other settings that have most."""
    best: list[list[Array]] = []
    for position, finest in by_point.items():
        if position[setting] == top and len(finest) > len(best):
            line = ((*position[:setting], top - back, *position[setting + 1 :]) for back in reversed(range(depth)))
            runs = [by_point.get(each, {}) for each in line]
            rows = [[each[point] for each in runs] for point in finest if all(point in each for each in runs)]
            best = max(best, rows, key=len)
    return np.array(best)


def _of_output(shared: Mapping[int, Array], output: int) -> dict[int, Array]:
    return {top: rows[..., output] for top, rows in shared.items()}


def _convergence(
    pairs: Mapping[int, Array], triples: Mapping[int, Array], values: Sequence[Level], given: float
) -> _Convergence:
    """For one output, from its values (n, 2) and (n, 3) at successive levels, by the finest of them."""
    if not pairs:
        return _Convergence("no two neighbouring levels were run at the same point")
    sizes = step_sizes(values)
    # A change at the centre alone may vanish by symmetry, so round-off counts only where no larger change follows.
    seen = [top for top, rows in pairs.items() if np.ptp(rows, axis=1).max() > ROUND_OFF * np.abs(rows).max()]
    if not seen or any(top > max(seen) and len(rows) > 1 for top, rows in pairs.items()):
        top = max(pairs)
        return _Convergence(f"levels {values[top - 1]!r} and {values[top]!r} agree at {_points(pairs[top])}", None, 0.0)
    observed = {
        top: observed_order(np.diff(triples[top]).T, sizes[top - 2 : top + 1]) for top in seen if top in triples
    }
    orders = {top: order if alignment > ALIGNED else math.nan for top, (order, alignment) in observed.items()}
    top = max(orders, default=max(seen))
    if orders:
        order = orders[top]
        basis = f"levels {values[top - 2]!r} to {values[top]!r} at {_points(triples[top])}"
        if math.isnan(order):
            return _Convergence(f"no regular convergence over {basis}")
        note = f"from {basis}"
        if top - 1 in orders and not abs(orders[top - 1] / order - 1) < SETTLED:
            note += "; not settled, as the levels before show another"
    elif math.isnan(given):
        return _Convergence("an order needs three neighbouring levels at the same point")
    else:
        order, note = given, "as given: too few levels were run to observe it"

    # The size of the last change comes from a level with enough points, carried up by the ratios.
    start, factor = top, 1.0
    while len(pairs[start]) < ENOUGH and not math.isnan(orders.get(start, math.nan)):
        start, factor = start - 1, factor * ratio_of(orders[start], *sizes[start - 2 : start + 1])
    change = factor * math.sqrt(np.mean((pairs[start][:, 1] - pairs[start][:, 0]) ** 2))
    error = change * ratio_of(order, sizes[top - 1], sizes[top], 0.0) * (sizes[-1] / sizes[top]) ** order
    return _Convergence(note, order, float(error))


def _points(rows: Array) -> str:
    return f"{len(rows)} point{'s' * (len(rows) > 1)}"
