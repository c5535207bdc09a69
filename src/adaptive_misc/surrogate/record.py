"""What a build did: its steps, its runs, and what it had to leave out."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from adaptive_misc.aliases import Alpha, Array, IntArray
from adaptive_misc.errors import ModelError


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


@dataclass(frozen=True)
class Record:
    """Steps count from 1. The `run_` arrays (r,) have one entry for each model that a step ran."""

    alphas: tuple[Alpha, ...]
    run_step: IntArray
    run_model: IntArray
    run_count: IntArray
    run_work: Array
    error_estimates: Array  # (steps, q)
    stop_reason: str | None
    failures: tuple[tuple[int, ModelError], ...]  # each with its step
    skipped: tuple[Skipped, ...]
    retired: tuple[Retired, ...]

    def until(self, step: int) -> "Record":
        keep = self.run_step <= step
        return replace(
            self,
            run_step=self.run_step[keep],
            run_model=self.run_model[keep],
            run_count=self.run_count[keep],
            run_work=self.run_work[keep],
            error_estimates=self.error_estimates[:step],
            stop_reason=self.stop_reason if step == len(self.error_estimates) else None,
            failures=tuple(each for each in self.failures if each[0] <= step),
            skipped=tuple(each for each in self.skipped if each.step <= step),
            retired=tuple(each for each in self.retired if each.step <= step),
        )
