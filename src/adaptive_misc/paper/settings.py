"""The workflow's whole config. config/README.md explains each key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, JsonValue, model_validator

from adaptive_misc.paper.advection.settings import AdvectionSettings, Level
from adaptive_misc.paper.nozzle.settings import NozzleSettings
from adaptive_misc.pipeline.config.fields import Count, PathText, Positive, Section, Whole
from adaptive_misc.pipeline.config.reading import parse, read_yaml
from adaptive_misc.resources import project_root
from adaptive_misc.studies.settings import Study, StudyName


class BeyondLimits(Section):
    exceedance: Annotated[Positive, Field(ge=1e-9, le=0.5)]
    max_evaluations: Count
    samples: Annotated[Count, Field(ge=2)]


class Beyond(Section):
    advection_diffusion_work: Positive
    nozzle_work: Positive
    truth: Level
    finer_in_time: Annotated[Whole, Field(le=8)]
    samples: Annotated[Count, Field(ge=2)]
    limits: BeyondLimits


def _folder(path: str) -> str:
    if "{" in path or "}" in path:
        raise ValueError("Snakemake would take the braces for a wildcard")
    if Path(path).resolve().is_relative_to(Path("results/published").resolve()):
        raise ValueError("results/published is written by the target publish alone")
    return Path(path).as_posix()


class Config(Section):
    results: Annotated[PathText, AfterValidator(_folder)]
    stores: PathText
    verdicts: bool
    advection_diffusion: AdvectionSettings
    nozzle: NozzleSettings
    beyond: Beyond
    studies: dict[StudyName, Study]

    @model_validator(mode="after")
    def _study_names_differ(self) -> Self:
        if len({name.lower() for name in self.studies}) < len(self.studies):
            raise ValueError("two studies differ only in letter case, and would share a folder on some systems")
        return self


def load_config(overrides: Mapping[str, JsonValue]) -> Config:
    """The released defaults, then config/config.yaml, the file named by `settings`, and `overrides`."""
    overrides = dict(overrides)
    files = [project_root() / "config/config.yaml", *Path("config").glob("config.yaml")]
    files += [Path(str(overrides.pop("settings"))).expanduser()] if "settings" in overrides else []
    return parse(Config, [*map(read_yaml, files), overrides])
