"""Collocation as an engine of a build: it proposes points, accepts their values, and gives its terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.collocation.default.audit import residuals_at, rms
from adaptive_misc.collocation.default.options import SearchOptions
from adaptive_misc.collocation.default.search import DefaultSearch, PaperSearch, Plan, Search
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.limits import MAX_POINTS_IN_STEP
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.record import Retired, Skipped
from adaptive_misc.surrogate.terms import Terms
from adaptive_misc.variables.levels import Costs, Levels, Position
from adaptive_misc.variables.marginal import Marginal


@dataclass(frozen=True)
class GridResult:
    """Steps are the engine's own, from 1. `terms.model` counts in `models`; `expansion` is the sum of all terms."""

    terms: Terms
    expansion: Expansion
    models: tuple[Position, ...]
    error_estimates: Array  # (steps, q)
    skipped: tuple[Skipped, ...]
    retired: tuple[Retired, ...]


class GridEngine:
    def __init__(self, marginals: Mapping[str, Marginal], levels: Levels, costs: Costs, options: SearchOptions) -> None:
        options.orders(len(levels.axes))  # refused now, not after the first runs
        self._state = Approximation(Inputs(marginals, options.rule, options.chosen_growth), levels, costs)
        self._options = options
        self._search: Search | None = None
        self._residuals: tuple[int, list[Array]] = 0, []  # a step, and those of each group of probes after it
        self._plan = Plan([])
        self._nodes = self._starts = np.empty(0, dtype=np.intp)  # the plan's nodes, and each one's first row
        self._counts: dict[Position, int] = {}  # of the rows of each model that belong to those nodes

    @property
    def step(self) -> int:
        return self._state.step

    @property
    def stop_reason(self) -> str | None:
        return self._search.stop_reason if self._search else None

    @property
    def origin(self) -> Position:
        """The coarsest model still in use."""
        return self._state.hierarchy.origin

    def steer(self, mask: BoolArray) -> None:
        """From now on only the outputs in `mask` (q,) guide the default search."""
        self._state.steering = np.array(mask, dtype=bool)

    def probes(self) -> tuple[list[Position], Array, Array, Array]:
        """The runs at random points so far: their models, points (n, d), values (n, q) and `residuals` (n, q)."""
        probes = [probe for group in self._search.probes() for probe in group] if self._search else []
        if not probes:
            empty = np.empty((0, len(self._state.scale) if self.step else 0))
            return [], np.empty((0, self._state.hierarchy.d)), empty, empty
        positions, points, values = zip(*probes, strict=True)
        return list(positions), np.array(points), np.array(values), np.concatenate(self._probe_residuals())

    def _probe_residuals(self) -> list[Array]:
        if self._search and self._residuals[0] != self.step:
            self._residuals = self.step, [residuals_at(self._state, group) for group in self._search.probes()]
        return self._residuals[1]

    def residuals(self, position: Position, points: Array, values: Array) -> Array:
        """A model's values (n, q) at the points (n, d), less the present interpolant of that model."""
        return values - self._state.interpolant(position)(points)

    def model_number(self, position: Position) -> int:
        return self._state.number(position)

    def propose(self, evaluations: int, work: float) -> dict[Position, Array] | None:
        """The next points (n, d) of each model, given what the build has spent. None when no index is left."""
        state = self._state
        plan = self._search.select(evaluations, work) if self._search else Plan(state.hierarchy.first_step().tolist())
        if plan is None:
            return None
        self._plan = plan
        points = self._points_of(plan.nodes)
        for position, z, *_ in plan.extras:
            points[position] = np.concatenate([points[position], z]) if position in points else z
        return points

    def _points_of(self, chosen: list[int]) -> dict[Position, Array]:
        hierarchy, grid = self._state.hierarchy, self._state.grid
        nodes = self._nodes = np.array(chosen, dtype=np.intp)
        sizes = hierarchy.nodes["points"][nodes].tolist()
        if sum(sizes) > MAX_POINTS_IN_STEP:
            raise ValueError(f"a step needs more than {MAX_POINTS_IN_STEP:,} points; choose a smaller batch")
        groups: dict[int, list[int]] = {}
        for place, model in enumerate(hierarchy.nodes["model"][nodes].tolist()):
            groups.setdefault(model, []).append(place)
        order = [place for group in groups.values() for place in group]
        starts = [0, *accumulate([sizes[place] for place in order])]
        self._starts = np.empty_like(nodes)
        self._starts[order] = starts[:-1]
        grid.number(hierarchy, nodes)
        z, points, first = grid.new_points(hierarchy, nodes[order]), {}, 0
        for model, group in groups.items():
            points[hierarchy.models.positions[model]] = z[starts[first] : starts[first + len(group)]]
            first += len(group)
        self._counts = {position: len(rows) for position, rows in points.items()}
        return points

    def accept(self, values: Mapping[Position, Array], evaluations: int, work: float) -> None:
        """Take the values (n, q) of the proposed points, NaN where a run failed, and what is now spent."""
        state, counts, done = self._state, self._counts, self._nodes
        for position in values:
            state.number(position)
        if counts:
            own = np.concatenate([values[position][:count] for position, count in counts.items()], dtype=float)
            done = state.add(state.main, self._nodes, np.ascontiguousarray(own), self._starts)
        for extra in self._plan.extras:
            start = counts.get(extra.position, 0)
            end = counts[extra.position] = start + len(extra.points)
            extra.accept(np.array(values[extra.position][start:end], dtype=float, order="C"))
        state.finish_step()
        if self._search is None:
            self._search = (PaperSearch if self._options.is_algorithm_1 else DefaultSearch)(state, self._options)
        self._search.update(done.tolist(), evaluations, work)

    def relative_error(self) -> Array:
        """The forecast error (q,) over each output's spread; 0 for one that does not steer. It is cheap."""
        forecast = self._state.forecast
        return self._state.error / (forecast.spread + forecast.round_off) * self._state.steering

    def result(self) -> GridResult:
        state = self._state
        terms, expansion, correction = state.assess()
        observed = list(map(rms, self._probe_residuals()))
        estimates = state.error_estimates(correction, np.max(observed, axis=0) if observed else None)
        return GridResult(terms, expansion, tuple(state.numbers), estimates, tuple(state.skipped), tuple(state.retired))
