"""The points that a user asks a surrogate about: read them, refuse what is unclear, and warn of what lies outside."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Array
from adaptive_misc.variables.basis import Basis

UNSEEN = 1e-10  # the probability of a tail in which no build has run the model to any purpose
SLACK = 1e-14  # a bound is loc + scale, which need not round to what the user typed
TILE = 64  # points compared at a time, so that the loop is long enough for vector instructions


class PointReader:
    def __init__(self, bases: Sequence[Basis]) -> None:
        self._names = [basis.name for basis in bases]
        self._fixed = {basis.name: basis.lower for basis in bases if basis.lower == basis.upper}
        self._ranges = np.array([_trusted_range(basis) for basis in bases]).T
        limits = np.nan_to_num(self._ranges + [[-SLACK], [SLACK]] * np.abs(self._ranges))
        self._values = {
            column: np.unique(basis.quantiles[1])
            for column, basis in enumerate(bases)
            if basis.quantiles.size and np.array_equal(basis.quantiles[1, ::2], basis.quantiles[1, 1::2])
        }
        self._lower, self._upper = np.tile(limits, TILE)

    def read(self, z: ArrayLike | Mapping[str, ArrayLike]) -> tuple[Array, bool]:
        """The points (n, d), and whether z was a single one."""
        from adaptive_misc.surrogate.kernel import all_within

        points, d = as_points(z, self._names, self._fixed), len(self._names)
        is_single = points.shape == (d,) or (points.shape == () and d == 1)
        points = points.reshape(1, d) if is_single else points
        if points.ndim != 2 or points.shape[1] != d:
            raise ValueError(f"points must have shape (n, {d}), or ({d},) for one point, not {points.shape}")
        points = np.require(points, requirements=["C", "W"])  # the kernels' layout, so that one copy serves both
        if not all_within(points.ravel(), self._lower, self._upper):
            self._report(points)
            return points, is_single
        for column, values in self._values.items():
            nearest = values[np.searchsorted((values[1:] + values[:-1]) / 2, points[:, column])]
            if len(between := np.flatnonzero(~np.isclose(points[:, column], nearest, rtol=1e-9, atol=0))):
                value, name = points[between[0], column], self._names[column]
                where = f"{name} is {value:.12g} at point {between[0] + 1}"
                warnings.warn(
                    OutsideRange(f"{name} is discrete, and some points lie between its values", where), stacklevel=3
                )
                break
        return points, is_single

    def _report(self, points: Array) -> None:
        if not np.isfinite(points).all():
            row, column = np.argwhere(~np.isfinite(points))[0]
            raise ValueError(f"point {row} has {self._names[column]} = {points[row, column]}")
        d = len(self._names)
        outside = (points < self._lower[:d]) | (points > self._upper[:d])
        columns = np.flatnonzero(outside.any(axis=0))
        more = f"; so are {len(columns) - 5} more inputs" * (len(columns) > 5)
        ranges = [
            f"{self._names[j]} is outside its range [{self._ranges[0, j]:.12g}, {self._ranges[1, j]:.12g}]"
            for j in columns[:5]
        ]
        where = [
            f"{self._names[j]} at {outside[:, j].sum()} of {len(points)} points, "
            f"first at point {outside[:, j].argmax() + 1}"
            for j in columns[:5]
        ]
        warnings.warn(OutsideRange("; ".join(ranges) + more, "; ".join(where)), stacklevel=4)


class OutsideRange(UserWarning, RuntimeWarning):
    """A surrogate was asked about points that its inputs do not reach. `where` says which.

    That is not in the text, since Python shows a warning again whenever its text differs.
    """

    def __init__(self, cause: str, where: str = "") -> None:
        super().__init__(cause, where)
        self.where = where

    def __str__(self) -> str:
        return f"{self.args[0]}; predictions there are not reliable"


def _trusted_range(basis: Basis) -> tuple[float, float]:
    low, high = np.interp([UNSEEN, 1 - UNSEEN], *basis.quantiles) if basis.quantiles.size else (-np.inf, np.inf)
    return basis.lower if np.isfinite(basis.lower) else low, basis.upper if np.isfinite(basis.upper) else high


def as_points(z: ArrayLike | Mapping[str, ArrayLike], names: Sequence[str], fixed: Mapping[str, float]) -> Array:
    """An array whose last axis follows `names`, from one as it is, or by name from a table, a row or a dict."""
    keys = list(z.keys()) if hasattr(z, "keys") else []
    if not isinstance(z, Mapping) and not any(isinstance(key, str) for key in keys):
        return _numbers(z)
    if missing := [name for name in names if name not in keys and name not in fixed]:
        raise ValueError(f"the table of points has no column {', '.join(map(repr, missing))}")
    if isinstance(z, Mapping) and (unknown := [key for key in keys if key not in names]):
        raise ValueError(f"there is no input {', '.join(map(repr, unknown))}; the inputs are {', '.join(names)}")
    if repeated := [name for name in names if keys.count(name) > 1]:
        raise ValueError(f"the table of points has more than one column {', '.join(map(repr, repeated))}")
    columns = [_numbers(z[name] if name in keys else fixed[name]) for name in names]  # type: ignore[index, call-overload]
    if len({column.shape for column in columns} - {()}) > 1:
        shapes = ", ".join(f"{name} {column.shape}" for name, column in zip(names, columns, strict=True))
        raise ValueError(f"the inputs have different shapes: {shapes}")
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _numbers(values: ArrayLike) -> Array:
    if np.iscomplexobj(values):
        raise TypeError("points must be real numbers, not complex ones")
    return np.asarray(
        np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values, dtype=float
    )
