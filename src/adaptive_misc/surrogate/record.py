"""What a build did: its steps, its runs, and what it had to leave out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from adaptive_misc.aliases import Alpha, Array, BoolArray, IntArray
from adaptive_misc.errors import ModelError
from adaptive_misc.surrogate.errors.neighbours import FailingRegion
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.level_report import LevelReport
from adaptive_misc.surrogate.predictor import ErrorModel, LocalFit
from adaptive_misc.surrogate.runs import Runs

INTERPOLANT = -1  # in `Record.sources`


class Step(NamedTuple):
    """The state after a step. `error_estimate` is a number or has shape (q,), as the model's output does."""

    evaluations: int
    work: float
    error_estimate: Array


class Skipped(NamedTuple):
    """An index left out, with all above it, as a run failed. `beta` gives the non-zero levels by variable."""

    alpha: Alpha
    beta: dict[str, int]
    step: int


class Retired(NamedTuple):
    """A solver level found not to help, and not run after `step`. `axis` counts from 0."""

    axis: int
    level: object
    step: int
    reason: str = "it adds only noise"


class Validation(NamedTuple):
    """Runs off the grid, and what the surrogate predicts of them when they are left out: (n,) or (n, q)."""

    actual: Array
    predicted: Array


@dataclass(frozen=True)
class Fit:
    """A regression of the outputs numbered `outputs` (k,). The other arrays have shape (k,) too."""

    outputs: IntArray
    expand: Callable[[], Expansion]  # it takes time, and few fits of a build's history are ever looked at
    noise: Array
    is_informative: BoolArray

    @cached_property
    def expansion(self) -> Expansion:
        return self.expand()


@dataclass(frozen=True)
class Findings:
    """What the runs showed as a whole. None where it is not known, as for an earlier step."""

    value_range: Array | None = None  # (2, q)
    failing_share: float | None = None
    validation: Validation | None = None  # (n, q) each
    notes: tuple[str, ...] = ()  # warnings that do not follow from the rest of the record
    level_report: Callable[[], LevelReport] | None = None
    runs: Runs | None = None
    errors: Callable[[], Sequence[ErrorModel]] | None = None
    scatter: Array | None = None  # (q,): the standard deviation of the noise, which `errors` leave out
    reused: int = 0  # runs that came from the store
    failing: FailingRegion | None = None
    local: LocalFit | None = None
    goal: str | None = None
    goal_history: Array | None = None  # (reviews, 3 + k): evaluations, work, the goal's error, and its estimate


@dataclass(frozen=True)
class Record:
    """Steps count from 1. The `run_` arrays (r,) have one entry for each model that a step ran."""

    alphas: tuple[Alpha, ...]
    run_step: IntArray
    run_model: IntArray
    run_count: IntArray
    run_work: Array
    error_estimates: Array  # (steps, q)
    sources: IntArray  # (steps, q): what stood for each output, as a number in `fits` or INTERPOLANT
    fits: tuple[Fit, ...]
    is_constant: BoolArray  # (q,): to round-off, in all runs
    stop_reason: str | None
    failures: tuple[tuple[int, ModelError], ...]  # each with its step
    skipped: tuple[Skipped, ...]
    retired: tuple[Retired, ...]
    findings: Findings

    def until(self, step: int) -> "Record":
        if step == len(self.sources):
            return self
        keep = self.run_step <= step
        return replace(
            self,
            run_step=self.run_step[keep],
            run_model=self.run_model[keep],
            run_count=self.run_count[keep],
            run_work=self.run_work[keep],
            error_estimates=self.error_estimates[:step],
            sources=self.sources[:step],
            fits=self.fits[: self.sources[:step].max() + 1],
            stop_reason=None,
            failures=tuple(each for each in self.failures if each[0] <= step),
            skipped=tuple(each for each in self.skipped if each.step <= step),
            retired=tuple(each for each in self.retired if each.step <= step),
            findings=Findings(),
        )
