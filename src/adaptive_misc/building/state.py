"""What the parts of a build share: the problem, the table of runs, and the engines."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from adaptive_misc.aliases import Array
from adaptive_misc.building.options import Options
from adaptive_misc.building.runs.table import Reserve, RunTable
from adaptive_misc.building.selection import Selection
from adaptive_misc.collocation.default.engine import GridEngine
from adaptive_misc.regression.engine import RegressionEngine
from adaptive_misc.regression.space import Space
from adaptive_misc.variables.law import InputLaw
from adaptive_misc.variables.levels import Costs, Levels
from adaptive_misc.variables.marginal import Marginal


@dataclass
class Step:
    """What predicted the outputs after a step. A selection holds until the next."""

    grid_step: int
    selection: Selection | None


class State:
    """`law` is None for independent inputs."""

    def __init__(
        self, marginals: Mapping[str, Marginal], law: InputLaw | None, levels: Levels, costs: Costs, options: Options
    ) -> None:
        self.marginals, self.law, self.levels, self.costs, self.options = marginals, law, levels, costs, options
        self.orders = options.orders(len(levels.axes))
        self.space = space = Space(marginals, law)
        self.table = RunTable(len(marginals), costs)
        self.reserve: Reserve | None = None
        self.steps: list[Step] = []
        self.outputs: tuple[str, ...] = ()  # known once a run has succeeded, as is `is_scalar`
        self.is_scalar = False
        self.goal_history: list[tuple[float, ...]] = []
        self.regression = RegressionEngine(space, levels, costs, self.orders)

        @cache
        def spread(blocks: int) -> Array:
            return space.place(space.uniform(64 * blocks, seed=0))

        # The grid is validated at the points with which the regression begins, so neither repeats the other's.
        grid = marginals, levels, costs, options, lambda count: spread(count // 64 + 1)[:count]
        self.grid = GridEngine(*grid) if options.has_grid else None

    @property
    def active_grid(self) -> GridEngine | None:
        """The grid, once it has taken a step."""
        return self.grid if self.grid and self.grid.step else None

    @property
    def must_take(self) -> Reserve | None:
        """The reserve, while it has runs that the build takes whether it asks for them or not."""
        return self.reserve if self.reserve and self.reserve.left and not self.options.is_grid_only else None
