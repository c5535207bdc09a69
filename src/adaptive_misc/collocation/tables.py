"""Arrays that grow as a build goes. They are longer than their content, so that compiled loops can append."""

import numpy as np
from numpy.typing import NDArray

from adaptive_misc.aliases import Array

type Numbers = NDArray[np.integer]
type Table = NDArray[np.void]  # one record a row


def with_room[Item: np.generic](array: NDArray[Item], rows: int) -> NDArray[Item]:
    """The array itself if it has that many rows, or else a copy with zeros appended."""
    if rows <= len(array):
        return array
    longer = np.zeros((2 * rows, *array.shape[1:]), array.dtype)
    longer[: len(array)].view(np.uint8)[:] = array.view(np.uint8)  # as bytes: records are copied field by field
    return longer


def sum_by_point(points: Numbers, coefficients: Array, size: int) -> Array:
    """The sum (size, q) of the coefficients (n, q) at each of the grid's points."""
    outputs = coefficients.shape[1]
    cells = points if outputs == 1 else (points[:, None] * np.intp(outputs) + np.arange(outputs)).ravel()
    return np.bincount(cells, coefficients.ravel(), size * outputs).reshape(size, outputs).astype(float, copy=False)
