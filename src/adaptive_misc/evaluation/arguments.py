"""Checks on the arguments that several kinds of model take."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Level

type PathLike = str | os.PathLike[str]


def check_names(what: str, names: Iterable[str]) -> tuple[str, ...]:
    """Distinct names from a list, or from the keys of a mapping."""
    if isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(f"{what} must be a list of names, not {names!r}")
    names = tuple(names)
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"{what} must be a list of names, but holds {name!r}")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"the name {repeated[0]!r} is repeated in {what}")
    return names


def check_timeout(timeout: float | None, what: str = "timeout") -> float | None:
    if timeout is None:
        return None
    if isinstance(timeout, bool) or not isinstance(timeout, Real):
        raise TypeError(f"{what} must be a number of seconds or None, not {timeout!r}")
    if not float(timeout) > 0:
        raise ValueError(f"{what} must be above zero, not {timeout}")
    return None if math.isinf(timeout) else float(timeout)


def check_count(what: str, count: int) -> int:
    if isinstance(count, bool) or not isinstance(count, int | np.integer):
        raise TypeError(f"{what} must be an integer, not {count!r}")
    if count < 1:
        raise ValueError(f"{what} must be at least 1, not {count}")
    return int(count)


def check_points(z: ArrayLike, d: int | None) -> Array:
    """`z` as finite points, shape (n, d)."""
    points = np.asarray(z, dtype=float)
    if points.ndim != 2 or d not in (None, points.shape[1]):
        raise ValueError(f"z must have shape (n, {d or 'd'}), not {points.shape}")
    if not np.isfinite(points).all():
        raise ValueError("z holds NaN or infinity")
    return points


def name_levels(levels: tuple[str, ...], alpha: Alpha) -> dict[str, Level]:
    """Alpha's entries as plain Python values, by the names of the levels."""
    if len(alpha) != len(levels):
        raise ValueError(f"alpha = {alpha} needs {len(alpha)} names in the model's levels, not {list(levels)}")
    return {k: v.item() if isinstance(v, np.generic) else v for k, v in zip(levels, alpha, strict=True)}


def find_paths(what: str, paths: PathLike | Iterable[PathLike], base: Path) -> list[Path]:
    """The full paths of files or folders, which must all exist."""
    listed = [paths] if isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable) else list(paths)
    if isinstance(paths, Mapping) or not all(isinstance(path, str | os.PathLike) and str(path) for path in listed):
        raise TypeError(f"{what} must be a list of paths, not {paths!r:.80}")
    found = [base / Path(path).expanduser() for path in listed]
    for path in found:
        if not path.exists():
            raise ValueError(f"{what} names {path}, which does not exist")
    return found
