"""Arrays that grow as a build goes. They are longer than their content, so that compiled loops can append."""

import numpy as np
from numpy.typing import NDArray

type Table = NDArray[np.void]  # one record a row


def with_room[Item: np.generic](array: NDArray[Item], rows: int) -> NDArray[Item]:
    """The array itself if it has that many rows, or else a copy with zeros appended."""
    if rows <= len(array):
        return array
    longer = np.zeros((2 * rows, *array.shape[1:]), array.dtype)
    longer[: len(array)].view(np.uint8)[:] = array.view(np.uint8)  # as bytes: records are copied field by field
    return longer
