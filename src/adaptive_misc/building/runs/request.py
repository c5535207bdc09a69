"""The points of one step, grouped by model, and the checks on what comes back for them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.errors import ModelError
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Levels


class Request:
    def __init__(self, levels: Levels, runs: Runs) -> None:
        self.runs = runs
        self.rows = {levels.alpha(position): rows for position, rows in runs.rows.items()}
        self.points = {alpha: runs.z[rows] for alpha, rows in self.rows.items()}

    @property
    def order(self) -> list[tuple[Alpha, int]]:
        """Each run's model and row, the most useful first."""
        found = {place: (alpha, row) for alpha, rows in self.rows.items() for row, place in enumerate(rows.tolist())}
        return [found[place] for place in range(len(found))]

    def in_order(self, arrays: Mapping[Alpha, Array]) -> Array:
        """Each model's rows (n, ...) in the order of `runs`."""
        joined = np.concatenate([arrays[alpha] for alpha in self.rows])
        return joined[np.argsort(np.concatenate(list(self.rows.values())))]

    def row_of(self, failure: ModelError) -> tuple[Alpha, int]:
        """The model and the row of a failed run."""
        if failure.alpha in self.points and np.shape(failure.point or ()) == self.points[failure.alpha].shape[1:]:
            for row in np.flatnonzero((self.points[failure.alpha] == failure.point).all(axis=1)):
                return failure.alpha, int(row)
        raise ValueError(f"this failure names no run that was asked for: {failure}")

    def check_values(
        self, values: Mapping[Alpha, ArrayLike], shape: tuple[int, ...] | None, failures: Sequence[ModelError]
    ) -> tuple[dict[Alpha, Array], tuple[int, ...]]:
        """Each model's values as (n, q), NaN where a run failed; and the shape of one run's output."""
        if not isinstance(values, Mapping):
            raise TypeError(f"tell() takes a dict from alpha to values, not a {type(values).__name__}")
        if values.keys() != self.points.keys():
            raise ValueError(f"values were asked for the models {list(self.points)}, but told for {list(values)}")
        failed: dict[Alpha, list[int]] = {}
        for alpha, row in map(self.row_of, failures):
            failed.setdefault(alpha, []).append(row)
        arrays = {}
        for alpha, points in self.points.items():
            try:
                array = np.asarray(values[alpha]).astype(float, casting="same_kind")
            except (TypeError, ValueError) as error:
                raise ModelError(f"the values are not real numbers: {error}", alpha, points[0].tolist()) from None
            if shape is None and array.ndim in (1, 2) and array.size:
                shape = array.shape[1:]
            if shape is not None and len(failed.get(alpha, ())) == len(points):
                array = np.empty((len(points), *shape))
            if shape is None or array.shape != (len(points), *shape):
                wanted = f"({len(points)},) or ({len(points)}, q)" if shape is None else (len(points), *shape)
                raise ModelError(f"the values have shape {array.shape}, not {wanted}", alpha, points[0].tolist())
            array = arrays[alpha] = array.reshape(len(points), -1)
            if alpha in failed or not math.isfinite(np.vdot(array, array)):  # a quick screen; it may overflow
                array[failed.get(alpha, [])] = np.nan
                bad = ~np.isfinite(array).all(axis=1)
                for row in np.setdiff1d(np.flatnonzero(bad), failed.get(alpha, [])).astype(int):
                    raise ModelError(f"the model returned {array[row].tolist()}", alpha, points[row].tolist())
        assert shape is not None
        return arrays, shape

    def check_seconds(
        self, seconds: Mapping[Alpha, ArrayLike] | None, arrays: Mapping[Alpha, Array]
    ) -> dict[Alpha, Array]:
        """Each model's times (n,), and zero for a run that failed."""
        if seconds is None or not self.points.keys() <= seconds.keys():
            raise ValueError('cost is "measured", so tell() needs seconds={alpha: time of each run}; or give a cost')
        totals = {}
        for alpha, points in self.points.items():
            times = np.asarray(seconds[alpha], dtype=float)
            succeeded = ~np.isnan(arrays[alpha][:, 0])
            if times.shape != (len(points),) or not ((times >= 0) & (times < np.inf))[succeeded].all():
                raise ValueError(f"seconds[{alpha}] must hold {len(points)} finite times, none below zero")
            totals[alpha] = np.where(succeeded, times, 0.0)
        return totals
