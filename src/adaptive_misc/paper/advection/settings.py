"""The config's section `advection_diffusion`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adaptive_misc.pipeline.config.fields import Count, Number, Positive, Search, Section, Share, Validation, Whole

METHODS = ("single", "amisc", "mlc")
# Builds that no figure shows, each with its runs as a share of those at point 2.
VARIATIONS = {"amisc-steep": 1.0, "mlc-steep": 0.5, "mlc-time": 0.25}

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


class ModelSettings(Section):
    variant: Literal["printed", "author_code"]
    solver: Literal["fast", "stepping"]
    assembler: Literal["auto", "dolfinx", "skfem"]
    constants: Constants


class AdvectionSettings(ModelSettings):
    truth: Level
    grid: Grid
    validation: Validation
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

    @property
    def middle(self) -> int:
        """The k at which other costs and another hierarchy are tried."""
        return self.finest[len(self.finest) // 2]

    def levels(self, method: str, finest: int) -> list[list[int]]:
        """The multi-level build has one axis, which sets all three settings alike."""
        hierarchy = list(range(self.coarsest, finest + 1))
        return {"single": [[finest]] * 3, "amisc": [hierarchy] * 3, "mlc": [hierarchy]}[method]

    def budget(self, method: str, finest: int) -> float:
        return float(getattr(self.max_work, method)[self.finest.index(finest)])

    def search(self, method: str, finest: int) -> Search:
        return Search(indicator="moments", kappa=self.kappa, max_work=self.budget(method, finest))
