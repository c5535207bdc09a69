"""The scales on which a process sees the inputs and an output."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.variables.coordinates import WARPS
from adaptive_misc.variables.law import Independent

SCORES = np.linspace(-7, 7, 897)
STRAIGHT = 0.02  # standard deviations by which an input may differ from a normal one and count as such
LARGEST = 200.0  # of a warped value, whose exponential and its square must stay finite


@storable
@dataclass(frozen=True)
class InputScale:
    """Each input less its `centre` and over its `spread` (d,), or else through its table (2, k) if that has entries."""

    centre: Array
    spread: Array
    tables: tuple[Array, ...]

    def __call__(self, z: Array) -> Array:
        """Shape (n, d)."""
        x = (z - self.centre) / self.spread
        for column, table in enumerate(self.tables):
            if table.size:
                x[:, column] = np.interp(z[:, column], *table)
        return x


def input_scales(quantiles: tuple[Array, ...]) -> list[InputScale]:
    """The inputs in their own units and, if that differs, as normal scores. A model may be simple in either."""
    z = Independent(quantiles).from_normal(np.repeat(SCORES[:, None], len(quantiles), axis=1))
    low, centre, high = z[np.searchsorted(SCORES, [-1, 0, 1])]
    spread = np.where(high > low, (high - low) / 2, np.ptp(z, axis=0) + (z[0] == z[-1]))
    bulk, tables = np.abs(SCORES) < 4, []
    for column, own in zip(z.T, ((z - centre) / spread).T, strict=True):
        values, first = np.unique(column, return_index=True)
        is_curved = np.abs(own - SCORES)[bulk].max() > STRAIGHT and np.diff(column[bulk]).all()  # and not discrete
        tables.append(np.array([values, SCORES[first]]) if is_curved else np.empty((2, 0)))
    plain = InputScale(centre, spread, ())
    return [plain, InputScale(centre, spread, tuple(tables))] if any(each.size for each in tables) else [plain]


@storable
@dataclass(frozen=True)
class OutputScale:
    """t = (w((y - shift) / unit) - centre) / spread. w is one of `WARPS`, after a `power` that keeps the sign."""

    warp: str
    shift: float
    unit: float
    power: float = 1.0
    centre: float = 0.0
    spread: float = 1.0

    def forward(self, y: Array) -> Array:
        return (WARPS[self.warp][0](_raised((y - self.shift) / self.unit, self.power)) - self.centre) / self.spread

    def backward(self, t: Array) -> Array:
        warped = self.centre + self.spread * t
        limited = warped if self.warp == "linear" else np.clip(warped, -LARGEST, LARGEST)
        return self.shift + self.unit * _raised(WARPS[self.warp][1](limited), 1 / self.power)

    def stretch(self, y: Array) -> Array:
        """The change of y for a unit of t."""
        own = np.abs(y - self.shift) / self.unit
        slope = {"linear": own ** (1 - self.power) / self.power, "log": own, "asinh": np.hypot(1, own)}[self.warp]
        return slope * self.unit * self.spread

    def standardised(self, y: Array) -> Self:
        """The same warp, with the centre and spread of the values y (n,)."""
        t = replace(self, centre=0.0, spread=1.0).forward(y)
        return replace(self, centre=float(t.mean()), spread=float(t.std()) or 1.0)


def _raised(values: Array, power: float) -> Array:
    return values if power == 1 else np.sign(values) * np.abs(values) ** power
