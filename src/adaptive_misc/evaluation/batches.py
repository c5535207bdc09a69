"""Many points in one call of a model, with retries, and the search for the point that made it fail."""

from collections.abc import Callable

import numpy as np

from adaptive_misc.aliases import Alpha, Array, Model
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.calls import MODEL_FAILURES, all_finite, as_values, failure, not_finite


class Batches:
    """`check_shape` is given the shape of one run's value, and raises ModelError if that is wrong."""

    def __init__(self, model: Model, check_shape: Callable[[tuple[int, ...]], None]) -> None:
        self._model, self._check_shape = model, check_shape

    def run(self, alpha: Alpha, points: Array, retries: int) -> Array:
        """The values, (n,) or (n, q), at `points` (n, d)."""
        try:
            result = self._model(alpha, np.array(points, dtype=float))
        except MODEL_FAILURES as error:
            if not retries:
                named = self._locate(error, alpha, points)
                raise named from named.__cause__
            # One at a time from here, so that the retries go to the points that need them.
            return np.concatenate([self.run(alpha, point[None], retries - 1) for point in points])
        try:
            values = as_values(result, len(points))
            self._check_shape(values.shape[1:])
        except ModelError as error:
            if not retries:
                raise failure(error, alpha, points[0]) from None
            return self.run(alpha, points, retries - 1)
        if not all_finite(values):
            bad = np.flatnonzero(~np.isfinite(values.reshape(len(values), -1)).all(axis=1))
            if not retries:
                raise failure(not_finite(values[bad[0]]), alpha, points[bad[0]])
            values[bad] = self.run(alpha, points[bad], retries - 1)
        return values

    def _locate(self, error: BaseException, alpha: Alpha, points: Array) -> ModelError:
        """The failure of the first point that makes a batch raise, found by halving."""
        if isinstance(error, ModelError) and error.point is not None:
            return failure(error, alpha, None)
        while len(points) > 1:
            for half in np.array_split(points, 2):
                try:
                    self._model(alpha, np.array(half, dtype=float))
                except MODEL_FAILURES as narrowed:
                    error, points = narrowed, half
                    break
            else:
                unplaced = failure(error, alpha, None)
                cause = f"{unplaced.cause}, for {len(points)} points at once but for neither half of them"
                named = ModelError(cause, alpha, log=unplaced.log)
                named.__cause__ = error
                return named
        return failure(error, alpha, points[0])
