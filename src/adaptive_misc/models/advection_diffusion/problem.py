"""The equation and its constants, on the unit square, with u = 0 at the start and on the boundary:

du/dt + velocity . grad u - div(k grad u) = (forcing_offset + cos(2 pi t)) cos(x1)
"""

import math
from dataclasses import dataclass, fields

import numpy as np

from adaptive_misc.aliases import Array

VARIANTS = ("printed", "author_code")
HALF_WIDTH = math.sqrt(3)  # of each input's range, which gives it unit variance


def divisions(level: int) -> int:
    """Cells along a side, or time steps."""
    return 2 ** (level + 2)


@dataclass(frozen=True)
class Problem:
    variant: str = "printed"
    terms: int = 10
    correlation_length: float = 0.5
    min_diffusivity: float = 0.5
    velocity: tuple[float, float] = (1.0, 1.0)
    forcing_offset: float = 1.5
    final_time: float = 1.0
    qoi_centre: tuple[float, float] = (0.3, 0.5)
    qoi_width: float = 0.16

    def __post_init__(self) -> None:
        if self.variant not in VARIANTS:
            raise ValueError(f"variant must be one of {VARIANTS}, not {self.variant!r}")
        for field in fields(self)[1:]:
            value = np.asarray(getattr(self, field.name))
            if (
                value.dtype.kind not in "if"
                or value.shape != np.shape(getattr(Problem, field.name))
                or not np.isfinite(value).all()
            ):
                raise ValueError(f"{field.name} must be finite and look like {field.default}, not {value}")
        for name in ("terms", "correlation_length", "final_time", "qoi_width"):
            if getattr(self, name) <= 0:
                raise ValueError(f"{name} must be above zero, not {getattr(self, name)}")
        if self.min_diffusivity < 0 or not isinstance(self.terms, int):
            raise ValueError("min_diffusivity must not be negative, and terms must be a whole number")

    @property
    def interpolates_data(self) -> bool:
        """Whether k and cos(x1) enter the forms as their P1 interpolants."""
        return self.variant == "author_code"

    @property
    def qoi_decay(self) -> float:
        """The factor of -r^2 in the exponent of the QoI's weight."""
        return self.qoi_width**-2 if self.variant == "printed" else 1.0

    @property
    def qoi_factor(self) -> float:
        return 1 / (2 * math.pi * self.qoi_width**2)

    @property
    def period(self) -> float:
        """The paper's L_p."""
        return max(1.0, 2 * self.correlation_length)

    def amplitudes(self, terms: int) -> Array:
        """The coefficients (terms,) of the Karhunen-Loeve expansion."""
        length = self.correlation_length / self.period
        constant = math.sqrt(math.pi * length) if self.variant == "printed" else math.sqrt(math.pi) * length
        frequency = np.arange(1, terms + 1) // 2
        amplitudes = math.sqrt(constant) * np.exp(-((frequency * math.pi * length) ** 2) / 4)
        amplitudes[0] = math.sqrt(constant / 2)
        return amplitudes

    def modes(self, x1: Array) -> Array:
        """The terms of log(k - min_diffusivity) that the inputs multiply: shape (*x1.shape, terms)."""
        number = np.arange(1, self.terms + 1)
        angle = x1[..., None] * (number // 2) * math.pi / self.period
        return self.amplitudes(self.terms) * np.where(number % 2, np.cos(angle), np.sin(angle))

    def forcing(self, t: float) -> float:
        return self.forcing_offset + math.cos(2 * math.pi * t)


class CellDiffusivity:
    """The mean of k over each triangle, which is all that P1 elements see of it.

    k depends on x1 alone, so each column of cells has two values: its lower and its upper triangles'.
    """

    def __init__(self, problem: Problem, columns: int) -> None:
        if problem.interpolates_data:  # the mean of a triangle's three corners
            across, self._weights = np.array([0.0, 1.0]), np.array([[1, 2], [2, 1]]) / 3
        else:  # Gauss across the column, weighted by the triangle's height; beyond degree 8
            nodes, weights = np.polynomial.legendre.leggauss(8)
            across = (nodes + 1) / 2
            self._weights = np.column_stack([weights * across, weights * (1 - across)])
        self._modes = problem.modes((np.arange(columns)[:, None] + across) / columns)
        self._minimum = problem.min_diffusivity

    def __call__(self, z: Array) -> Array:
        """Shape (columns, 2) for one point z (d,)."""
        return (self._minimum + np.exp(1 + self._modes @ z)) @ self._weights
