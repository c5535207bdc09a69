"""Building blocks of the config's schema."""

import os
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, JsonValue


def _no_boolean(value: JsonValue) -> JsonValue:
    if isinstance(value, bool):  # YAML reads yes, no, on and off as these, and Python would take them for 1 and 0
        raise ValueError("expected a number")
    return value


type Number = Annotated[float, BeforeValidator(_no_boolean)]
type Positive = Annotated[Number, Field(gt=0)]
type Share = Annotated[Number, Field(ge=0, le=1)]
type Whole = Annotated[int, BeforeValidator(_no_boolean), Field(ge=0)]
type Count = Annotated[Whole, Field(ge=1)]
type Text = Annotated[str, Field(min_length=1)]
type PathText = Annotated[Text, AfterValidator(os.path.expanduser)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True, ser_json_inf_nan="constants"
    )

    def part[Part: Section](self, kind: type[Part]) -> Part:
        """Only the keys of `kind`, so that a step is not rerun when another changes."""
        return kind.model_construct(**{key: getattr(self, key) for key in self.model_fields_set & {*kind.model_fields}})


class Sampling(Section):
    samples: Annotated[Whole, Field(ge=2, le=10_000_000)]
    seed: Whole = 1


class Validation(Sampling):
    pool: Annotated[Count, Field(le=100)]


class Search(Section):
    """How a build searches and when it ends: keywords of `build`."""

    max_work: Positive | None = None
    max_evaluations: Count | None = None
    tol: Positive | None = None
    method: Literal["auto", "collocation", "regression"] = "auto"
    extrapolate: Literal["auto", False] | list[Positive | None] = "auto"
    indicator: Literal["surplus", "moments"] = "surplus"
    kappa: Share = 0.5
    batch: Count = 1
    asynchronous: bool = False


class Running(Section):
    """Where runs are made and kept."""

    store: str | None = None
    model_id: str | None = None
    retries: Whole = 0
    on_failure: Literal["raise", "skip"] = "raise"
    dask: str | None = None
    threads_per_run: Count = 1
