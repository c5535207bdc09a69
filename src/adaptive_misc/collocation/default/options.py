"""What a search on the grid is told. `build` documents each field, and `building.options` checks them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

type Extrapolate = str | bool | Sequence[float | None]

MAX_ORDER = 20


@dataclass(frozen=True)
class SearchOptions:
    tol: float | None
    indicator: str
    kappa: float
    rule: str
    growth: str
    look_ahead: bool
    explore: float
    batch: int
    extrapolate: Extrapolate = "auto"

    @property
    def is_algorithm_1(self) -> bool:
        return self.indicator == "moments" or not self.look_ahead

    @property
    def chosen_growth(self) -> str:
        if self.growth != "auto":
            return self.growth
        return "doubling" if self.is_algorithm_1 else "single"

    def orders(self, settings: int) -> list[float | None]:
        """`extrapolate`, checked, for each setting: its order, NaN to observe it, or None for no extrapolation."""
        given = self.extrapolate
        if given is False or (isinstance(given, str) and given == "auto"):
            return [None if given is False else math.nan] * settings
        if not isinstance(given, list | tuple | np.ndarray) or np.ndim(np.array(given, dtype=object)) != 1:
            error = ValueError if isinstance(given, str) else TypeError
            raise error(f'extrapolate must be "auto", False or a list of one order for each setting, not {given!r}')
        if len(given) != settings:
            raise ValueError(f"extrapolate has {len(given)} orders, but levels has {settings} settings")
        for order in given:
            if order is not None and (isinstance(order, bool) or not isinstance(order, Real)):
                raise TypeError(f"an order in extrapolate must be a number or None, not {order!r}")
            if order is not None and not 0 < float(order) <= MAX_ORDER:
                raise ValueError(f"an order in extrapolate must be above 0 and at most {MAX_ORDER}, not {order!r}")
        if self.is_algorithm_1 and any(order is not None for order in given):
            raise ValueError(
                'extrapolate cannot be used with the paper\'s algorithm (indicator="moments" or look_ahead=False)'
            )
        return [None if order is None else float(order) for order in given]
