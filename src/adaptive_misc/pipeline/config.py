"""The workflow's config: its schema, and how it is read. config/README.md explains each key."""

import difflib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, BaseModel, Field, ValidationError, model_validator

from adaptive_misc.files import read_text
from adaptive_misc.pipeline.settings import Count, Number, Positive, Sampling, Section, Share, Text, Whole
from adaptive_misc.pipeline.study_config import Study
from adaptive_misc.resources import project_root

type Level = Annotated[Whole, Field(le=8)]


class Constants(Section):
    terms: Annotated[Count, Field(le=1000)]
    correlation_length: Positive
    min_diffusivity: Annotated[Number, Field(ge=0)]
    velocity: tuple[Number, Number]
    forcing_offset: Number
    final_time: Positive
    qoi_centre: tuple[Share, Share]
    qoi_width: Positive


class Budgets(Section):
    single: list[Positive]
    amisc: list[Positive]
    mlc: list[Positive]


class Grid(Section):
    finest: Annotated[Level, Field(ge=2)]
    samples: Count


class AdvectionDiffusion(Section):
    variant: Literal["printed", "author_code"]
    solver: Literal["fast", "stepping"]
    assembler: Literal["auto", "dolfinx", "skfem"]
    constants: Constants
    truth: Level
    grid: Grid
    validation: Sampling
    kappa: Share
    coarsest: Level
    finest: Annotated[list[Level], Field(min_length=1)]
    max_work: Budgets
    snapshots: tuple[Count, Count]

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        if self.finest != sorted(set(self.finest)) or self.finest[0] < self.coarsest:
            raise ValueError("finest must rise, and not start below coarsest")
        if self.truth <= max(self.finest[-1], self.grid.finest):
            raise ValueError("truth must be above every level in finest and grid.finest")
        for method, budgets in self.max_work:
            if len(budgets) != len(self.finest):
                raise ValueError(f"max_work.{method} needs one budget for each of the {len(self.finest)} in finest")
        return self


class MultiF(Section):
    root: Text | None
    python: Text
    cores: Count
    timeout: Positive
    structural_levels: Annotated[list[Share], Field(min_length=5, max_length=5)]
    workers: Count
    retries: Whole
    dask: Text | None


class Nozzle(Section):
    backend: Literal["embedded", "multif"]
    geometry: Text
    variables: Text
    finest: tuple[Annotated[Whole, Field(le=2)], Annotated[Whole, Field(le=4)]]
    kappa: Share
    max_work: Positive
    validation: Sampling
    densities: Sampling
    multif: MultiF

    @model_validator(mode="after")
    def _has_installation(self) -> Self:
        if self.backend == "multif" and self.multif.root is None:
            raise ValueError("the backend multif needs multif.root, the folder of the installation")
        return self


class Beyond(Section):
    advection_diffusion_work: Positive
    nozzle_work: Positive
    truth: Level
    samples: Annotated[Count, Field(ge=2)]


def _folder(path: str) -> str:
    if "{" in path or "}" in path:
        raise ValueError("Snakemake would take the braces for a wildcard")
    if Path(path).resolve().is_relative_to(Path("results/published").resolve()):
        raise ValueError("results/published is written by the target publish alone")
    return Path(path).as_posix()


class Config(Section):
    results: Annotated[Text, AfterValidator(_folder)]
    stores: Text
    verdicts: bool
    advection_diffusion: AdvectionDiffusion
    nozzle: Nozzle
    beyond: Beyond
    studies: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")], Study]

    @model_validator(mode="after")
    def _study_names_differ(self) -> Self:
        if len({name.lower() for name in self.studies}) < len(self.studies):
            raise ValueError("two studies differ only in letter case, and would share a folder on some systems")
        return self


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"the key {key.value!r} is repeated", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: str | Path) -> dict[str, Any]:
    try:
        content = yaml.load(read_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise ValueError(f"{path}, line {line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"{path}: {error}") from None
    if not isinstance(content, dict | None):
        raise ValueError(f"{path}: expected lines of the form key: value")
    return content or {}


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        if isinstance(result.get(key), Mapping) and isinstance(value, Mapping | None):
            value = merged(result[key], value or {})
        result[key] = value
    return result


def load_config(overrides: Mapping[str, Any]) -> Config:
    """The released defaults, then config/config.yaml, the file named by `settings`, and `overrides`."""
    overrides = dict(overrides)
    files = [project_root() / "config/config.yaml", *Path("config").glob("config.yaml")]
    files += [Path(overrides.pop("settings"))] if "settings" in overrides else []
    values: dict[str, Any] = {}
    for layer in [*map(read_yaml, files), overrides]:
        values = merged(values, layer)
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        problems = dict.fromkeys(map(_explain, error.errors()))
        raise ValueError("\n- ".join(["The config is not valid:", *problems])) from None


def _explain(error: Any) -> str:
    place = [str(part) for part in error["loc"] if not re.match(r"\[|function-|constrained-", str(part))]
    key = ".".join(place) or "config"
    if error["type"] == "extra_forbidden":
        valid = _keys_beside(place)
        nearest = difflib.get_close_matches(place[-1], valid, n=1, cutoff=0)
        return f"{key}: unknown key; did you mean {nearest[0]!r}? The keys here are {', '.join(valid)}"
    if error["type"] == "missing":
        return f"{key}: missing"
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "literal_error":
        choices = re.findall("'(.*?)'", error["ctx"]["expected"])
        message += f"; did you mean {difflib.get_close_matches(str(error['input']), choices, 1, 0)[0]!r}?"
    if error["type"] == "string_pattern_mismatch":
        message = "a study's name may hold only letters, digits, _ and -"
    return f"{key}: {message}" if isinstance(error["input"], dict) else f"{key} = {error['input']!r}: {message}"


def _keys_beside(place: list[str]) -> list[str]:
    section: Any = Study if place[0] == "studies" else Config
    for part in place[2 if section is Study else 0 : -1]:
        annotation = section.model_fields[part].annotation
        options = (annotation, *getattr(annotation, "__args__", ()))
        section = next(each for each in options if isinstance(each, type) and issubclass(each, BaseModel))
    return list(section.model_fields)
