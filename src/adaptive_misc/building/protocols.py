"""What the loop of a build knows of its parts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.building.selection import Selection
from adaptive_misc.surrogate.predictor import LocalFit
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.surrogate.surrogate import Surrogate
from adaptive_misc.variables.law import InputLaw
from adaptive_misc.variables.levels import Costs, Levels, Position
from adaptive_misc.variables.marginal import Marginal

# Runs to make, each a model and a point (d,), the most useful first. A budget cuts the list short.
type Requests = list[tuple[Position, Array]]

# Gives the regression of all runs so far over the whole distribution. It is fitted only if it is asked for.
type Overall = Callable[[], Surrogate]


@dataclass(frozen=True)
class Problem:
    marginals: Mapping[str, Marginal]
    law: InputLaw
    levels: Levels
    costs: Costs
    outputs: tuple[str, ...]


class Proposal(NamedTuple):
    """Runs to make, the most useful first. A budget may cut them short after any of the counts `ends` (k,)."""

    runs: Runs
    ends: IntArray

    @classmethod
    def of(cls, runs: Runs) -> "Proposal | None":
        """Runs that are each of use alone; None for none."""
        return cls(runs, np.arange(len(runs)) + 1) if len(runs) else None


class Proposer(Protocol):
    """Chooses the runs of a build, from those in its table."""

    stop_reason: str | None

    def propose(self, pending: Runs, count: int) -> Proposal | None:
        """About `count` runs or more, beside those under way. None if it has none for now, or has stopped.

        While the build is taking its reserve, only runs from there; None then takes all that are left.
        """

    def update(self, *, is_partial: bool) -> None:
        """Take in what the table has gained. `is_partial` says not to wait for the rest of a step."""

    def conclusion(self) -> "Conclusion":
        """From the runs alone. It changes nothing that the build does later."""


class Conclusion(NamedTuple):
    """`selection` is None if the grid predicts all outputs unasked. `goal` is a description and a last review."""

    selection: Selection | None
    goal: "tuple[str, Review] | None" = None


class Review(NamedTuple):
    """What the runs so far say of a goal."""

    local: LocalFit | None
    error: float  # what `tol` is compared with; infinite until it can be trusted
    estimate: tuple[float, ...] = ()  # for the history: the quantity sought, and the ends of its interval
    notes: tuple[str, ...] = ()  # warnings


class Goal(Protocol):
    """A purpose other than overall accuracy. It is made once some runs have succeeded, and outputs have names."""

    description: str  # completes "built for ..."

    def review(self, runs: Runs, overall: Overall, *, is_final: bool) -> Review:
        """A final review depends on the runs alone, and changes nothing that the goal does later."""

    def propose(self, runs: Runs, pending: Runs, overall: Overall, count: int) -> Requests:
        """At least `count` new runs, if there are as many. Those `pending` are under way, and have no values."""
