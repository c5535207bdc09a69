"""The schema of an entry under `studies:`."""

import contextlib
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, PlainValidator, TypeAdapter, model_validator

from adaptive_misc.pipeline.config.fields import Count, Positive, Sampling, Search, Section, Share, Text, Whole

_COMMAND_KEYS = ("input_file", "template", "results_file", "env")
_KINDS = {
    "function": ("depends_on",),
    "command": (*_COMMAND_KEYS, "depends_on", "timeout"),
    "umbridge": ("name", "config", "timeout"),
}


def _level(value: JsonValue) -> int | float | str:
    """YAML hands over 1e-3, and every value given on the command line, as a string."""
    if not isinstance(value, int | float | str):
        raise ValueError("a level is a number or a word")
    if isinstance(value, str) and "_" not in value and any(map(str.isdigit, value)):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
    return value


def _different[Value](values: list[Value]) -> list[Value]:
    if len(set(values)) < len(values):
        raise ValueError("a value is repeated")
    return values


def _variables(value: JsonValue) -> JsonValue:
    if not value or not isinstance(value, str | dict):
        raise ValueError("expected the path of a table, or names with parameters, as in x: {lower: 0, upper: 1}")
    if isinstance(value, dict) and not all(isinstance(name, str) for name in value):
        raise ValueError("YAML does not read every name as text; put the names in quotes")
    return value


def _cost(value: JsonValue) -> dict[str, list[float]] | str:
    if isinstance(value, dict):
        return TypeAdapter(dict[str, list[Positive]]).validate_python(value)
    if value != "measured":
        raise ValueError("expected measured, or a list of factors for each setting in levels")
    return "measured"


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
        raise ValueError("a study's name may hold only letters, digits, _ and -")
    return name


def _command(value: JsonValue) -> JsonValue:
    if isinstance(value, str):
        raise ValueError("no shell is used, so list the program and its arguments: [./solve, --fast]")
    if isinstance(value, list) and any(isinstance(word, dict) for word in value):
        raise ValueError('put each placeholder in quotes, as in "{x}"')
    return value


class StudyModel(Section):
    function: Text | None = None
    command: Annotated[list[str] | None, BeforeValidator(_command)] = None
    umbridge: Text | None = None
    input_file: Text | None = None
    template: Text | None = None
    results_file: Text | None = None
    env: dict[str, str] = Field(default={})
    depends_on: list[Text] = Field(default=[])
    timeout: Positive = 86400.0
    name: Text = "forward"
    config: dict[str, JsonValue] = Field(default={})
    version: Text | None = None

    @property
    def kind(self) -> str:
        return next(kind for kind in _KINDS if getattr(self, kind) is not None)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords for the class of this kind of model."""
        return self.model_dump(include=set(_KINDS[self.kind]))

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError("give exactly one of function, command and umbridge")
        if stray := self.model_fields_set - {self.kind, "version", *_KINDS[self.kind]}:
            raise ValueError(f"{', '.join(sorted(stray))} does not apply to a {self.kind} model")
        return self


class Budget(Section):
    max_work: Positive | None = None
    max_evaluations: Count | None = None
    tol: Positive | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not any(value for _, value in self):
            raise ValueError("give at least one of max_work, max_evaluations and tol")
        return self


type StudyName = Annotated[str, AfterValidator(_name)]
type Level = Annotated[int | float | str, PlainValidator(_level)]


class Problem(Section):
    """The keys that say what is run, and how."""

    model: StudyModel
    variables: Annotated[str | dict[str, JsonValue], PlainValidator(_variables)]
    outputs: Annotated[list[Text], Field(min_length=1), AfterValidator(_different)]
    levels: dict[str, Annotated[list[Level], Field(min_length=1), AfterValidator(_different)]] = Field(default={})
    cost: Annotated[dict[str, list[float]] | str | None, PlainValidator(_cost)] = None
    dask: Text | None = None
    retries: Whole = 0
    on_failure: Literal["raise", "skip"] = "raise"

    @model_validator(mode="after")
    def _cost_fits_levels(self) -> Self:
        lengths = {name: len(values) for name, values in self.levels.items()}
        if isinstance(self.cost, dict) and {name: len(values) for name, values in self.cost.items()} != lengths:
            raise ValueError(f"cost needs as many factors as levels has values: {lengths}")
        return self


class Study(Problem):
    budget: Budget
    indicator: Literal["surplus", "moments"] = "surplus"
    kappa: Share = 0.5
    batch: Count = 1
    workers: Count = 1
    validation: Sampling | None = None
    densities: Sampling = Sampling(samples=100_000, seed=2)

    @property
    def search(self) -> Search:
        return Search(**dict(self.budget), indicator=self.indicator, kappa=self.kappa, batch=self.batch)

    @property
    def work_label(self) -> str:
        if isinstance(self.cost, dict):
            return "Work (in the units of cost)"
        return "Work (seconds of model runs)" if self.cost or self.levels else "Work (model runs)"
