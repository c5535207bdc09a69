"""What running a model needs to know of an input's distribution, which may be discrete or one fixed number."""

from numbers import Integral, Real

import numpy as np
from scipy import stats

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.variables.discrete import is_discrete

_DECILES = np.arange(1, 10) / 10


def quantiles(law: Distribution, shares: Array | list[float]) -> Array:
    """The values (n,) below which those shares (n,) of the input lie."""
    return np.asarray((law.icdf if hasattr(law, "icdf") else law.ppf)(np.asarray(shares)), dtype=float)


def spread(law: Distribution) -> float:
    """The distance between the outer deciles of a continuous input, and 0 for any other."""
    if not (hasattr(law, "icdf") or hasattr(law, "ppf")) or is_discrete(law):
        return 0.0
    return float(np.ptp(quantiles(law, [0.1, 0.9])))


def is_integer(law: Distribution) -> bool:
    """Whether the input is a fixed `int`, or discrete with whole values only."""
    if isinstance(law, Real) or not is_discrete(law):
        return isinstance(law, Integral)
    listed = getattr(getattr(law, "dist", law), "xk", np.zeros(1))
    return bool(np.all(np.append(listed - listed[0], quantiles(law, [0.5])) % 1 == 0))


def describe(law: Distribution) -> tuple[str, dict[str, object]]:
    """The family and its parameters, for a run store. Stores of version 1 hold the same."""
    if isinstance(law, Real):
        return "fixed", {"value": float(law)}
    family: Distribution = getattr(law, "dist", law)
    if hasattr(family, "xk"):
        return "listed", {
            "values": (family.xk - family.xk[0] + float(law.support()[0])).tolist(),
            "weights": family.pk.tolist(),
        }
    if family is law:  # a histogram, or one of SciPy's newer classes
        return type(law).__name__, _deciles(law)
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, law.args, strict=False)) | law.kwds
    parameters = {name: np.asarray(given[name], dtype=float).tolist() for name in names}
    # A histogram, or a user's own family, is more than its name and parameters.
    is_scipys = type(family) is type(getattr(stats, str(family.name), object))
    return str(family.name), parameters if is_scipys else parameters | _deciles(law)


def _deciles(law: Distribution) -> dict[str, object]:
    return {"deciles": [f"{x:.10g}" for x in quantiles(law, _DECILES)]}
