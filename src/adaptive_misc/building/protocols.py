"""What the loop of a build knows of its parts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from adaptive_misc.aliases import Array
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
