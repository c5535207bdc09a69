"""One input as the engines see it: its range, its coordinate t, and the distribution of t."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.coordinates import Coordinate
from adaptive_misc.variables.polynomials import Recurrence


@dataclass(frozen=True, eq=False)
class Measure:
    """The distribution of a coordinate t. An input has at most as many functions as `recurrence` has terms."""

    recurrence: Recurrence
    density: Callable[[Array], Array]  # of a discrete law: the weight of an atom
    quantiles: Array  # (2, k): probabilities, and t at each; a staircase for a discrete law
    is_uniform: bool = False
    atoms: Array | None = None  # (2, k) for a discrete law: each t, ascending, and its weight
    # As `quantiles`, but accurate in the tails too. Those fix the grid's points, and must not move under stored runs.
    fine_quantiles: Array | None = None
    discretized: Array | None = None  # (2, k) for a continuous law but the uniform: see `quadrature`

    @cached_property
    def quadrature(self) -> Array:
        """Points t, ascending, and weights (2, k) that integrate smooth functions of t."""
        given = self.discretized if self.atoms is None else self.atoms
        return np.array(np.polynomial.legendre.leggauss(512)) * [[1.0], [0.5]] if given is None else given

    def quantile(self, probability: Array | float) -> Array:
        return np.asarray(np.interp(probability, *self.quantiles))


@dataclass(frozen=True)
class Marginal:
    """One input: its range in the user's units, the map to t, and the distribution of t."""

    lower: float
    upper: float
    coordinate: Coordinate
    measure: Measure

    def from_coordinate(self, t: Array) -> Array:
        """Inputs (n,) for coordinates (n,). Round-off must not push one outside what the model accepts."""
        return np.clip(self.coordinate.backward(t), self.lower, self.upper)

    @cached_property
    def quantiles(self) -> Array:
        """Probabilities, and the input at each (2, k): close enough to interpolate linearly, even in the tails."""
        p, t = self.measure.quantiles if self.measure.fine_quantiles is None else self.measure.fine_quantiles
        if self.measure.is_uniform and self.coordinate.knots.size:
            p, t = np.linspace(0, 1, 2001), np.linspace(-1, 1, 2001)
        if self.coordinate.scale < 0:  # t falls as the input rises
            p, t = 1 - p[::-1], t[::-1]
        return np.array([p, self.from_coordinate(t)])

    def from_probability(self, u: Array) -> Array:
        """The input's quantiles (n,) at probabilities u (n,). A discrete input gets exactly its own values."""
        return np.interp(u, *self.quantiles)

    def basis(self, name: str, synthesis: Array) -> Basis:
        """This input as a surrogate holds it, with the m functions whose rows are in `synthesis` (m, m)."""
        full, size = self.measure.recurrence, len(synthesis)
        recurrence = Recurrence(full.a[:size], full.b[:size])
        return Basis(name, self.lower, self.upper, self.coordinate, recurrence, synthesis, self.quantiles)
