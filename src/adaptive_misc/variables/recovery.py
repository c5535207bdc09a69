"""The law of an input in a surrogate file of version 1, which holds only its coordinate and first moments."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.continuous import continuous, standard_normal
from adaptive_misc.variables.marginal import Marginal


def quantiles_of(basis: Basis) -> Array:
    """`Marginal.quantiles` (2, k) of the input: as stored, or else of the common law that matches all that is."""
    if basis.quantiles.size:
        return basis.quantiles
    for marginal in _candidates(basis):
        if _matches(marginal, basis):
            return marginal.quantiles
    raise ValueError(
        f"this surrogate's file is of version 1, which does not hold the distribution of {basis.name!r}. "
        "Build it again (a store repeats no run), or call it at points that you draw"
    )


def _candidates(basis: Basis) -> Iterator[Marginal]:
    knots = basis.coordinate.knots
    if knots.size and not np.isfinite(basis.upper - basis.lower):  # the coordinate is the normal score
        yield Marginal(basis.lower, basis.upper, basis.coordinate, standard_normal(*knots[1, [0, -1]]))
    elif len(basis.recurrence.b) > 1:
        for law in _laws(basis):
            with suppress(ValueError):  # the moments may be impossible for that family
                yield continuous(law)


def _laws(basis: Basis) -> Iterator[Distribution]:
    from scipy import stats

    coordinate, lower, upper = basis.coordinate, basis.lower, basis.upper
    mean = coordinate.shift + coordinate.scale * basis.recurrence.a[0]
    deviation, width = coordinate.scale * basis.recurrence.b[1], upper - lower
    if coordinate.knots.size:
        yield stats.loguniform(*np.exp(coordinate.knots[0]), coordinate.shift, coordinate.scale)
    elif np.isfinite(width):
        yield stats.uniform(lower, width)
        share = (mean - lower) / width
        yield stats.triang(np.clip(3 * share - 1, 0, 1), lower, width)
        total = share * (1 - share) * (width / deviation) ** 2 - 1
        yield stats.beta(share * total, (1 - share) * total, lower, width)
    elif np.isfinite(lower):
        yield stats.gamma(((mean - lower) / deviation) ** 2, lower, deviation**2 / (mean - lower))
    else:
        yield stats.norm(mean, deviation)


def _matches(marginal: Marginal, basis: Basis) -> bool:
    """The coordinate holds the median and a width, so two moments are checked by more than they have fixed."""
    own, stored, size = marginal.coordinate, basis.coordinate, len(basis.synthesis)
    found = [(own.shift - stored.shift) / stored.scale, own.scale / stored.scale - 1]
    found += [*(marginal.measure.recurrence.a[:size] - basis.recurrence.a)]
    found += [*(marginal.measure.recurrence.b[:size] - basis.recurrence.b)]
    return bool(np.abs(found).max() < 1e-6)
