"""The numbers inside a scipy.stats distribution."""

import numpy as np

from adaptive_misc.aliases import Distribution


def parameters(frozen: Distribution) -> tuple[tuple[float, ...], float, float]:
    """The shape parameters, the location and the scale of a frozen distribution."""
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise ValueError("its parameters must be single numbers; give each variable its own distribution")
    return tuple(float(given[name]) for name in names), float(given.get("loc", 0.0)), float(given.get("scale", 1.0))


def support(distribution: Distribution) -> tuple[float, float]:
    lower, upper = distribution.support()
    if np.ndim(lower) or not lower <= upper:
        raise ValueError("its parameters are not valid single numbers")
    return float(lower), float(upper)
