"""Whether one set of surpluses is a multiple of another. Each function takes the first `count` of x, y (n,)."""

from adaptive_misc.aliases import Array
from adaptive_misc.compiled import compiled

SAMPLES = 32  # more add little, and the cost is quadratic


@compiled
def confirmed_slope(x: Array, y: Array, reference: Array, count: int) -> float:
    """The slope y / x of the sample that predicts the others best, or 0 if even that predicts them poorly.

    A miss is measured against its sample's `reference`, and counts as at most 1, so outliers do not matter.
    """
    best, least = 0.0, 0.6 - 0.4 / max(count - 1, 1) ** 2  # few samples agree by chance, so they must agree closely
    for chosen in range(count if count > 1 else 0):
        if x[chosen] != 0:
            slope, loss = y[chosen] / x[chosen], 0.0
            for other in range(count):
                miss = abs(y[other] - slope * x[other])
                loss += miss / (miss + 0.5 * abs(reference[other]) + 1e-300) / (count - 1)
            if loss < least:
                best, least = slope, loss
    return best


@compiled
def explaining_slope(x: Array, y: Array, count: int) -> float:
    """The slope by least squares, or 0 if that leaves more than three tenths of the squares of y."""
    xx = xy = yy = 0.0
    for sample in range(count):
        xx, xy, yy = xx + x[sample] ** 2, xy + x[sample] * y[sample], yy + y[sample] ** 2
    return xy / xx if xx > 0 and xy / xx * xy > (0.7 + 0.3 / count) * yy else 0.0
