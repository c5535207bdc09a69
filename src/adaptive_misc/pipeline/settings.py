"""Building blocks of the config's schema."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):  # YAML reads yes, no, on and off as these, and Python would take them for 1 and 0
        raise ValueError("expected a number")
    return value


type Number = Annotated[float, BeforeValidator(_no_boolean)]
type Positive = Annotated[Number, Field(gt=0)]
type Share = Annotated[Number, Field(ge=0, le=1)]
type Whole = Annotated[int, BeforeValidator(_no_boolean), Field(ge=0)]
type Count = Annotated[Whole, Field(ge=1)]
type Text = Annotated[str, Field(min_length=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Sampling(Section):
    samples: Annotated[Whole, Field(ge=2, le=10_000_000)]
    seed: Whole = 1
