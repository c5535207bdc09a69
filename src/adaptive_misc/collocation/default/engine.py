"""Collocation as an engine of a build: it proposes points, accepts their values, and gives its terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.collocation.default.search import DefaultSearch, PaperSearch, Search
from adaptive_misc.collocation.hierarchy import Node
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.collocation.options import SearchOptions
from adaptive_misc.limits import MAX_POINTS_IN_STEP
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.record import Retired, Skipped
from adaptive_misc.surrogate.terms import Terms
from adaptive_misc.variables.distributions import Marginal
from adaptive_misc.variables.levels import Costs, Levels, Position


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
        self._inputs = Inputs(marginals, options.rule, options.chosen_growth)
        self._approximation = Approximation(self._inputs, levels)
        self._costs = costs
        self._options = options
        self._search: Search | None = None
        self._nodes: list[Node] = []
        self._probed: Position | None = None

    @property
    def step(self) -> int:
        return self._approximation.step

    @property
    def stop_reason(self) -> str | None:
        return self._search.stop_reason if self._search else None

    @property
    def origin(self) -> Position:
        """The coarsest model still in use."""
        return self._approximation.hierarchy.root.position

    def steer(self, mask: BoolArray) -> None:
        """From now on only the outputs in `mask` (q,) guide the default search."""
        self._approximation.steering = np.array(mask, dtype=bool)

    def probes(self) -> tuple[list[Position], Array, Array, Array]:
        """The runs at random points so far: their models, points (n, d), values (n, q) and `residuals` (n, q)."""
        audit = self._approximation.audit
        if not audit.probes:
            empty = np.empty((0, len(self._approximation.forecast.steering) if self.step else 0))
            return [], np.empty((0, len(self._inputs.names))), empty, empty
        positions, points, values = (list(column) for column in zip(*audit.probes, strict=True))
        return positions, np.array(points), np.array(values), values - audit.predict(positions, np.array(points))

    def residuals(self, position: Position, points: Array, values: Array) -> Array:
        """A model's values (n, q) at the points (n, d), less the present interpolant of that model."""
        return values - self._approximation.audit.predict([position] * len(points), points)

    def model_number(self, position: Position) -> int:
        return self._approximation.log.number(position)

    def propose(self, evaluations: int, work: float) -> dict[Position, Array] | None:
        """The next points (n, d) of each model, given what the build has spent. None when no index is left."""
        nodes = self._search.select(work) if self._search else self._approximation.hierarchy.first_step()
        if nodes is None:
            return None
        self._nodes = nodes
        self._probed, probes = (self._search and self._search.probes) or (None, np.empty((0, 0)))
        if sum([node.points for node in nodes]) + len(probes) > MAX_POINTS_IN_STEP:
            raise ValueError(f"a step needs more than {MAX_POINTS_IN_STEP:,} points; choose a smaller batch")
        groups: dict[Position, list[Node]] = {}
        for node in nodes:
            groups.setdefault(node.position, []).append(node)
        points = {position: self._inputs.new_points(group) for position, group in groups.items()}
        if self._probed is not None:
            points[self._probed] = np.concatenate([points.get(self._probed, probes[:0]), probes])
        return points

    def accept(self, values: Mapping[Position, Array], evaluations: int, work: float) -> None:
        """Take the values (n, q) of the proposed points, NaN where a run failed, and what is now spent."""
        any_failed = any(np.isnan(rows[:, 0]).any() for rows in values.values())
        results: list[tuple[Node, Array | None]] = []
        left = dict(values)
        for node in self._nodes:
            rows = left[node.position]
            own, left[node.position] = rows[: node.points], rows[node.points :]
            results.append((node, None if any_failed and np.isnan(own).any() else own))
        done = self._approximation.add_step(results)
        if self._search is None:
            search = PaperSearch if self._options.is_algorithm_1 else DefaultSearch
            self._search = search(self._approximation, self._costs, self._options)
        self._search.update(done, None if self._probed is None else left[self._probed], evaluations, work)

    def relative_error(self) -> Array:
        """The forecast error (q,) over each output's spread; 0 for one that does not steer. It is cheap."""
        forecast = self._approximation.forecast
        return np.atleast_1d(forecast.error / (forecast.spread + forecast.round_off)) * forecast.steering

    def result(self) -> GridResult:
        assert self._search
        state = self._approximation
        expansion, correction = state.assess()
        estimates = state.error_estimates(correction, self._search.observed_error())
        skipped, retired = tuple(state.skipped), tuple(state.retired)
        return GridResult(state.log.terms(), expansion, tuple(state.log.models), estimates, skipped, retired)
