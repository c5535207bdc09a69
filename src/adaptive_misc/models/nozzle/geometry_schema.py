"""The keys of a geometry file, and the checks that each part can make on its own. Lengths are in metres."""

from itertools import pairwise
from math import isclose
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, JsonValue, model_validator

# Keys that describe a geometry without defining it, as do all that start with `computed_`.
_REMARKS = {"note", "description", "formula", "throat"}


def _increasing(values: tuple[float, ...]) -> tuple[float, ...]:
    for before, after in pairwise(values):
        if after <= before:
            raise ValueError(f"x must increase, but {after} follows {before}")
    return values


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Positions = Annotated[tuple[Number, ...], AfterValidator(_increasing)]
Solid = Literal["CMC", "GR-BMI", "TI-HC"]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_remarks(cls, data: JsonValue) -> JsonValue:
        if not isinstance(data, dict):
            return data
        return {k: v for k, v in data.items() if k not in _REMARKS and not k.startswith("computed_")}

    def _require_equal_counts(self, first: str, second: str) -> None:
        counts = len(getattr(self, first)), len(getattr(self, second))
        if counts[0] != counts[1]:
            raise ValueError(f"{first} has {counts[0]} values, but {second} has {counts[1]}")


class Spline(Part):
    """A parametric B-spline: x(u) and r(u) share the knots."""

    degree: Annotated[int, Field(strict=True, ge=1)]
    knots: tuple[Number, ...]
    control_x: tuple[Number, ...]
    control_r: tuple[Positive, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_equal_counts("control_x", "control_r")
        count = len(self.control_x)
        if count <= self.degree:
            raise ValueError(f"degree {self.degree} needs at least {self.degree + 1} control points")
        if len(self.knots) != count + self.degree + 1:
            raise ValueError(
                f"{count} control points of degree {self.degree} need {count + self.degree + 1} knots, "
                f"not {len(self.knots)}"
            )
        if list(self.knots) != sorted(self.knots) or self.knots[self.degree] == self.knots[count]:
            raise ValueError("knots must rise and never fall")
        return self


class InnerWall(Part):
    bspline: Spline | None = None
    points: tuple[tuple[Number, Positive], ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.points is not None:
            if len(self.points) < 3:
                raise ValueError("points needs at least three [x, r] pairs: inlet, throat and exit")
            _increasing(tuple(x for x, _ in self.points))
        elif self.bspline is None:
            raise ValueError("give either bspline or points")
        return self


class Layer(Part):
    """One layer of the wall. Its thickness is linear between the positions `x`."""

    name: str
    material: Literal[Solid, "air"]
    x: Annotated[Positions, Field(min_length=2)]
    thickness: tuple[Positive, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_equal_counts("x", "thickness")
        return self


class Baffles(Part):
    x: Positions
    thickness: tuple[Positive, ...]
    half_width: Positive
    thickness_fractions: tuple[tuple[Solid, Positive], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_equal_counts("x", "thickness")
        total = sum(fraction for _, fraction in self.thickness_fractions)
        if not isclose(total, 1, abs_tol=1e-3):
            raise ValueError(f"thickness_fractions must add up to 1, not {total:g}")
        return self


class Stringers(Part):
    positions: tuple[Literal["top", "bottom"], ...]
    material: Solid
    thickness: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.positions)) < len(self.positions):
            raise ValueError("positions names a side twice")
        return self


class Surface(Part):
    """z(x, y) = offset + (length - x) tan(angle) + sign b sqrt(1 - (y / a)^2)."""

    sign: Literal[1, -1]
    a: Positive
    b: Annotated[Number, Field(ge=0)]
    angle_degrees: Annotated[Number, Field(gt=-90, lt=90)]
    offset: Number


class Exterior(Part):
    top: Surface
    bottom: Surface


class GeometryFile(Part):
    length: Positive
    inner_wall: InnerWall
    layers: tuple[Layer, ...]
    baffles: Baffles
    stringers: Stringers
    exterior: Exterior
