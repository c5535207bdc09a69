"""Maps from an input, in the user's units, to the coordinate t in which the surrogate is a polynomial."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from adaptive_misc.aliases import Array

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

WARPS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "linear": (lambda u: u, lambda s: s),
    "log": (np.log, np.exp),
    "asinh": (np.arcsinh, np.sinh),
}


@dataclass(frozen=True)
class Coordinate:
    """t = spline(warp((z - shift) / scale)), where the spline passes through `knots` (2, k): rows s and t.

    Without knots there is no spline. The map is plain numbers, so a saved surrogate needs no distribution.
    A discrete input lists its `values` (m,), ascending.
    """

    shift: float
    scale: float
    warp: str = "linear"
    knots: Array = field(default_factory=lambda: np.empty((2, 0)))
    values: Array = field(default_factory=lambda: np.empty(0))

    @cached_property
    def _spline(self) -> "BSpline":
        from scipy.interpolate import make_interp_spline

        s, t = self.knots
        return make_interp_spline(s, t, k=min(7, len(s) - 1))

    @cached_property
    def _midpoints(self) -> Array:
        t = self.forward(self.values)
        return (t[1:] + t[:-1]) / 2

    def forward(self, z: Array) -> Array:
        """t (n,) for inputs z (n,). A warped input is clipped to the range that the knots cover."""
        u = (z - self.shift) / self.scale
        if not self.knots.size:
            return u
        warp, unwarp = WARPS[self.warp]
        return self._spline(warp(np.clip(u, *unwarp(self.knots[0, [0, -1]]))))

    def backward(self, t: Array) -> Array:
        """Inputs z (n,) for coordinates t (n,): for a discrete input, the nearest of its values."""
        if self.values.size:
            return self.values[np.searchsorted(self._midpoints, t)]
        if not self.knots.size:
            return self.shift + self.scale * t
        s = np.interp(t, self.knots[1], self.knots[0])
        for _ in range(4):
            s = s - (self._spline(s) - t) / self._spline(s, 1)
        return self.shift + self.scale * WARPS[self.warp][1](s)
