"""The approximation as it grows: its index set, its terms and its forecast error, step by step."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.collocation.default.error_scaling import correction
from adaptive_misc.collocation.default.forecast import NOTHING, Forecast
from adaptive_misc.collocation.default.levels.extrapolation import Extrapolation
from adaptive_misc.collocation.default.levels.inherited import Inherited
from adaptive_misc.collocation.default.term_log import TermLog
from adaptive_misc.collocation.grid import Grid
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.index_set import ROOT
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.collocation.models import Models
from adaptive_misc.collocation.tables import sum_by_point
from adaptive_misc.surrogate.expansion import ChangeOfBasis, Expansion
from adaptive_misc.surrogate.record import Retired, Skipped
from adaptive_misc.surrogate.terms import Terms
from adaptive_misc.variables.levels import Costs, Levels, Position

CONSTANT = 100.0  # an output whose spread is within this many times its round-off does not steer


class Branch:
    """A hierarchy with its forecast, and what the queue that refines it has yet to hear of."""

    forecast: Forecast  # exists once it has runs

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        self.failed: list[int] = []
        self.settled: list[int] = []  # nodes that need no run after all, since their values or their failure are known
        self.reforecast: IntArray | None = None  # nodes with a new forecast; None for all


class Approximation:
    """The surrogate sums `main`'s surpluses and the inherited ones, but takes `finest`'s where that has been run."""

    # These exist from the end of step 1, and have shape (q,).
    scale: Array  # roughly each output's standard deviation; infinite for one that does not steer
    is_alone: BoolArray  # whether an output is better served by `finest` alone
    _inherited: Inherited

    def __init__(self, inputs: Inputs, levels: Levels, costs: Costs) -> None:
        self.inputs = inputs
        self.costs = costs
        self.grid = Grid(inputs)
        self.models = Models(levels)
        self.main = Branch(Hierarchy(self.grid, self.models, (0,) * len(levels.axes)))
        self.finest: Branch | None = None  # the finest model alone, once the levels are in doubt
        self.extrapolation: Extrapolation | None = None
        self.steering: BoolArray | bool = True
        self.step = 0
        self.numbers: dict[Position, int] = {}  # of the models, in the order in which they were first run
        self.skipped: list[Skipped] = []
        self.retired: list[Retired] = []
        self._log = TermLog(self.grid)
        self._doubt: Array | None = None  # (q,): the extrapolation's own error
        self._logged = 0  # runs of `main`
        self._costs = np.empty(0)
        # By model and first point: values that one hierarchy has for another, and None for an index that failed.
        self._known: dict[tuple[int, int], Array | None] = {}
        self.forecast_errors: list[Array] = []
        self._observed_errors: dict[int, Array] = {}

    @property
    def hierarchy(self) -> Hierarchy:
        return self.main.hierarchy

    @property
    def forecast(self) -> Forecast:
        return self.main.forecast

    @property
    def error(self) -> Array:
        """The forecast error (q,) of the surrogate."""
        error = self.forecast.error if self._doubt is None else np.hypot(self.forecast.error, self._doubt)
        return (
            np.where(self.is_alone, self.finest.forecast.error, error) if self.finest and self.is_alone.any() else error
        )

    def number(self, position: Position) -> int:
        return self.numbers.setdefault(position, len(self.numbers))

    def model_costs(self) -> Array:
        """The cost of one run of each of `models`."""
        if self.costs.measured or len(self._costs) < len(self.models.positions):
            self._costs = np.array(list(map(self.costs, self.models.positions)))
        return self._costs

    def add(self, branch: Branch, nodes: IntArray, values: Array, starts: IntArray) -> IntArray:
        """As `Hierarchy.add`, but nodes with a NaN are left out. Returns the others."""
        if math.isnan(np.vdot(values, values)):
            failures = np.concatenate([[0], np.cumsum(np.isnan(values[:, 0]))])
            has_failed = failures[starts + branch.hierarchy.nodes["points"][nodes]] > failures[starts]
            for node in nodes[has_failed].tolist():
                self._skip(branch, node)
            nodes, starts = nodes[~has_failed], starts[~has_failed]
        if len(nodes):
            branch.hierarchy.add(nodes, values, starts)
        return nodes

    def _skip(self, branch: Branch, node: int) -> None:
        hierarchy = branch.hierarchy
        self._known[hierarchy.nodes[["model", "point"]][node].item()] = None
        branch.failed.append(node)
        beta = {self.inputs.names[axis]: level for axis, level in hierarchy.beta(node)}
        self.skipped.append(Skipped(self.models.levels.alpha(hierarchy.position(node)), beta, self.step + 1))

    def finish_step(self) -> None:
        """Take in what has been added."""
        self.step += 1
        if self.finest:
            self._share_finest_runs(self.finest)
        hierarchy, new = self.hierarchy, slice(self._logged, self.hierarchy.run_count)
        self._log.add(self.step, hierarchy.runs["point"][new], hierarchy.runs["model"][new], hierarchy.surpluses[new])
        if self.step == 1:
            self.is_alone = np.zeros(hierarchy.surpluses.shape[1], dtype=bool)
            self._inherited = Inherited.none(len(self.is_alone))
        self._update(self.main)
        self.forecast_errors.append(self.error)
        if self._inherited or self.finest:
            self._publish()

    def _update(self, branch: Branch, *, anew: bool = False) -> None:
        if anew or not hasattr(branch, "forecast"):
            doubts = self.extrapolation.doubts if self.extrapolation and branch is self.main else None
            branch.forecast, branch.reforecast = Forecast(branch.hierarchy, doubts), None
        else:
            changed = branch.forecast.update()
            if branch.reforecast is not None:
                branch.reforecast = np.append(branch.reforecast, changed) if len(branch.reforecast) else changed
        if branch is self.main:
            self._logged = self.hierarchy.run_count
            steers = (self.forecast.spread > CONSTANT * self.forecast.round_off) & self.steering
            self.scale = np.where(steers, self.forecast.spread, np.inf)

    def open_finest(self, position: Position) -> Branch:
        self.finest = Branch(Hierarchy(self.grid, self.models, position))
        self._share_finest_runs(self.finest)
        return self.finest

    def _share_finest_runs(self, finest: Branch) -> None:
        model = self.models.number(finest.hierarchy.origin)
        for source, target in ((self.main, finest), (finest, self.main)):
            self._remember(source.hierarchy, model)
            nodes = target.hierarchy.nodes[: target.hierarchy.size]
            if target.hierarchy.run_count or (model, 0) in self._known:
                self._take_known(target, ((nodes["model"] == model) & (nodes["run"] < 0)).nonzero()[0])
        if finest.hierarchy.run_count:
            self._update(finest)

    def _remember(self, source: Hierarchy, model: int | None = None) -> None:
        """Note the values of one model, or of all."""
        runs = source.runs[: source.run_count]
        nodes = runs["node"] if model is None else runs["node"][runs["model"] == model]
        for number, point, run, count in source.nodes[["model", "point", "run", "points"]][nodes].tolist():
            if (number, point) not in self._known:
                self._known[number, point] = source.values_of(slice(run, run + count))

    def _take_known(self, branch: Branch, candidates: IntArray) -> None:
        """Add those of the candidates whose values are known, and so on with those that they make admissible."""
        hierarchy = branch.hierarchy
        while len(candidates):
            self.grid.number(hierarchy, candidates, extend=False)
            keys = zip(candidates.tolist(), hierarchy.nodes[["model", "point"]][candidates].tolist(), strict=True)
            known = {node: self._known[key] for node, key in keys if key in self._known}
            branch.settled += known
            branch.failed += [node for node, rows in known.items() if rows is None and node not in branch.failed]
            values = {node: rows for node, rows in known.items() if rows is not None}
            if not values or ROOT in branch.failed:
                return
            starts = np.cumsum([0, *map(len, values.values())])[:-1]
            candidates = hierarchy.add(np.array(list(values)), np.concatenate(list(values.values())), starts)

    def prefer_finest(self, outputs: BoolArray) -> None:
        """Let `finest` alone serve these outputs (q,), and no others."""
        if (outputs != self.is_alone).any():
            self.is_alone = outputs
            self._publish()

    def extrapolate(self) -> bool:
        """Learn again how the levels follow from each other. Returns whether that has changed the surpluses."""
        assert self.extrapolation
        if has_changed := self.extrapolation.learn(self.hierarchy, self.forecast.round_off):
            self.hierarchy.use(self.extrapolation.differences())
            self._update(self.main, anew=True)
        if has_changed or self._doubt is not None:
            hierarchy = self.hierarchy
            change = hierarchy.surpluses_with(self.extrapolation.doubted_differences()) - hierarchy.surpluses
            change = sum_by_point(hierarchy.runs["point"][: hierarchy.run_count], change, self.grid.size)
            self._doubt = np.sqrt(np.square(change).sum(axis=0)) if change.any() else None
        if has_changed:
            self._publish()
        return has_changed

    def drop(self, origin: Position, reason: str, error: Array) -> None:
        """Go on without the levels below a model, whose surpluses are wrong by about `error` (q,).

        No run is repeated. The model has been run at the centre.
        """
        assert self.extrapolation
        old, round_off = self.hierarchy, self.forecast.round_off
        for setting, axis in enumerate(self.models.levels.axes):
            dropped = axis.values[old.origin[setting] : origin[setting]]
            self.retired += [Retired(setting, level, self.step, reason) for level in dropped]
        raised = [tuple(map(max, position, origin)) for position in self.models.positions]
        self._inherited = self._inherited.inherit(old, np.array(list(map(self.models.number, raised))), error)
        self._remember(old)
        self.main = Branch(Hierarchy(self.grid, self.models, origin))
        self._take_known(self.main, self.hierarchy.first_step())
        if self.finest and self.finest.hierarchy.origin == origin:
            self.finest = None
        self.is_alone, self._doubt = np.zeros_like(self.is_alone), None
        self.extrapolation.learn(self.hierarchy, round_off)
        self.hierarchy.use(self.extrapolation.differences())
        self._update(self.main, anew=True)
        self._publish()

    def _publish(self) -> None:
        """Log what the surrogate has changed by, other than by new surpluses."""
        if self._inherited:
            self._inherited = self._inherited.still_needed(
                self.hierarchy, self.forecast.error + self.forecast.round_off
            )
        totals = self.best_totals(self.is_alone)
        self._log.assign(self.step, totals)
        self.forecast_errors[-1] = self.error

    def best_totals(self, is_alone: BoolArray | None = None) -> Array:
        """The coefficients (points, q) of the finest model, from all levels but for the outputs in `is_alone`."""
        totals = self._totals()
        if self.finest and (finest := self.finest.hierarchy).run_count:
            if is_alone is not None:
                totals[:, is_alone] = 0.0
            totals[finest.runs["point"][: finest.run_count]] = finest.own_surpluses
        return totals

    def _totals(self, position: Position | None = None) -> Array:
        """The coefficients (points, q) that `main` and the inherited surpluses give a model, by default the finest."""
        hierarchy, inherited = self.hierarchy, self._inherited
        runs, surpluses = hierarchy.runs[: hierarchy.run_count], hierarchy.surpluses
        if position:
            if position == hierarchy.origin:
                surpluses = hierarchy.own_surpluses
            elif self.extrapolation:
                surpluses = hierarchy.surpluses_with(self.extrapolation.differences(position))
            is_used = (np.array(self.models.positions) <= np.maximum(position, hierarchy.origin)).all(axis=1)
            surpluses = surpluses * is_used[runs["model"], None]
            inherited = inherited.where(is_used[inherited.models]) if inherited else inherited
        totals = sum_by_point(runs["point"], surpluses, self.grid.size)
        return totals + sum_by_point(inherited.points, inherited.surpluses, len(totals)) if inherited else totals

    def interpolant(self, position: Position) -> Callable[[Array], Array]:
        """A model's interpolant as it is now, from points (n, d) to values (n, q)."""
        is_finest = self.finest and position == self.finest.hierarchy.origin
        return partial(self.grid.interpolate, self.best_totals(self.is_alone) if is_finest else self._totals(position))

    def attainable_error(self) -> Array:
        """`error` without the share of skipped indices, which no further work can remove."""
        if not self.main.failed:
            return self.error
        lost = np.exp(2 * self.forecast.sizes[self.main.failed]).sum(axis=0)
        return np.sqrt(np.maximum(self.error**2 - lost * (1 + 1e-9), 0.0))

    def assess(self) -> tuple[Terms, Expansion, Array]:
        """The surrogate's terms and expansion, and the correction (steps, q) that its forecast error needs."""
        terms = self._log.terms(np.array([self.numbers.get(position, 0) for position in self.models.positions]))
        bases = self.grid.bases()
        change = ChangeOfBasis(bases, terms.products)
        expansion = Expansion(
            bases, terms.products, change(sum_by_point(terms.product, terms.coefficient, self.grid.size))
        )
        return terms, expansion, correction(change, terms, np.array(self.forecast_errors))

    def note_observed_error(self, error: Array) -> None:
        self._observed_errors[self.step] = error

    def error_estimates(self, factors: Array | float, observed_now: Array | None) -> Array:
        """For each step (steps, q): the forecast error times `factors`, raised where runs off the grid showed more."""
        forecast = np.array(self.forecast_errors)
        estimates = forecast * factors
        observed = self._observed_errors | ({} if observed_now is None else {self.step: observed_now})
        for step, following in zip(observed, [*list(observed)[1:], self.step + 1], strict=False):
            span = slice(step - 1, following - 1)
            progress = np.minimum((forecast[span] + 1e-300) / (forecast[step - 1] + 1e-300), 1.0)
            estimates[span] = np.maximum(estimates[span], observed[step] * progress)
        estimates = np.maximum(estimates, self.forecast.round_off / 10)
        return estimates * (estimates > 1e10 * NOTHING)
