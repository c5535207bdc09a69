"""The value of one input at which a limit has a given probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.reliability.interval import Probability

SCAN = 17  # values across the range; two crossings between neighbours would be missed
RAREST = 1e-15  # stands for a probability of zero, so that its reliability index is finite
# In the reliability index. The first is about the error of sampling; the ends of an interval are noisier.
CLOSE, CLOSE_AT_ENDS = 0.002, 0.02
NARROWEST = 1e-5  # of the range: where a probability jumps, the search ends at a bracket so narrow


@dataclass(frozen=True)
class DesignValue:
    """`value` is the surrogate's. From `low` to `high`, the probability's own interval holds the one asked for.

    `probability` is that at `value`. `resolved` is false if the interval runs into an end of the range, or if the
    probability jumps there or is not resolved itself. `note` then says why.
    """

    name: str
    value: float
    low: float
    high: float
    probability: Probability
    resolved: bool
    note: str

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{self.name} = {self.value:.5g} ({self.low:.5g} to {self.high:.5g}){'. ' * bool(self.note)}{self.note}"


def _index(probability: float) -> float:
    from scipy.special import ndtri

    return float(ndtri(np.clip(probability, RAREST, 1 - RAREST)))


def _root(excess: Callable[[float], float], a: float, b: float, close: float, width: float, values: Array) -> float:
    """Between a and b, by false position with a halving every third step. Of discrete `values`, the safe neighbour."""
    for step in range(100):
        at_a, at_b = excess(a), excess(b)
        x = (a + b) / 2 if step % 3 == 2 else a + (b - a) * at_a / (at_a - at_b)
        if len(values):
            if not len(inner := values[(values > min(a, b)) & (values < max(a, b))]):
                return a if at_a <= 0 else b
            x = float(inner[len(inner) // 2])
        elif abs(b - a) < width:
            return a if at_a <= 0 else b
        elif step and min(abs(at_a), abs(at_b)) < close:
            return a + (b - a) * at_a / (at_a - at_b)
        a, b = (x, b) if (excess(x) > 0) == (at_a > 0) else (a, x)
    return x


def solve(
    probability_at: Callable[[float], Probability], name: str, target: float, scan: Array, values: Array
) -> DesignValue:
    """`scan` (s,) spans the range in rising order. `values` (m,) has all those of a discrete input, or none."""
    at, wanted, points = cache(probability_at), _index(target), scan.tolist()
    width, span = NARROWEST * (points[-1] - points[0]), f"{name} from {points[0]:.6g} to {points[-1]:.6g}"

    def excess(which: str) -> Callable[[float], float]:
        return lambda x: _index(getattr(at(x), which)) - wanted

    is_above = np.array([excess("value")(x) > 0 for x in points])
    crossings = np.flatnonzero(np.diff(is_above))
    roots = [_root(excess("value"), points[k], points[k + 1], CLOSE, width, values) for k in crossings]
    if not roots:
        nearest = min(points, key=lambda x: abs(excess("value")(x)))
        raise ValueError(
            f"no value of {span} gives a probability of {target:g}: it is {'above' if is_above[0] else 'below'} that "
            f"throughout, and nearest at {nearest:.6g}, with {at(nearest)}"
        )
    if len(roots) > 1:
        raise ValueError(
            f"several values of {span} give a probability of {target:g}: {', '.join(f'{x:.6g}' for x in roots)}. "
            "Choose one with between=(low, high)"
        )
    (value,), found, ends = roots, at(roots[0]), list[float]()
    notes = [] if found.resolved else [found.note]
    # Each end is the farthest value on its side at which the model's probability may still be on the other side.
    for side, is_over in ((points[: crossings[0] + 1], is_above[0]), (points[: crossings[0] : -1], is_above[-1])):
        bound, path = excess("low" if is_over else "high"), [*side, value]
        first = next((k for k, x in enumerate(path) if (bound(x) > 0) != is_over), None)
        if first:
            ends.append(_root(bound, path[first - 1], path[first], CLOSE_AT_ENDS, width, values))
        else:
            ends.append(value if first is None else path[0])
        if first == 0:
            notes.append(f"Not resolved: the interval reaches the end of the range, {path[0]:.6g}, and may go on.")
    resolved = not notes
    if len(values):
        notes.append(
            f"{name} is discrete: this is the value beside the crossing, with a probability of {found.value:.3g}."
        )
    elif not math.isclose(_index(found.value), wanted, abs_tol=5 * CLOSE_AT_ENDS):
        notes, resolved = [f"The probability jumps past {target:g} here.", *notes], False
    return DesignValue(name, value, min(ends[0], value), max(ends[1], value), found, resolved, " ".join(notes))
