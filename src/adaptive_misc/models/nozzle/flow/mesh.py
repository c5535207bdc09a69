"""The structured mesh between the nozzle's axis and its inner wall."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from adaptive_misc.aliases import Array
from adaptive_misc.models.nozzle.geometry import Geometry

_BEND_WEIGHT = 3  # a radian of bend gets as many cells as this many radii of straight wall
_BEND_SPREAD = 0.25


class Faces(NamedTuple):
    area: Array  # per radian: length times mean radius
    normal_x: Array
    normal_r: Array


class FlowMesh:
    """Quadrilaterals: `x` (nx + 1,) holds the cross-sections, `r` (nx + 1, nr + 1) the nodes on each."""

    def __init__(self, x: Array, r: Array) -> None:
        self.x, self.r = x, r
        self.shape = (r.shape[0] - 1, r.shape[1] - 1)

    @classmethod
    def inside(cls, geometry: Geometry, shape: tuple[int, int]) -> Self:
        """A mesh of (nx, nr) cells, which are short where the wall is narrow or bends."""
        dense, spacing = np.linspace(0, geometry.length, 2001, retstep=True)
        bend = np.abs(np.gradient(np.arctan(geometry.slope(dense)), spacing))
        # Spread over a part of the throat's radius, so that cell lengths change gradually at a kink.
        bend = gaussian_filter1d(bend, _BEND_SPREAD * geometry.throat[1] / spacing)
        progress = cumulative_trapezoid(1 / geometry.radius(dense) + _BEND_WEIGHT * bend, dense, initial=0)
        x = np.interp(np.linspace(0, progress[-1], shape[0] + 1), progress, dense)
        return cls(x, np.outer(geometry.radius(x), np.linspace(0, 1, shape[1] + 1)))

    @cached_property
    def centres_x(self) -> Array:
        """(nx,) axial positions of the cells."""
        return (self.x[1:] + self.x[:-1]) / 2

    @cached_property
    def section_areas(self) -> Array:
        """(nx, nr) area of each cell in the (x, r) plane."""
        heights = np.diff(self.r, axis=1)
        return np.diff(self.x)[:, None] * (heights[1:] + heights[:-1]) / 2

    @cached_property
    def axial_faces(self) -> Faces:
        """(nx + 1, nr) faces that the gas crosses on its way downstream."""
        area = np.diff(self.r**2, axis=1) / 2
        return Faces(area, np.ones_like(area), np.zeros_like(area))

    @cached_property
    def radial_faces(self) -> Faces:
        """(nx, nr + 1) faces from the axis to the wall, with normals that point outwards."""
        dx, dr = np.diff(self.x)[:, None], np.diff(self.r, axis=0)
        length = np.hypot(dx, dr)
        return Faces(length * (self.r[1:] + self.r[:-1]) / 2, -dr / length, dx / length)
