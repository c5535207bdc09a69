"""What to run next, and when `tol` is met: by the paper's Algorithm 1, or by the library's default."""

import math
from typing import Protocol

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.collocation.default.audit import BlindSpot, Check
from adaptive_misc.collocation.default.lookahead import LookAhead
from adaptive_misc.collocation.default.plateau import PlateauWatch
from adaptive_misc.collocation.greedy import Greedy
from adaptive_misc.collocation.hierarchy import Node
from adaptive_misc.collocation.indicators import Moments, Surplus
from adaptive_misc.collocation.options import SearchOptions
from adaptive_misc.variables.levels import Costs, Position

CONFIRMING_RUNS = 4
MOST_PROBES = 48


class Search(Protocol):
    """Made after step 1, which runs the zero index and its forward neighbours."""

    probes: tuple[Position, Array] | None  # a model and points (n, d) off the grid, for the next step
    stop_reason: str | None

    def select(self, work: float) -> list[Node] | None:
        """The indices of the next step, or None when none is left."""

    def update(self, done: list[Node], probe_values: Array | None, evaluations: int, work: float) -> None:
        """Take in a finished step."""

    def observed_error(self) -> Array | None:
        """The RMS error (q,) at the runs off the grid, if there are any."""


class PaperSearch:
    def __init__(self, approximation: Approximation, costs: Costs, options: SearchOptions) -> None:
        hierarchy = approximation.hierarchy
        indicator = Moments(hierarchy, options.kappa) if options.indicator == "moments" else Surplus(hierarchy)
        self.greedy = Greedy(hierarchy, costs, indicator)
        self._options = options
        self.probes: tuple[Position, Array] | None = None
        self.stop_reason: str | None = None

    def select(self, work: float) -> list[Node] | None:
        return self.greedy.select(self._options.batch)

    def update(self, done: list[Node], probe_values: Array | None, evaluations: int, work: float) -> None:
        self.greedy.score(done)
        if self._options.tol is not None and self.greedy.is_below(self._options.tol):
            self.stop_reason = "tol"

    def observed_error(self) -> Array | None:
        return None


class DefaultSearch:
    """Refinement by forecast, checked by runs off the grid and watched for noise."""

    def __init__(self, approximation: Approximation, costs: Costs, options: SearchOptions) -> None:
        self._approximation = approximation
        self._costs = costs
        self._options = options
        self._audit = approximation.audit
        self._check: Check[None] | None = None
        self._is_confirming = False
        self._next_audit = self._next_confirmation = 0.0  # in evaluations
        self._evaluations = 0
        self.probes: tuple[Position, Array] | None = None
        self.stop_reason: str | None = None
        self._restart()

    def _restart(self) -> None:
        state = self._approximation
        self._queue = LookAhead(state.forecast, self._costs, self._options.explore)
        self._watch = PlateauWatch(state.hierarchy, state.forecast, self._costs)

    def select(self, work: float) -> list[Node] | None:
        options = self._options
        spare_work = (options.max_work or math.inf) - work
        spare_runs = (options.max_evaluations or math.inf) - self._evaluations
        spare_runs -= len(self.probes[1]) if self.probes else 0
        chosen = [] if self._is_confirming else self._queue.select(options.batch, work, spare_work, spare_runs)
        return [] if chosen is None and self.probes else chosen

    def update(self, done: list[Node], probe_values: Array | None, evaluations: int, work: float) -> None:
        state = self._approximation
        self._evaluations = evaluations
        self._queue.rank(state.reforecast, work)
        if self._check:
            self._advance(probe_values)
        if state.hierarchy.levels.axes:
            self._watch_for_noise(done, work)
        if self._check or self.stop_reason:
            return
        if self._may_have_reached_tol():
            self._is_confirming, self._check = True, self._confirm(work)
        elif self._options.explore and evaluations >= self._next_audit:
            self._check = self._audit_periodically()
        if self._check:
            self._advance(None)

    def _advance(self, values: Array | None) -> None:
        assert self._check
        try:
            self.probes = next(self._check) if values is None else self._check.send(values)
        except StopIteration:
            self._check, self.probes, self._is_confirming = None, None, False

    def _watch_for_noise(self, done: list[Node], work: float) -> None:
        for index in self._watch.observe(done):
            self._queue.pursue(index)
        if noise := self._watch.verdict():
            self._approximation.retire(noise, self._watch.relative_norm)
            self._audit.probes = [probe for probe in self._audit.probes if probe[0][noise.setting] > noise.level]
            self._check, self.probes, self._is_confirming = None, None, False
            self._restart()
            self._queue.rank(self._approximation.reforecast, work)

    def observed_error(self) -> Array | None:
        return _rms(self._audit.residuals()) if self._audit.probes else None

    def _audit_periodically(self) -> Check[None]:
        """Look for blind spots whenever the number of runs has doubled."""
        is_first, self._next_audit = not self._next_audit, 2.0 * self._evaluations
        if is_first:
            return
        if len(self._audit.probes) < MOST_PROBES:
            count = min(max(1, self._evaluations // 100), 8)
            yield from self._audit.probe(self._approximation.hierarchy.root.position, count)
        if (
            self._audit.probes
            and not self._queue.is_pursuing
            and (yield from self._find_blind_spot(self._audit.residuals()))
        ):
            self._next_audit = 1.25 * self._evaluations  # where there was one, there may be more

    def _find_blind_spot(self, residuals: Array) -> Check[bool]:
        state = self._approximation
        state.note_observed_error(_rms(residuals))
        expected = np.atleast_1d(state.forecast.error + 100 * state.forecast.round_off)
        spot = yield from self._audit.locate(
            residuals * state.forecast.steering, expected, state.hierarchy.root.position
        )
        if spot:
            self._pursue(spot)
        return spot is not None

    def _pursue(self, spot: BlindSpot) -> None:
        """Ask for the smallest tensor grid in the spot's variables that has not been run."""
        hierarchy = self._approximation.hierarchy
        steps = np.subtract(spot.position, hierarchy.root.position).astype(int).tolist()
        settings = [(hierarchy.d + setting, step) for setting, step in enumerate(steps) if step]
        tops = {axis: len(hierarchy.rules[axis].counts) - 1 for axis in spot.variables}
        for level in range(1, max(tops.values()) + 1):
            index = (*((axis, min(level, top)) for axis, top in tops.items() if top), *settings)
            if not hierarchy.has_run(index):
                self._queue.pursue(index)
                return

    def _may_have_reached_tol(self) -> bool:
        if self._options.tol is None or self._evaluations < self._next_confirmation or self._queue.is_pursuing:
            return False
        forecast = self._approximation.forecast
        allowed = np.maximum(self._options.tol * forecast.spread, 10 * forecast.round_off)
        return bool(np.all(self._approximation.attainable_error() * forecast.steering <= allowed))

    def _confirm(self, work: float) -> Check[None]:
        """Stop only if a fine model agrees with the surrogate at points that it has never seen."""
        state, audit = self._approximation, self._audit
        assert self._options.tol is not None
        self._next_confirmation = 1.1 * self._evaluations
        expansion, correction = state.assess()
        deviation = np.linalg.norm(expansion.coefficients[1:], axis=0)
        allowed = np.maximum(self._options.tol * deviation, 100 * state.forecast.round_off)
        allowed[~state.forecast.steering] = np.inf
        if (correction[-1] * state.attainable_error() > allowed).any():
            return
        if state.skipped:  # the runs would only show the known gap
            self.stop_reason = "tol, unconfirmed after failed runs"
            return
        if not audit.probes or (_rms(audit.residuals()) <= allowed).all():
            fresh = yield from audit.probe(self._finest_affordable(work), CONFIRMING_RUNS)
            if not fresh:
                self.stop_reason = "tol, unconfirmed after failed runs"
                return
            residuals = audit.residuals()
            if (np.maximum(_rms(residuals[-fresh:]), _rms(residuals)) <= allowed).all():
                self.stop_reason = "tol"
                return
        yield from self._find_blind_spot(audit.residuals())

    def _finest_affordable(self, work: float) -> Position:
        """The finest level run on each axis, lowered until confirming costs no more than the build has.

        It is at least the third level, as two levels can agree by chance.
        """
        state = self._approximation
        finest = []
        for setting, axis in enumerate(state.hierarchy.levels.axes):
            top = max(position[setting] for position in state.log.models)
            finest.append(2 if top < 2 and axis.has(2) else top)
        while max(finest, default=0) > 2 and CONFIRMING_RUNS * self._costs(tuple(finest)) > work:
            finest[finest.index(max(finest))] -= 1
        return tuple(finest)


def _rms(residuals: Array) -> Array:
    return np.sqrt(np.mean(residuals**2, axis=0))
