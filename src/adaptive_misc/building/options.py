"""The settings of a build, checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from adaptive_misc.collocation.default.options import SearchOptions
from adaptive_misc.collocation.rules import GROWTH, RULES
from adaptive_misc.limits import MAX_EVALUATIONS, MAX_POINTS_IN_STEP

METHODS = ("auto", "collocation", "regression")


def _choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _number(name: str, value: float, lowest: float, highest: float, *, whole: bool = False) -> None:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not lowest <= float(value) <= highest or math.isinf(value) or (whole and value != int(value)):
        kind = "a whole number" if whole else "a finite number"
        span = "above zero" if math.isinf(highest) else f"from {lowest:,} to {highest:,}"
        raise ValueError(f"{name} must be {kind} {span}, not {value!r}")


@dataclass(frozen=True)
class Options(SearchOptions):
    method: str = "auto"
    max_work: float | None = None
    max_evaluations: int | None = None
    has_goal: bool = False
    is_correlated: bool = False

    def __post_init__(self) -> None:
        for name in ("max_work", "tol"):
            if getattr(self, name) is not None:
                _number(name, getattr(self, name), math.ulp(0.0), math.inf)
        if self.max_evaluations is not None:
            _number("max_evaluations", self.max_evaluations, 1, math.inf, whole=True)
            if self.max_evaluations > MAX_EVALUATIONS and self.max_work is None and self.tol is None:
                raise ValueError(f"max_evaluations is past the limit of {MAX_EVALUATIONS:,} for one build")
        _choice("indicator", self.indicator, ("surplus", "moments"))
        _choice("rule", self.rule, RULES)
        _choice("growth", self.growth, ("auto", *GROWTH))
        _number("kappa", self.kappa, 0, 1)
        _number("explore", self.explore, 0, 0.5)
        _number("batch", self.batch, 1, math.inf, whole=True)
        if self.batch > MAX_POINTS_IN_STEP:
            raise ValueError(f"batch is past the limit of {MAX_POINTS_IN_STEP:,} points in one step")
        object.__setattr__(self, "batch", int(self.batch))
        _choice("method", self.method, METHODS)
        if not isinstance(self.look_ahead, bool):
            raise TypeError(f"look_ahead must be True or False, not {self.look_ahead!r}")
        if self.method == "regression" and self.is_algorithm_1:
            raise ValueError('the paper\'s algorithm (indicator="moments", or look_ahead=False) is not a regression')
        if self.has_goal and self.is_grid_only:
            raise ValueError('a goal places runs off the grid, so it needs method="auto" or "regression"')
        if self.is_correlated and self.is_algorithm_1:
            raise ValueError(
                "the paper's algorithm needs independent inputs: leave out correlation, or use the defaults"
            )

    @property
    def is_grid_only(self) -> bool:
        return self.method == "collocation" or self.is_algorithm_1

    @property
    def has_grid(self) -> bool:
        """A grid's nodes ignore goals and correlations, so it would spend runs where they do not matter."""
        return self.is_grid_only or not (self.method == "regression" or self.has_goal or self.is_correlated)


def output_names(outputs: Sequence[str] | None) -> list[str] | None:
    if outputs is not None and (isinstance(outputs, str) or len(set(outputs)) != len(outputs)):
        raise ValueError(f"outputs must be a list of different names, not {outputs!r}")
    return None if outputs is None else [str(name) for name in outputs]
