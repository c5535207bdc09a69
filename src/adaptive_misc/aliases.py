"""Type names shared by the whole package."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

type Array = NDArray[np.float64]
type IntArray = NDArray[np.intp]
type BoolArray = NDArray[np.bool_]

# One value of a solver setting.
type Level = int | float | str | tuple[Level, ...] | None

# One value for each solver setting: the paper's alpha. Values are numbers or strings.
type Alpha = tuple[Any, ...]

# model(alpha, z): z has shape (n, d), the result (n,) or (n, q).
type Model = Callable[[Alpha, Array], ArrayLike]

# A scipy.stats distribution, or a number for a fixed input. SciPy has no public name for their class.
type Distribution = Any
