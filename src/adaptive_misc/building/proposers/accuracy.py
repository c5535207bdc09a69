"""Runs for accuracy over all inputs: on the grid while that pays, and else where the regression wants them."""

import math

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.building import round_off
from adaptive_misc.building.proposers import tolerance
from adaptive_misc.building.proposers.grid import GridProposer
from adaptive_misc.building.protocols import Conclusion, Proposal
from adaptive_misc.building.selection import FLOOR, Selection, select
from adaptive_misc.building.state import State
from adaptive_misc.collocation.default.engine import GridCheck, GridEngine
from adaptive_misc.collocation.default.stall import has_stalled
from adaptive_misc.regression.engine import MANY
from adaptive_misc.surrogate.runs import Runs

GROWTH = 0.25  # of the work, in a step of regression; twice that past `MANY` runs
EXACT = 1e-9  # of the standard deviation: a fit cannot better such an error
ROUGH = 0.15  # of the standard deviation: an interpolant with a larger error has yet to show that the model is smooth
BEHIND = 2.0  # times the regression's error: then the grid has lost
FEW_MODELS = 4
QUICK = 20_000_000  # inputs times the square of the runs: a fit of this size takes seconds


class AccuracyProposer:
    def __init__(self, state: State) -> None:
        self._state = state
        self._nodes = GridProposer(state, state.grid) if state.grid else None
        self._models = math.prod(sum(map(axis.has, range(FEW_MODELS + 1))) for axis in state.levels.axes)
        # With such a budget the first runs hardly count, and only a grid that stalls is worth a fit.
        options, finest = state.options, state.levels.finest or (0,) * len(state.levels.axes)
        work = math.inf if state.costs.measured else (options.max_work or math.inf) / state.costs(finest)
        self._is_vast = 10 * MANY <= min(options.max_evaluations or math.inf, work) < math.inf
        self._selection: Selection | None = None
        self._final: tuple[int, Selection] | None = None
        self._looked_at = 0  # runs
        self._share, self._work_since = 0.0, [0.0, 0.0]  # of the work off the grid; the work on it and off it
        self._is_grid_over = False
        self.stop_reason: str | None = None

    @property
    def _grid(self) -> GridProposer | None:
        return self._nodes if self._state.grid else None

    def update(self, *, is_partial: bool) -> None:
        if self._grid:
            self._grid.update(is_partial=is_partial)

    def propose(self, pending: Runs, count: int) -> Proposal | None:
        state, runs = self._state, self._state.table.runs
        if state.must_take:
            return self._grid.resumed() if self._grid else None
        if not state.table.has_values:
            on_grid = self._grid and not len(runs) and self._grid.propose(pending, count)
            return on_grid or self._spread(
                pending, count if len(pending) else max(count, min(state.space.inputs + 5, 20))
            )
        if self._may_skip_look():
            self._looked_at = len(runs) // 2
            return self._spread(pending, max(count, len(runs) // 20))
        if self._is_look_due():
            self._look(pending)
            if self.stop_reason:
                return None
            assert self._selection
            if checks := Proposal.of(state.regression.checks(self._selection.fits, runs, pending)):
                return checks
        return self._shared_out(pending, count)

    def _may_skip_look(self) -> bool:
        """A large regression that is resumed puts its workers to work first. Its points are hardly chosen anyway."""
        state, grid, runs = self._state, self._state.active_grid, self._state.table.runs
        is_resumed = state.reserve and not self._looked_at and len(runs) > MANY / 4
        return bool(is_resumed and self._models == 1 and not state.options.tol) and (
            not grid or len(grid.off_grid(runs)) > len(runs) / 2
        )

    def _is_look_due(self) -> bool:
        count, has_stopped = len(self._state.table), bool(self._grid and self._grid.stop_reason)
        growth = 1.1 if self._share == 1 or self._is_grid_over else 1.4 if count < MANY else 2.0
        return not self._selection or count >= growth * self._looked_at or has_stopped > self._is_grid_over

    def _shared_out(self, pending: Runs, count: int) -> Proposal | None:
        """A step of the engine that is behind its share of the work."""
        state, grid, (on_grid, off_grid) = self._state, self._grid, self._work_since
        is_grids_turn = not self._share or off_grid > self._share * (on_grid + off_grid)
        if grid and is_grids_turn and not self._is_grid_over:
            if proposal := grid.propose(pending, count):
                return self._booked(proposal, 0)
            if len(pending):  # it waits for runs under way, and workers should not
                return None if state.options.tol else self._spread(pending, count)
            self._is_grid_over = True
            if self._is_exact():
                return None
        if not (self._selection and self._selection.fits):
            self._look(pending, is_forced=True)
        assert self._selection
        growth = GROWTH * (1 + (len(state.table) >= MANY)) * (self._share or 1.0) * (not len(pending))
        runs = state.regression.propose(state.table.runs, pending, self._selection.fits, max(count, 2), growth)
        if len(runs) or not grid or self._is_grid_over:
            return self._booked(Proposal.of(runs), 1)
        self._share = 0.0  # every point has been run, so the grid can finish for nothing
        return self._shared_out(pending, count)

    def _booked(self, proposal: Proposal | None, kind: int) -> Proposal | None:
        if proposal and self._share:
            self._work_since[kind] += sum(len(rows) * self._state.costs(at) for at, rows in proposal.runs.rows.items())
        return proposal

    def _spread(self, pending: Runs, count: int) -> Proposal | None:
        state = self._state
        origin = grid.origin if (grid := state.active_grid) else (0,) * len(state.levels.axes)
        return Proposal.of(state.regression.spread(state.table.runs, pending, origin, count))

    def _is_exact(self) -> bool:
        """Whether a grid that has no index left leaves nothing to learn."""
        state, grid = self._state, self._state.active_grid
        if not grid or state.table.failures or not self._is_grid_over:
            return False
        check = grid.check(state.table.runs)
        return bool((check.relative(check.error) < EXACT).all())

    def _look(self, pending: Runs, *, is_forced: bool = False) -> None:
        state, runs, grid = self._state, self._state.table.runs, self._grid
        self._is_grid_over |= bool(grid and grid.stop_reason)
        selection = self._selection = self._selected(is_final=False, is_forced=is_forced)
        self._looked_at = len(runs)
        if state.steps:
            state.steps[-1].selection = selection
        is_confirmed = grid.steering & (grid.stop_reason == "tol") if grid else False
        # The fit that is handed over has the last word, so that the same command again ends at once.
        if state.options.tol and tolerance.stop_reason(state, selection, is_confirmed):
            self.stop_reason = tolerance.stop_reason(state, self._final_selection(), is_confirmed)
        shares = self._off_grid_shares(selection)
        varies = selection.is_informative & ~round_off.is_constant(runs)
        counted = shares[varies] if varies.any() else shares
        # An output that shows nothing while others do may be rough, and not noise.
        share = max(counted.max() if np.ptp(counted) == 0 else 0.5, 0.25 * (not selection.is_informative.all()))
        if share != self._share:
            self._share, self._work_since = float(share), [0.0, 0.0]
        if grid and state.active_grid and (steering := varies & (shares < 1)).any() and not self._is_grid_over:
            grid.steer(steering)

    def _off_grid_shares(self, selection: Selection) -> Array:
        """For each output (q,): 0 if the grid suits it, 1 if it does not, and a half while that is open."""
        check, is_smooth = selection.check, np.zeros(len(selection.error), dtype=bool)
        is_large = len(self._state.table) > MANY  # a regression can no longer use its runs to the full
        for fit in selection.fits:  # plain polynomials that fit so well show a model that the grid will serve best
            alone = fit.models.alone
            is_smooth[fit.outputs] = (alone.family.warping == 0) & (
                alone.error * fit.unit < (0.05 if is_large else 1e-3) * fit.deviation
            )
        is_smooth &= ~selection.is_noisy
        if not check:
            return np.where(is_smooth & bool(self._grid), 0.0, 1.0)
        keeps_up = (selection.advantage < BEHIND) & ~selection.is_noisy
        keeps_up &= (check.relative(check.coarsest) < ROUGH) | (selection.advantage == 0)
        shares = np.where(keeps_up, 0.0, np.where(is_smooth & (not self._state.table.failures), 0.5, 1.0))
        # A fit of the grid's own runs is a weak rival, so a grid that is not yet accurate has not won by keeping up.
        if self._models == 1:
            shares = np.maximum(shares, 0.5 * ((selection.relative_error > ROUGH / 3) & (selection.advantage > 0)))
        # Of two models the costly one has few runs, and one that the fit has placed says more than a node.
        if self._models == 2 and not is_large:
            shares = np.maximum(shares, np.where(selection.uses_fit, 1.0, 0.5) * (selection.advantage > 0))
        is_floored = (selection.relative_error < FLOOR) & (not self._state.table.failures)
        return np.where(is_floored, np.minimum(shares, 0.25 * (check.relative(check.coarsest) >= ROUGH)), shares)

    def _worth_a_fit(self, grid: GridEngine, check: GridCheck, *, is_final: bool) -> BoolArray:
        """The outputs (q,) for which a regression might do better than the grid, and is worth its time."""
        state, error, count = self._state, check.relative(check.error), len(self._state.table)
        inputs, off_grid = state.space.varying, len(check.rows)
        if state.table.failures or off_grid > max(count / 4, 48):
            return ~(error <= EXACT)
        if count < inputs + 8 or not off_grid or grid.stop_reason == "tol":
            return np.zeros(len(error), dtype=bool)
        # Such a fit takes seconds. The last one is worth more, since it is the only one that is handed over.
        is_quick = inputs * min(count, MANY) ** 2 <= QUICK and (count <= MANY or is_final)
        is_tried = self._models <= FEW_MODELS and not self._is_vast
        if is_quick and is_tried:
            return ~(error <= (EXACT if is_final else FLOOR))
        errors = np.vstack([grid.past_errors()[:-1], check.error])
        is_slow = has_stalled(grid.counts, errors, 4.0, 0.6) & (check.coarsest > check.error / 2)
        is_rough = ~(check.relative(check.coarsest) <= ROUGH) & (
            len(state.table.runs.rows[grid.origin]) > 2 * inputs + 10
        )
        is_open, wanted = ~(error <= EXACT), is_slow | is_rough
        if is_final and is_tried and len(outputs := np.flatnonzero(is_open & ~wanted)):
            # A quick fit of the first runs shows whether one of them all could win.
            first = state.table.runs.select(slice(math.isqrt(QUICK // inputs)))
            for fit in state.regression.fit(first, outputs, is_final=True):
                wanted[fit.outputs] = fit.error < BEHIND * check.error[fit.outputs]
        return wanted & is_open

    def _selected(self, *, is_final: bool, is_forced: bool = False) -> Selection:
        state, runs, grid = self._state, self._state.table.runs, self._state.active_grid
        check, constant = grid.check(runs) if grid else None, round_off.is_constant(runs)
        wanted = np.ones(len(constant), dtype=bool)
        if grid and check and not is_forced:
            wanted = self._worth_a_fit(grid, check, is_final=is_final) & ~constant
            if self._selection and not is_final:  # once fitted, an output stays so until the grid has won it back
                wanted |= self._selection.uses_fit & ~constant
        fits = state.regression.fit(runs, np.flatnonzero(wanted), is_final=is_final) if wanted.any() else []
        selection = select(
            runs, check, grid.result(check) if grid and check and fits else None, fits, is_final=is_final
        )
        selection.is_informative[constant] = True
        return selection

    def _final_selection(self) -> Selection:
        if not self._final or self._final[0] != len(self._state.table):
            self._final = len(self._state.table), self._selected(is_final=True)
        return self._final[1]

    def conclusion(self) -> Conclusion:
        return Conclusion(None if self._is_exact() else self._final_selection())
