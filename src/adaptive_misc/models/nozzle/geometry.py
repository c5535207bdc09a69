"""The nozzle's shape, read from a file. x runs along the axis from the inlet, z upwards, y sideways."""

import hashlib
import json
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError
from scipy.interpolate import BSpline, PchipInterpolator

from adaptive_misc.aliases import Array
from adaptive_misc.files import read_text
from adaptive_misc.models.nozzle.geometry_schema import GeometryFile, InnerWall, Spline
from adaptive_misc.models.nozzle.problem import DEFAULT_GEOMETRY

# Positions closer than this share of the length count as equal, since files hold rounded numbers.
_ROUNDING = 1e-4
_STEEPEST = 10  # dr/dx; all meshes are made of cross-sections, which cannot follow a vertical wall

# Columns of `Geometry.interfaces`. The load layer runs from LOAD_INSIDE to the last one.
GAS_SIDE, THERMAL_OUTSIDE, LOAD_INSIDE = 0, 1, 2


class Geometry:
    """A checked geometry: an axisymmetric layered wall, with baffles and stringers out to the exterior."""

    def __init__(self, file: GeometryFile) -> None:
        shape = file.model_dump_json(exclude={"layers": {"__all__": {"name"}}})
        self.digest = hashlib.sha256(shape.encode()).hexdigest()[:16]  # remarks, names and layout do not count
        self.length = file.length
        self.layers = file.layers
        self.baffles = file.baffles
        self.stringers = file.stringers
        self.exterior = file.exterior
        self._wall = _wall_curve(file.inner_wall)
        self._check_wall()
        self._check_layers()
        self._check_baffles()
        self._check_exterior()

    def radius(self, x: ArrayLike) -> Array:
        """The inner wall's radius, shaped like `x`. Past either end the wall goes straight on."""
        inside = np.clip(x, self._wall.x[0], self._wall.x[-1])
        return self._wall(inside) + self._wall(inside, 1) * (np.asarray(x) - inside)

    def slope(self, x: ArrayLike) -> Array:
        """dr/dx of the inner wall, shaped like `x`."""
        return self._wall(np.clip(x, self._wall.x[0], self._wall.x[-1]), 1)

    @property
    def throat(self) -> tuple[float, float]:
        """(x, r) where the wall is narrowest. Of a flat throat, its downstream end."""
        r = self._wall(self._wall.x)
        return float(self._wall.x[r <= r.min() * (1 + 1e-12)][-1]), float(r.min())

    @property
    def bay_edges(self) -> Array:
        """(bays + 1,) positions of the inlet, the baffles between, and the exit."""
        margin = _ROUNDING * self.length
        return np.array([0, *(x for x in self.baffles.x if margin < x < self.length - margin), self.length])

    def thicknesses(self, x: ArrayLike) -> Array:
        """(*x.shape, layers) thickness of each layer, along the wall's normal."""
        return np.stack([np.interp(np.asarray(x, float), a.x, a.thickness) for a in self.layers], axis=-1)

    def interfaces(self, x: Array) -> Array:
        """(n, layers + 1) radii that bound the layers at the positions `x` (n,), from the gas outwards."""
        # Each surface is the envelope of circles centred on the inner wall. That is the offset along the
        # normal, and unlike a point-by-point offset it cannot fold over at a sharp throat.
        sines = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 361))
        radii = [self.radius(x)]
        for layer, depth in enumerate(self.thicknesses(x).cumsum(axis=-1).T):
            shift = depth[:, None] * sines
            centres = x[:, None] + shift
            reach = sum(np.interp(centres, a.x, a.thickness) for a in self.layers[: layer + 1])
            radii.append(np.max(self.radius(centres) + np.sqrt(np.maximum(reach**2 - shift**2, 0)), axis=1))
        return np.column_stack(radii)

    def load_layer_middle(self, x: Array) -> Array:
        """(n,) radius of the load layer's mid-surface, where baffles and stringers start."""
        radii = self.interfaces(x)
        return (radii[:, LOAD_INSIDE] + radii[:, -1]) / 2

    def exterior_height(self, side: str, x: ArrayLike, y: ArrayLike = 0.0) -> Array:
        """z of the exterior's "top" or "bottom" surface; `x` and `y` broadcast."""
        surface = getattr(self.exterior, side)
        rise = (self.length - np.asarray(x)) * np.tan(np.radians(surface.angle_degrees))
        return surface.offset + rise + surface.sign * surface.b * np.sqrt(1 - np.square(y) / surface.a**2)

    def _check_wall(self) -> None:
        start, end = self._wall.x[[0, -1]]
        if max(abs(start), abs(end - self.length)) > _ROUNDING * self.length:
            raise ValueError(f"inner_wall: runs from x = {start:g} to {end:g}, not 0 to length {self.length}")
        steepness = np.abs(self._wall(self._wall.x, 1))
        if steepness.max() > _STEEPEST:
            raise ValueError(f"inner_wall: is all but vertical at x = {self._wall.x[steepness.argmax()]:.4g}")
        if self.throat[1] >= (1 - _ROUNDING) * self.radius([0, self.length]).min():
            raise ValueError("inner_wall: needs a throat that is narrower than both the inlet and the exit")

    def _check_layers(self) -> None:
        materials = [layer.material for layer in self.layers]
        if materials[:2] != ["CMC", "air"] or not materials[2:] or set(materials[2:]) - {"GR-BMI", "TI-HC"}:
            raise ValueError(f"layers: must be CMC, air, then one or more of GR-BMI and TI-HC; found {materials}")
        for index, layer in enumerate(self.layers):
            if max(layer.x[0], self.length - layer.x[-1]) > _ROUNDING * self.length:
                raise ValueError(
                    f"layers.{index}.x: runs from {layer.x[0]} to {layer.x[-1]}, "
                    f"which does not cover 0 to length {self.length}"
                )

    def _check_baffles(self) -> None:
        for x in self.baffles.x:
            if not -_ROUNDING <= x / self.length <= 1 + _ROUNDING:
                raise ValueError(f"baffles.x: {x} lies outside the nozzle, 0 to length {self.length}")
        widest = self.load_layer_middle(np.array(self.baffles.x, float)).max(initial=0)
        if self.baffles.half_width <= widest:
            raise ValueError(f"baffles.half_width: must exceed the wall's radius at a baffle, {widest:.4g}")
        if self.baffles.half_width > min(self.exterior.top.a, self.exterior.bottom.a):
            raise ValueError("baffles.half_width: must not exceed the exterior's half-axis a")

    def _check_exterior(self) -> None:
        x = np.linspace(0, self.length, 101)
        radius = self.load_layer_middle(x)[:, None]
        angle = np.linspace(-np.pi / 2, np.pi / 2, 31)
        for side, sign in (("top", 1), ("bottom", -1)):
            a = getattr(self.exterior, side).a
            height = sign * self.exterior_height(side, x[:, None], np.clip(radius * np.sin(angle), -a, a))
            cut = (height < radius * np.cos(angle)).any(axis=1)
            if cut.any():
                raise ValueError(f"exterior.{side}: cuts through the wall at x = {x[cut][0]:.4g}")


def load_geometry(path: str | Path | None = None) -> Geometry:
    """Read a geometry file, by default `config/nozzle/geometry.json`. A ValueError names file and key."""
    path = DEFAULT_GEOMETRY if path is None else Path(path)
    text = read_text(path)
    try:
        return Geometry(GeometryFile.model_validate(json.loads(text)))
    except json.JSONDecodeError as error:
        raise ValueError(f"{path}: not valid JSON: {error}") from None
    except ValidationError as error:
        problems = (
            f"{'.'.join(map(str, item['loc'])) or 'top level'}: {item['msg'].removeprefix('Value error, ')}"
            for item in error.errors()
        )
        raise ValueError(f"{path}: {'; '.join(problems)}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _wall_curve(wall: InnerWall) -> PchipInterpolator:
    """r(x). Monotone cubics add no bumps between points, so the narrowest point given is the throat."""
    points = np.array(wall.points or (), float).reshape(-1, 2)
    if wall.bspline is None:
        return PchipInterpolator(*points.T)
    curve = PchipInterpolator(*_sample(wall.bspline).T)
    if not np.allclose(curve(points[:, 0]), points[:, 1], rtol=1e-3):
        warnings.warn("inner_wall: bspline and points differ; the points are ignored", stacklevel=4)
    return curve


def _sample(spline: Spline) -> Array:
    """(n, 2) points on the spline, so close that cubics through them match it to well under a micrometre."""
    curve = BSpline(spline.knots, np.column_stack([spline.control_x, spline.control_r]), spline.degree)
    breaks = np.unique(spline.knots[spline.degree : -spline.degree])
    points = curve(np.unique(np.linspace(breaks[:-1], breaks[1:], 257)))
    steps = np.diff(points[:, 0], prepend=-np.inf)
    tiny = 1e-12 * np.ptp(points[:, 0])
    # Repeated control points make the curve pause, which is harmless. Going back or straight up is not.
    paused = (np.abs(steps) <= tiny) & (np.abs(np.diff(points[:, 1], prepend=np.inf)) <= 1e3 * tiny)
    wrong = (steps <= tiny) & ~paused
    if wrong.any() or tiny == 0:
        where = points[np.argmax(wrong), 0]
        raise ValueError(f"inner_wall.bspline.control_x: x must increase along the wall; see x = {where:.4g}")
    return points[~paused]
