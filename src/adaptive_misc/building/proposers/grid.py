"""Runs at the nodes of the sparse grid. It takes those that it finds in the reserve before it asks for any."""

import numpy as np

from adaptive_misc.aliases import BoolArray
from adaptive_misc.building import round_off
from adaptive_misc.building.protocols import Conclusion, Proposal
from adaptive_misc.building.state import State
from adaptive_misc.collocation.default.engine import GridEngine
from adaptive_misc.errors import ModelError
from adaptive_misc.surrogate.runs import Runs


class GridProposer:
    def __init__(self, state: State, grid: GridEngine) -> None:
        self._state, self._grid = state, grid
        self._is_resuming = True
        self._has_diverged = False  # from the steps that made the reserve's runs
        self._next_steering = 0.0  # in runs
        self.steering: BoolArray | bool = True  # the outputs that someone else lets guide it
        self.stop_reason: str | None = None

    def _planned_keys(self) -> list[int]:
        return planned[0].keys if (planned := self._grid.planned) else []

    def resumed(self) -> Proposal | None:
        """The next step that needs no new run: its own if the reserve has all of that, or else what that does have."""
        state, grid, reserve = self._state, self._grid, self._state.reserve
        if not (self._is_resuming and reserve and reserve.left and (grid.planned or grid.plan(state.options.batch))):
            return None

        def finished() -> BoolArray:
            keys = self._planned_keys()
            return grid.finished((state.table.find(keys) >= 0) | (reserve.find(keys) >= 0))

        is_ready = finished()
        # If all that is left belongs to this step, the build goes on as if it had never stopped.
        if not is_ready.all() and not state.options.is_algorithm_1 and grid.step:
            if reserve.left > np.count_nonzero(reserve.find(self._planned_keys()) >= 0):
                self._has_diverged = True
                grid.adopt(reserve.results.runs)
                if not (is_ready := finished()).any() and grid.plan(state.options.batch):
                    is_ready = finished()
            else:
                is_ready[:] = False
        if not (planned := grid.planned) or (len(is_ready) and not is_ready.any()):
            self._is_resuming = False
            return None
        ends = np.unique(np.r_[0, np.cumsum(is_ready)][planned[1]])
        return Proposal(planned[0].select(is_ready), ends[ends > 0] if ends.any() else ends)

    def propose(self, pending: Runs, count: int) -> Proposal | None:
        if resumed := self.resumed():
            return resumed
        self._is_resuming = False
        is_waiting = len(pending) and not set(self._planned_keys()).difference(pending.keys, self._known_keys())
        if (is_waiting or not self._grid.planned) and not self._grid.plan(count):
            return None
        return Proposal(*planned) if (planned := self._grid.planned) else None

    def _known_keys(self) -> list[int]:
        keys = self._planned_keys()
        return [key for key, row in zip(keys, self._state.table.find(keys), strict=True) if row >= 0]

    def update(self, *, is_partial: bool) -> None:
        state, grid, table = self._state, self._grid, self._state.table
        if not grid.planned:
            return
        rows = table.find(self._planned_keys())
        if not grid.step and rows[0] >= 0 and table.runs.failed[rows[0]]:
            return self._lose_centre(rows[0])
        is_ready = grid.finished(rows >= 0)
        if is_ready.all() or (is_ready.any() and (is_partial or (self._is_resuming and self._has_diverged))):
            grid.accept(np.where(is_ready, rows, -1), table.runs.y)
            self.stop_reason = grid.stop_reason
            if table.runs.y.shape[1] > 1 and len(table) >= self._next_steering and not state.options.is_algorithm_1:
                self._next_steering = 1.4 * len(table)
                self.steer(self.steering)

    def steer(self, outputs: BoolArray | bool) -> None:
        """Let these outputs (q,) guide the grid, but for those that are only round-off."""
        self.steering = outputs
        if (mask := outputs & ~round_off.is_residue(self._state.table.runs)).any():
            self._grid.steer(mask)

    def _lose_centre(self, row: int) -> None:
        table = self._state.table
        if self._state.options.is_grid_only:
            error = table.failures[int(table.runs.failed[:row].sum())][1]
            cause = f"{error.cause}; the run at the centre cannot be skipped"
            raise ModelError(cause, error.alpha, error.point, error.log) from error
        self._state.grid = None

    def conclusion(self) -> Conclusion:
        return Conclusion(None)
