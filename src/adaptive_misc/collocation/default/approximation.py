"""The approximation as it grows: its index set, its terms and its forecast error, step by step."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.collocation.default.audit import Audit
from adaptive_misc.collocation.default.calibration import correction
from adaptive_misc.collocation.default.forecast import NOTHING, Forecast
from adaptive_misc.collocation.default.plateau import Noise
from adaptive_misc.collocation.hierarchy import Hierarchy, Index, Node
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.collocation.term_log import TermLog
from adaptive_misc.surrogate.expansion import ChangeOfBasis, Expansion
from adaptive_misc.surrogate.record import Retired, Skipped
from adaptive_misc.variables.levels import Levels, Position

PLAUSIBLE = 2.0  # times the forecast error


class Approximation:
    forecast: Forecast  # exists from the end of step 1

    def __init__(self, inputs: Inputs, levels: Levels) -> None:
        self.inputs = inputs
        self.hierarchy = Hierarchy(inputs.rules, levels, (0,) * len(levels.axes))
        self.log = TermLog(inputs.rules)
        self.audit = Audit(inputs, self.log)
        self.step = 0
        self.steering: BoolArray | None = None
        self.skipped: list[Skipped] = []
        self.retired: list[Retired] = []
        self.reforecast: Iterable[Node] = ()  # nodes that the last change gave a new forecast
        self._failed: set[tuple[Position, Index]] = set()
        self._failed_nodes: list[Node] = []
        # What retired models say where their successor has not yet run; its runs replace that.
        self._stand_ins: dict[tuple[Position, Index], Array] = {}
        self._forecast_errors: list[Any] = []
        self._observed_errors: dict[int, Array] = {}

    def add_step(self, results: Iterable[tuple[Node, Array | None]]) -> list[Node]:
        """Add each node's values (points, q), or None if it failed. Returns the nodes that were added."""
        self.step += 1
        done, fresh = [], []
        for node, values in results:
            if values is None:
                self._skip(node)
                continue
            fresh += self.hierarchy.add(node, values)
            surplus = node.stages[-1]
            if self._stand_ins:
                surplus = surplus - self._stand_ins.pop((node.position, node.beta), 0.0)
            self.log.append(self.step, node.position, node.beta, surplus)
            done.append(node)
        if self.step == 1:
            self.forecast = Forecast(self.hierarchy)
        self._update_forecast(done, fresh)
        if self._stand_ins:
            self._drop_implausible_stand_ins()
        self._forecast_errors.append(self.forecast.error)
        return done

    def _drop_implausible_stand_ins(self) -> None:
        """Stand-ins cannot hold more than is forecast to be missing. What they hold beyond it is noise."""
        keys = list(self._stand_ins)
        allowed = PLAUSIBLE * (self.forecast.error + self.forecast.round_off)
        squares = np.array([np.square(self._stand_ins[key] / allowed).sum(axis=0).max() for key in keys])
        order = np.argsort(squares, kind="stable")
        for number in order[np.cumsum(squares[order]) > 1]:
            position, beta = keys[number]
            self.log.append(self.step, position, beta, -self._stand_ins.pop((position, beta)))

    def _update_forecast(self, done: list[Node], fresh: list[Node]) -> None:
        if self.steering is not None:
            self.forecast.steering = self.steering
        self.reforecast = self.forecast.update(done, fresh)
        if self._failed:
            self.reforecast = [node for node in self.reforecast if not self.has_failed(node)]

    def has_failed(self, node: Node) -> bool:
        return (node.position, node.beta) in self._failed

    def _skip(self, node: Node) -> None:
        self._failed.add((node.position, node.beta))
        self._failed_nodes.append(node)
        beta = {self.inputs.names[axis]: level for axis, level in node.beta}
        self.skipped.append(Skipped(self.hierarchy.levels.alpha(node.position), beta, self.step))

    def retire(self, noise: Noise, relative_norm: Callable[[Array], float]) -> None:
        """Start the hierarchy of one setting above its noisy levels. No run is repeated."""
        old, setting = self.hierarchy, noise.setting

        def successor(position: Position) -> Position:
            return (*position[:setting], max(position[setting], noise.level + 1), *position[setting + 1 :])

        values = {(node.position, node.beta): node.values for node in old.nodes if node.stages}
        unmatched = [((node.position, node.beta), node.surplus) for node in old.nodes if node.stages]
        unmatched += self._stand_ins.items()
        self._stand_ins = {}
        for (position, beta), surplus in unmatched:
            if (key := (successor(position), beta)) in values:
                continue
            if relative_norm(surplus) > 5 * noise.height:
                self._stand_ins[key] = self._stand_ins.get(key, 0.0) + surplus
            else:
                self.log.append(self.step, position, beta, -surplus)

        self.hierarchy = Hierarchy(old.rules, old.levels, successor(old.root.position))
        nodes = [self.hierarchy.root]
        for node in nodes:  # grows as it is read
            if (node.position, node.beta) in values:
                nodes += self.hierarchy.add(node, values[node.position, node.beta])
        self.forecast = Forecast(self.hierarchy)
        self._update_forecast([node for node in nodes if node.stages], nodes[1:])
        self._failed_nodes = [node for node in nodes if self.has_failed(node)]
        for level in range(old.root.position[setting], noise.level + 1):
            self.retired.append(Retired(setting, old.levels.axes[setting].values[level], self.step))

    def attainable_error(self) -> Any:
        """The forecast error without the share of skipped indices, which no further work can remove."""
        if not self._failed_nodes:
            return self.forecast.error
        lost = sum(np.exp(2 * node.size) for node in self._failed_nodes)
        return np.sqrt(np.maximum(self.forecast.error**2 - lost * (1 + 1e-9), 0.0))

    def assess(self) -> tuple[Expansion, Array]:
        """The surrogate's expansion, and the correction (steps, q) that its forecast error needs."""
        terms, bases = self.log.terms(), self.inputs.bases(self.log.top_levels)
        change = ChangeOfBasis(bases, terms.products)
        forecast = np.reshape(self._forecast_errors, (self.step, -1))
        return Expansion(bases, terms.products, change(terms.totals())), correction(change, terms, forecast)

    def note_observed_error(self, error: Array) -> None:
        self._observed_errors[self.step] = error

    def error_estimates(self, factors: Array, observed_now: Array | None) -> Array:
        """For each step (steps, q): the forecast error times `factors`, raised where runs off the grid showed more."""
        forecast = np.reshape(self._forecast_errors, (self.step, -1))
        estimates = forecast * factors
        observed = self._observed_errors | ({} if observed_now is None else {self.step: observed_now})
        for step, following in zip(observed, [*list(observed)[1:], self.step + 1], strict=False):
            span = slice(step - 1, following - 1)
            progress = np.minimum((forecast[span] + 1e-300) / (forecast[step - 1] + 1e-300), 1.0)
            estimates[span] = np.maximum(estimates[span], observed[step] * progress)
        estimates = np.maximum(estimates, self.forecast.round_off / 10)
        return estimates * (estimates > 1e10 * NOTHING)
