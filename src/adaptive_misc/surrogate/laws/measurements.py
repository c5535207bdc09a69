"""Measured values of a model's outputs, and their noise."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.storage.packing import storable

type Numbers = ArrayLike | Mapping[str, ArrayLike]


@storable
@dataclass(frozen=True)
class Observed:
    """Measurement i is of the output numbered `columns[i]`. All have shape (m,)."""

    columns: IntArray
    values: Array
    noise: Array

    @property
    def outputs(self) -> tuple[IntArray, IntArray]:
        """The distinct outputs that were measured, in rising order, and each measurement's place among them."""
        return np.unique(self.columns, return_inverse=True)


class Measurements:
    """Measured values of outputs, with independent normal errors.

    Args:
        values: by the outputs' names, or for all outputs in their order as (q,). NaN marks one that was not measured.
            A name may have a list: of repeated measurements, or for a curve "v" of its outputs "v[...]" in order.
        noise: the errors' standard deviation in the outputs' units: one number, or one for each, given as `values` is.
        relative_noise: the same as a share of each measured value, such as 0.02. With both, the variances add up.
    """

    def __init__(self, values: Numbers, noise: Numbers | None = None, *, relative_noise: Numbers | None = None) -> None:
        if noise is None and relative_noise is None:
            raise TypeError("give the measurements' standard deviation: noise=, relative_noise= or both")
        self._names = list(values.keys()) if _is_named(values) else None  # type: ignore[union-attr]
        self._values = [_numbers(values[name], f"the value of {name!r}") for name in self._names or ()]  # type: ignore[index]
        self._values = self._values if self._names is not None else [_numbers(values, "values")]
        flat = np.concatenate([[], *self._values])
        if np.isinf(flat).any() or np.isnan(flat).all():
            raise ValueError("measurements must be finite, and there must be one at least")
        share = self._for_each(relative_noise, "relative_noise")
        self._noise = np.hypot(self._for_each(noise, "noise"), share * flat)
        if (share >= 1).any():
            raise ValueError(f"relative_noise is a share of each value, such as 0.02 for 2 %, not {share.max():g}")
        if len(wrong := np.flatnonzero(~np.isnan(flat) & ~((self._noise > 0) & (self._noise < np.inf)))):
            hint = ". A share of zero is zero: give noise= too" * bool(share[wrong[0]] and not flat[wrong[0]])
            raise ValueError(
                f"the noise of value {wrong[0] + 1} must be finite and above zero, not {self._noise[wrong[0]]}{hint}"
            )

    def _for_each(self, given: Numbers | None, what: str) -> Array:
        """One number (m,) for each value."""
        sizes = [len(each) for each in self._values]
        if given is None:
            return np.zeros(sum(sizes))
        if _is_named(given):
            if (keys := set(given.keys())) != set(self._names or ()):  # type: ignore[union-attr]
                raise ValueError(f"{what} names {sorted(keys)}, but the values name {self._names or 'no outputs'}")
            pairs = zip(self._names or (), sizes, strict=True)
            return np.concatenate([_spread(given[name], size, f"{what} of {name!r}") for name, size in pairs])  # type: ignore[index]
        return _spread(given, sum(sizes), what)  # type: ignore[arg-type]

    def of(self, outputs: Sequence[str]) -> Observed:
        """Matched to the outputs of a model."""
        if self._names is None and len(self._values[0]) != len(outputs):
            raise ValueError(
                f"there are {len(self._values[0])} measured values for {len(outputs)} outputs: give NaN for an output "
                "that was not measured, or give the values by name"
            )
        places = {name: number for number, name in enumerate(outputs)}
        named = [_columns(name, len(each), places) for name, each in zip(self._names or (), self._values, strict=False)]
        columns, values = np.concatenate(named or [np.arange(len(outputs))]), np.concatenate(self._values)
        known = ~np.isnan(values)
        return Observed(columns[known], values[known], self._noise[known])

    def __repr__(self) -> str:
        return f"<{np.count_nonzero(~np.isnan(np.concatenate(self._values)))} measurements>"


def _is_named(given: object) -> bool:
    return isinstance(given, Mapping) or (hasattr(given, "keys") and any(isinstance(key, str) for key in given.keys()))  # noqa: SIM118


def _numbers(given: object, what: str) -> Array:
    try:
        if np.asarray(given).dtype.kind in "bcSU":
            raise TypeError
        found = np.atleast_1d(np.ma.filled(np.ma.array(given, dtype=float, copy=True), np.nan))
    except (TypeError, ValueError):
        raise TypeError(f"{what} must be a real number or a list of them, not {given!r:.60}") from None
    if found.ndim > 1:
        raise ValueError(f"{what} must be a number or a flat list, not of shape {found.shape}")
    return found


def _spread(given: ArrayLike, size: int, what: str) -> Array:
    found = _numbers(given, what)
    if len(found) not in (1, size):
        raise ValueError(f"{what} must be one number, or one for each of the {size} values, not {len(found)}")
    if (found < 0).any():
        raise ValueError(f"{what} is a standard deviation, and cannot be {np.nanmin(found):g}")
    return np.broadcast_to(found, size)


def _columns(name: str, count: int, places: Mapping[str, int]) -> IntArray:
    if name in places:
        return np.full(count, places[name], dtype=np.intp)
    curve = [number for output, number in places.items() if re.fullmatch(rf"{re.escape(str(name))}\[.*\]", output)]
    if not curve:
        known = ", ".join(map(repr, list(places)[:8])) + ", ..." * (len(places) > 8)
        raise ValueError(f"{name!r} was measured, but there is no such output; the outputs are {known}")
    if len(curve) != count:
        raise ValueError(f"the curve {name!r} has {len(curve)} points, but {count} measured values; use NaN for gaps")
    return np.array(curve, dtype=np.intp)
