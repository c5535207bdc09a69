"""What dropped levels had found, kept in the surrogate until their successors have been run there."""

from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.tables import sum_by_point

PLAUSIBLE = 2.0  # times the forecast error
CLEAR = 5.0  # times the error of the dropped level


@dataclass(frozen=True)
class Inherited:
    """Surpluses (n, q), each in the place of one run: that of `models` (n,) at `points` (n,)."""

    models: IntArray
    points: IntArray
    surpluses: Array

    @staticmethod
    def none(outputs: int) -> "Inherited":
        return Inherited(np.empty(0, np.intp), np.empty(0, np.intp), np.empty((0, outputs)))

    def __len__(self) -> int:
        return len(self.points)

    def where(self, keep: BoolArray) -> "Inherited":
        return Inherited(self.models[keep], self.points[keep], self.surpluses[keep])

    def inherit(self, old: Hierarchy, successors: IntArray, error: Array) -> "Inherited":
        """These and an old hierarchy's surpluses, by each model's successor, where they stand clear of `error` (q,)."""
        runs = old.runs[: old.run_count]
        models = successors[np.concatenate([self.models, runs["model"]])]
        keys, merged = np.unique(_keys(models, np.concatenate([self.points, runs["point"]])), return_inverse=True)
        surpluses = sum_by_point(merged, np.concatenate([self.surpluses, old.surpluses]), len(keys))
        surpluses[np.abs(surpluses) < CLEAR * error] = 0.0
        return Inherited(keys >> 32, keys & 0xFFFFFFFF, surpluses)

    def still_needed(self, hierarchy: Hierarchy, missing: Array) -> "Inherited":
        """Those not yet run. They cannot hold more than is forecast to be `missing` (q,): the rest is noise."""
        runs = hierarchy.runs[: hierarchy.run_count]
        left = self.where(~np.isin(_keys(self.models, self.points), _keys(runs["model"], runs["point"])))
        squares = np.square(left.surpluses)
        order = np.argsort(squares, axis=0, kind="stable")
        np.put_along_axis(squares, order, np.cumsum(np.take_along_axis(squares, order, 0), axis=0), 0)
        surpluses = np.where(squares > (PLAUSIBLE * missing) ** 2, 0.0, left.surpluses)
        return Inherited(left.models, left.points, surpluses).where(surpluses.any(axis=1))


def _keys(models: IntArray, points: IntArray) -> IntArray:
    return models.astype(np.intp) << 32 | points
