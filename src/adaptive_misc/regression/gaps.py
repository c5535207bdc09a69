"""What a design cannot tell. No residual shows such a term, so it gets a variance from those that were seen."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.regression.expanding import expansion_of
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.regression import Directions
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.laws.change import degrees_of
from adaptive_misc.surrogate.summary import listed
from adaptive_misc.variables.basis import Basis

DECAY = 0.25  # the variance of a term that was not seen, over that of the next simpler one
UNTRIED = 4.0  # the variance of an input that was not tried, over that of the strongest that was
TIED = 0.03  # the spread left to a combination of inputs, each of spread 1, that the runs hold fixed
UNREACHED = 0.3  # of an input's probability
MOST_PAIRED = 60  # inputs, whose interactions are examined

# Its degrees by input, the number of the function that it belongs to, and its coefficient.
type Term = tuple[dict[int, int], int, float]


@dataclass(frozen=True)
class Gap:
    """`note` is worth a warning if `directions` add the share `matters` of the output's standard deviation."""

    note: str
    directions: Directions | None = None
    matters: float = 0.0


def few_values(space: Space, z: Array) -> dict[int, Array]:
    """The values of each input that takes only a few in the runs z (n, d), as in a factorial design."""
    found = {}
    for variable, (marginal, column) in enumerate(zip(space.marginals.values(), z.T, strict=True)):
        rounded = np.round((column - column[0]) * space.scales[variable], 3)
        _, first, counts = np.unique(rounded, return_index=True, return_counts=True)
        # Only the two axial points of a central composite design may stand alone.
        is_few = (counts == 1).sum() <= 2 and len(first) <= len(z) / 2
        if is_few and len(first) < len(space.families[0].bases[variable].synthesis) and marginal.lower < marginal.upper:
            found[variable] = column[first]
    return found


def gaps(space: Space, z: Array, fitted: Callable[[], Expansion], variance: Array) -> list[Gap]:
    """For runs at z (n, d) whose outputs have this `variance` (q,), and the expansion that was fitted to them."""

    @cache
    def energies() -> Array:
        """The variance (d, degrees + 1, q) of the terms that have each degree in each input."""
        degrees, found = degrees_of(fitted()), np.zeros((space.inputs, space.families[0].degrees + 1, len(variance)))
        for column, own in zip(degrees.T, found, strict=True):
            np.add.at(own, column, fitted().coefficients ** 2)
        found[:, 0] = 0.0
        return found

    def strengths() -> Array:
        return np.minimum(energies().sum(axis=1), variance)

    names, few = list(space.marginals), few_values(space, z)
    varied = np.array([j for j in np.flatnonzero(space.scales).tolist() if len(few.get(j, z)) > 1], dtype=np.intp)
    linear = space.quadratics.features(z)[varied, :, 0].T
    return [
        *_unresolved_degrees(space, names, few, energies, strengths),
        *_tied_inputs(space, names, varied, linear, strengths),
        *_untested_pairs(space, names, varied[:MOST_PAIRED], linear[:, :MOST_PAIRED], strengths, variance),
        *_unreached_ranges(space, z, [j for j in varied if len(few.get(j, z)) > 2]),
    ]


def _directions(bases: Sequence[Basis], terms: Sequence[Term], variances: Array) -> Directions:
    degrees, coefficients = np.zeros((len(terms), len(bases)), np.int16), np.zeros((len(terms), len(variances)))
    for row, (own, function, coefficient) in enumerate(terms):
        degrees[row, list(own)], coefficients[row, function] = list(own.values()), coefficient
    return Directions(expansion_of(bases, degrees, coefficients), variances)


def _unresolved_degrees(
    space: Space, names: list[str], few: dict[int, Array], energies: Callable[[], Array], strengths: Callable[[], Array]
) -> Iterator[Gap]:
    """With m values, the polynomial of degree m is mistaken for the one below it that agrees at those."""
    bases = space.families[0].bases
    for is_constant in (True, False):
        if not (chosen := [j for j, values in few.items() if (len(values) == 1) == is_constant]):
            continue
        terms, variances = [], []
        for number, j in enumerate(chosen):
            m, at_values = len(few[j]), bases[j].polynomials(few[j])
            coefficients = [*-np.linalg.lstsq(at_values[:m].T, at_values[m])[0], 1.0]
            terms += [({j: degree}, number, each) for degree, each in enumerate(coefficients)]
            variances.append(UNTRIED * strengths().max(axis=0) if is_constant else _next_energy(energies()[j, :m]))
        which, most = listed([names[j] for j in chosen]), max(len(few[j]) for j in chosen)
        note = (
            f"the runs never vary {which}, so the effect of that is unknown and is left out. Add runs that vary it, "
            "or fix it at the value that was run"
            if is_constant
            else f"the runs give {which} only {most} values or fewer, which cannot show how the output bends between "
            "and beyond them. Add runs at other values"
        )
        yield Gap(
            note, _directions(bases, terms, np.array(variances)), 0.0 if is_constant else 0.1 if most < 4 else 0.25
        )


def _next_energy(energies: Array) -> Array:
    """The variance (q,) of the degree after these (m, q). Even and odd ones decay alike, but either may vanish."""
    last, before, earlier = np.vstack([0 * energies[0], energies])[:-4:-1]
    is_seen = earlier > 1e-9 * before
    return np.maximum(DECAY * last, before * np.where(is_seen, np.minimum(last / (earlier + 1e-300), DECAY), DECAY**2))


def _tied_inputs(
    space: Space, names: list[str], varied: IntArray, linear: Array, strengths: Callable[[], Array]
) -> Iterator[Gap]:
    """`linear` (n, k) are the varied inputs, scaled to unit variance under their law."""
    centre, spread = linear.mean(axis=0), linear.std(axis=0) + 1e-100
    standard = (linear - centre) / spread
    values, vectors = np.linalg.eigh(standard.T @ standard / len(linear))
    if not (fixed := vectors[:, values < TIED**2]).size:
        return
    slopes = np.linalg.qr(fixed / spread[:, None])[0]
    terms = [({j: 1}, number, each) for j, row in zip(varied, slopes, strict=True) for number, each in enumerate(row)]
    terms += [({}, number, -each) for number, each in enumerate(centre @ slopes)]
    variance = UNTRIED * strengths().max(axis=0) / np.sqrt(slopes.shape[1])
    which = listed([names[j] for j in varied[np.linalg.norm(fixed, axis=1) > 0.1]])
    note = (
        f"{which} are tied to each other in the runs, so their effects cannot be told apart. Add runs that vary them "
        "separately"
        if len(linear) > len(varied)
        else f"{len(linear)} runs cannot tell the effects of {len(varied)} inputs apart. Add runs"
    )
    yield Gap(note, _directions(space.quadratics.bases, terms, np.tile(variance, (slopes.shape[1], 1))), 0.05)


def _untested_pairs(
    space: Space, names: list[str], varied: IntArray, linear: Array, strengths: Callable[[], Array], variance: Array
) -> Iterator[Gap]:
    """Products of two inputs that are a plane at the runs, or are aliased with another input or product."""
    if len(varied) < 2 or not 4 <= len(linear) <= 2 * len(varied) ** 2 + 100 * len(varied):
        return
    pairs = np.array(list(itertools.combinations(range(len(varied)), 2)))
    centred = (linear - linear.mean(axis=0)).T
    planes = np.stack([np.ones((len(pairs), len(linear))), *linear.T[pairs.T]], axis=2)
    products = planes[..., 1] * planes[..., 2]
    fitted = (np.linalg.pinv(planes) @ products[..., None])[..., 0]
    left = np.concatenate([products - np.einsum("pnk,pk->pn", planes, fitted), centred])
    sizes = np.linalg.norm(left, axis=1)
    unit = left / (sizes[:, None] + 1e-100)
    is_aliased = (np.abs(unit[: len(pairs)] @ unit.T) > 1 - 1e-10).sum(axis=1) > 1
    if not len(found := np.flatnonzero((sizes[: len(pairs)] < 1e-3) | is_aliased)):
        return
    terms: list[Term] = []
    for number, ((j, k), plane) in enumerate(zip(varied[pairs[found]], fitted[found], strict=True)):
        terms += zip([{j: 1, k: 1}, {}, {j: 1}, {k: 1}], [number] * 4, [1.0, *-plane], strict=True)
    # Inputs that are strong alone are the likeliest to act together (Hamada and Wu, 1992).
    variances = DECAY * strengths()[varied[pairs[found]]].prod(axis=1) / (variance + 1e-300)
    which = listed([" with ".join(repr(names[j]) for j in varied[pair]) for pair in pairs[found]], str)
    note = (
        f"no run tests the interactions of {which} apart from other effects, so the Sobol indices may hide them. "
        "Add runs at random points"
    )
    yield Gap(note, _directions(space.quadratics.bases, terms, variances))


def _unreached_ranges(space: Space, z: Array, varied: Sequence[int]) -> Iterator[Gap]:
    """The posterior's variance grows there by itself, but only as far as the part that was seen is a guide."""
    found = {}
    for j, (name, marginal) in enumerate(space.marginals.items()):
        p, values = marginal.quantiles
        is_inside = (values >= z[:, j].min()) & (values <= z[:, j].max())
        ends = np.r_[np.interp([z[:, j].min(), z[:, j].max()], values, p), p[is_inside]]
        # Random runs would cover so little by chance less than once in ten thousand times.
        if j in varied and np.ptp(ends) < min(1 - UNREACHED, (1e-5 / len(varied)) ** (1 / len(np.unique(z[:, j])))):
            found[name] = 1 - np.ptp(ends)
    if found:
        yield Gap(
            f"no run reaches the tails of {listed(list(found))}: up to {max(found.values()):.0%} of an input's "
            "probability lies beyond all runs, and the surrogate extrapolates there. Add runs over the whole range"
        )
