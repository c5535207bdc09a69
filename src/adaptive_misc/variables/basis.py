"""An input as a surrogate holds it: plain numbers, with no distribution object."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.variables.coordinates import Coordinate
from adaptive_misc.variables.polynomials import Recurrence, tabulated


@dataclass(frozen=True)
class Basis:
    """One input of a surrogate. Row k of `synthesis` (m, m) is its function k in orthonormal polynomials."""

    name: str
    lower: float
    upper: float
    coordinate: Coordinate
    recurrence: Recurrence
    synthesis: Array
    # (2, k): `Marginal.quantiles`, in the user's units. Files of version 1 do not hold it.
    quantiles: Array = field(default_factory=lambda: np.empty((2, 0)))

    @cached_property
    def stable_recurrence(self) -> Recurrence:
        """`recurrence`, with a table if the input is discrete and its degrees need one."""
        p, z = self.quantiles
        is_discrete = z.size > 1 and np.array_equal(z[0::2], z[1::2])
        return tabulated(self.recurrence, np.array([p, self.coordinate.forward(z)])) if is_discrete else self.recurrence

    def polynomials(self, z: Array) -> Array:
        """The orthonormal polynomials at z (n,): shape (m, n)."""
        return self.stable_recurrence.evaluate(self.coordinate.forward(z), len(self.synthesis))


def starts_of(bases: Sequence[Basis]) -> IntArray:
    """Where each input's functions begin, shape (d + 1,), when all are stacked."""
    return np.cumsum([0] + [len(basis.synthesis) for basis in bases])


def stacked_functions(bases: Sequence[Basis], z: Array) -> Array:
    """The 1-D functions of all inputs at z (n, d): shape (f, n)."""
    return np.concatenate(
        [basis.synthesis @ basis.polynomials(column) for basis, column in zip(bases, z.T, strict=True)]
    )
