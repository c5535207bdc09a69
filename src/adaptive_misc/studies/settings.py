"""The schema of an entry under `studies:`."""

import contextlib
import os
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, PlainValidator, TypeAdapter, model_validator

from adaptive_misc.pipeline.config.fields import (
    Count,
    Number,
    PathText,
    Positive,
    Sampling,
    Search,
    Section,
    Share,
    Text,
    Whole,
)
from adaptive_misc.studies.questions import Limit, Measured, SolveFor, listed_limits, place_of

MOST_OUTPUTS = 2000
MEASUREMENTS = "measurements"  # as a goal

_COMMAND_KEYS = ("templates", "files", "marks", "read", "input_file", "template", "results_file", "env", "base")
_KINDS = {
    "function": ("depends_on", "timeout"),
    "command": (*_COMMAND_KEYS, "depends_on", "timeout"),
    "umbridge": ("name", "config", "timeout", "concurrency", "outage"),
}
_KEYS_OF_A_BUILD = {
    "budget",
    "validation",
    "method",
    "indicator",
    "kappa",
    "batch",
    "asynchronous",
    "goal",
    "workers",
    "dask",
    "retries",
    "on_failure",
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


def within_limit(outputs: Sequence[str]) -> Sequence[str]:
    if len(outputs) > MOST_OUTPUTS:
        raise ValueError(f"a study takes at most {MOST_OUTPUTS:,} outputs, not {len(outputs):,}")
    return outputs


def _listed(value: JsonValue) -> JsonValue:
    return [value] if isinstance(value, str) else value


def _variables(value: JsonValue) -> JsonValue:
    if not value or not isinstance(value, str | dict):
        raise ValueError("expected the path of a table, or names with parameters, as in x: {lower: 0, upper: 1}")
    if isinstance(value, dict) and not all(isinstance(name, str) for name in value):
        raise ValueError("YAML does not read every name as text; put the names in quotes")
    return os.path.expanduser(value) if isinstance(value, str) else value  # noqa: PTH111


def _cost(value: JsonValue) -> dict[str, list[float]] | str:
    if isinstance(value, dict):
        return TypeAdapter(dict[str, list[Positive]]).validate_python(value)
    if value != "measured":
        raise ValueError("expected measured, or a list of factors for each setting in levels")
    return "measured"


def _extrapolate(value: JsonValue) -> list[float | None] | str | bool:
    if isinstance(value, list):
        return TypeAdapter(list[Positive | None]).validate_python(value)
    if str(value).lower() not in ("auto", "false"):
        raise ValueError("expected auto, false, or a list with an order or null for each setting in levels")
    return str(value).lower() == "auto" and "auto"


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
        raise ValueError("a study's name may hold only letters, digits, _ and -")
    return name


def _command(value: JsonValue) -> list[str] | list[list[str]]:
    if isinstance(value, list) and value and all(isinstance(each, list) for each in value):
        return list(map(_words, value))
    return _words(value)


def _words(value: JsonValue) -> list[str]:
    if not isinstance(value, list):
        raise ValueError("no shell is used, so list the program and its arguments: [./solve, --fast]")
    for word in value:
        if isinstance(word, dict):
            raise ValueError('put each placeholder in quotes, as in "{x}"')
        if isinstance(word, list):
            raise ValueError("in a chain, each command is a list of its own: [[mesh], [solve, --fast]]")
        if word is None or isinstance(word, bool):
            raise ValueError(f"YAML read a word of the command as {word}; put it in quotes")
    return list(map(str, value))


def _correlation(value: JsonValue) -> JsonValue:
    """Whether a list has pairs or is a matrix shows only beside the inputs' names."""
    if isinstance(value, str) and value:
        return os.path.expanduser(value)  # noqa: PTH111
    rows, kind = (list(value.values()), dict) if isinstance(value, dict) else (value, list)
    if value is not None and not (isinstance(rows, list) and all(isinstance(row, kind) for row in rows)):
        raise ValueError("expected pairs, as in [[load, wind, 0.6]], or a matrix, or the path of a table")
    return value


def _goal(value: JsonValue) -> str | None:
    if isinstance(value, dict | list | bool):
        raise ValueError(f"expected the name of an entry under limits, or the word {MEASUREMENTS}")
    return None if value is None else str(value)


type StudyName = Annotated[str, AfterValidator(_name)]
type Level = Annotated[int | float | str, PlainValidator(_level)]
type Texts = Annotated[list[Text], BeforeValidator(_listed)]


class StudyModel(Section):
    function: Text | None = None
    command: Annotated[list[str] | list[list[str]], PlainValidator(_command)] | None = None
    umbridge: Text | None = None
    templates: Texts = Field(default=[])
    files: Texts = Field(default=[])
    marks: tuple[Text, Text] = ("{", "}")
    read: dict[Text, dict[str, JsonValue]] = Field(default={})
    input_file: Text | None = None
    template: Text | None = None
    results_file: Text | None = None
    env: dict[str, str] = Field(default={})
    base: Text = "."
    depends_on: Texts = Field(default=[])
    timeout: Positive = 86400.0
    name: Text = "forward"
    config: dict[str, JsonValue] = Field(default={})
    concurrency: Count | None = None
    outage: Annotated[Number, Field(ge=0)] = 60.0
    version: Text | None = None

    @property
    def kind(self) -> str:
        return next(kind for kind in _KINDS if getattr(self, kind) is not None)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords for the class of this kind of model."""
        options = {key: getattr(self, key) for key in _KINDS[self.kind]}
        # A limit moves a function to a process of its own, so it has none unless one is asked for.
        is_unlimited = self.kind == "function" and "timeout" not in self.model_fields_set
        return options | {"timeout": None} if is_unlimited else options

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


class Problem(Section):
    """The keys that say what is run, and how."""

    model: StudyModel | None = None
    variables: Annotated[str | dict[str, JsonValue], PlainValidator(_variables)]
    correlation: Annotated[JsonValue, PlainValidator(_correlation)] = None
    outputs: Annotated[Texts, AfterValidator(_different), AfterValidator(within_limit)] = Field(default=[])
    levels: dict[str, Annotated[list[Level], Field(min_length=1), AfterValidator(_different)]] = Field(default={})
    cost: Annotated[dict[str, list[float]] | str | None, PlainValidator(_cost)] = None
    dask: Text | None = None
    retries: Whole = 0
    on_failure: Literal["raise", "skip"] = "raise"

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        lengths = {name: len(values) for name, values in self.levels.items()}
        if isinstance(self.cost, dict) and {name: len(values) for name, values in self.cost.items()} != lengths:
            raise ValueError(f"cost needs as many factors as levels has values: {lengths}")
        if self.model and not self.outputs and not self.model.read:
            raise ValueError("outputs is missing: list the names of the model's results")
        return self

    @property
    def tables(self) -> list[str]:
        """The files that describe the inputs."""
        return [each for each in (self.variables, self.correlation) if isinstance(each, str)]


class Aim(Section):
    """What a build's runs are placed for."""

    limit: Limit | None = None
    measurements: Measured | None = None

    @property
    def tables(self) -> list[str]:
        return [self.measurements.file] if self.measurements and self.measurements.file else []


class Study(Problem):
    runs: Annotated[list[PathText], BeforeValidator(_listed), AfterValidator(_different)] = Field(default=[])
    budget: Budget | None = None
    method: Literal["auto", "collocation", "regression"] = "auto"
    extrapolate: Annotated[list[float | None] | str | bool, PlainValidator(_extrapolate)] = "auto"
    indicator: Literal["surplus", "moments"] = "surplus"
    kappa: Share = 0.5
    batch: Count = 1
    asynchronous: bool = False
    workers: Count = 1
    validation: Sampling | None = None
    densities: Sampling = Sampling(samples=100_000, seed=2)
    limits: Annotated[list[Limit], BeforeValidator(listed_limits)] = Field(default=[])
    solve_for: SolveFor | None = None
    measurements: Measured | None = None
    goal: Annotated[str | None, PlainValidator(_goal)] = None

    @model_validator(mode="after")
    def _builds_or_fits(self) -> Self:
        if self.model and not self.budget:
            raise ValueError("budget is missing: give at least one of max_work, max_evaluations and tol")
        if not self.model and not self.runs:
            raise ValueError("model is missing: give a model to run, or runs to fit, or both")
        if not self.model and (stray := self.model_fields_set & _KEYS_OF_A_BUILD):
            raise ValueError(f"without a model nothing is run, so remove {', '.join(sorted(stray))}")
        if isinstance(self.extrapolate, list) and len(self.extrapolate) != len(self.levels):
            raise ValueError(
                f"extrapolate needs an order or null for each of the {len(self.levels)} settings in levels"
            )
        return self

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        is_papers, known = self.indicator == "moments", self.measurements.at if self.measurements else {}
        if is_papers and (stray := [key for key in ("asynchronous", "correlation", "goal") if getattr(self, key)]):
            raise ValueError(f"the paper's algorithm (indicator: moments) takes no {stray[0]}")
        if self.goal and self.method == "collocation":
            raise ValueError("a goal places runs off the grid, so remove method: collocation")
        if self.goal and self.solve_for:
            raise ValueError(
                f"a goal would aim the runs at the whole range of {self.solve_for.input!r}, and not at the value "
                "sought. Solve without a goal; to confirm the result, fix the input at it and give the goal then"
            )
        if self.aim.measurements and known:
            raise ValueError(f"a goal cannot use measurements.at; fix {', '.join(known)} under variables instead")
        if self.solve_for:
            self.limit(self.solve_for.limit)
            if self.measurements and self.solve_for.input not in known:
                raise ValueError(
                    f"say which value {self.solve_for.input!r} had while the measurements were made, as in "
                    f"measurements: {{at: {{{self.solve_for.input}: 1.5}}}}"
                )
        return self

    def limit(self, label: str | None) -> Limit:
        """The one with this name or output, or else the only one."""
        if label is None and len(self.limits) != 1:
            raise ValueError(f"solve_for needs the name of a limit, since limits has {len(self.limits)} entries")
        return self.limits[0 if label is None else place_of(label, [each.label for each in self.limits])]

    @property
    def aim(self) -> Aim:
        if self.goal == MEASUREMENTS and self.measurements:
            return Aim(measurements=self.measurements)
        if self.goal == MEASUREMENTS and all(each.label != MEASUREMENTS for each in self.limits):
            raise ValueError("the goal is measurements, but the study has none")
        return Aim(limit=self.limit(self.goal)) if self.goal else Aim()

    @property
    def limit_seed(self) -> int:
        """By default the library's, so that an interval is the very one that ended an aimed build."""
        is_given = "densities" in self.model_fields_set and "seed" in self.densities.model_fields_set
        return self.densities.seed if is_given else 0

    @property
    def all_tables(self) -> list[str]:
        return self.tables + Aim(measurements=self.measurements).tables

    @property
    def search(self) -> Search:
        keys = self.model_dump(include=set(Search.model_fields), exclude_unset=True)
        return Search(**keys, **dict(self.budget or {}))

    @property
    def work_label(self) -> str:
        if isinstance(self.cost, dict):
            return "Work (in the units of cost)"
        return "Work (seconds of model runs)" if self.model and (self.cost or self.levels) else "Work (model runs)"
