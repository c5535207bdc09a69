"""What a search on the grid is told. `build` documents each field, and `building.options` checks them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchOptions:
    max_work: float | None
    max_evaluations: int | None
    tol: float | None
    indicator: str
    kappa: float
    rule: str
    growth: str
    look_ahead: bool
    explore: float
    batch: int

    @property
    def is_algorithm_1(self) -> bool:
        return self.indicator == "moments" or not self.look_ahead

    @property
    def chosen_growth(self) -> str:
        if self.growth != "auto":
            return self.growth
        return "doubling" if self.is_algorithm_1 else "single"
