"""A posterior's mean as a sparse orthonormal expansion: the form in which its statistics are exact."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.errors.process import Process
from adaptive_misc.surrogate.errors.spectrum import Features
from adaptive_misc.surrogate.expansion import Expansion, chunks
from adaptive_misc.surrogate.laws.change import Degrees, as_tree, degrees_of
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.polynomials import Recurrence


def expansion_of(bases: Sequence[Basis], degrees: Degrees, coefficients: Array) -> Expansion:
    """The sum of terms with these degrees (p, d), which may repeat, and coefficients (p, q)."""
    degrees = np.ascontiguousarray(degrees, dtype=np.int16)
    _, first, term = np.unique(degrees.view(f"V{2 * len(bases)}")[:, 0], return_index=True, return_inverse=True)
    sums = np.zeros((len(first), coefficients.shape[1]))
    np.add.at(sums, term, coefficients)
    cut = [_leading(basis, int(top) + 1) for basis, top in zip(bases, degrees.max(axis=0), strict=True)]
    return Expansion(cut, *as_tree(degrees[first], sums))


def _leading(basis: Basis, size: int) -> Basis:
    recurrence = Recurrence(basis.recurrence.a[:size], basis.recurrence.b[:size])
    return replace(basis, recurrence=recurrence, synthesis=np.eye(size))


def combined(bases: Sequence[Basis], parts: Sequence[Expansion], factors: Array) -> Expansion:
    """The sum of expansions in these bases, each times its row of `factors` (parts, q)."""
    coefficients = [part.coefficients * row for part, row in zip(parts, factors, strict=True)]
    return expansion_of(bases, np.concatenate(list(map(degrees_of, parts))), np.concatenate(coefficients))


def pruned(expansion: Expansion, allowed: Array) -> Expansion:
    """Without the smallest terms, as many as change no output by more than `allowed` (q,) in RMS."""
    squares = np.square(expansion.coefficients / (allowed + 1e-100))
    order = np.argsort(squares[1:].max(axis=1), kind="stable") + 1
    keep = np.r_[0, order[(np.cumsum(squares[order], axis=0) > 1).any(axis=1)]]
    return expansion_of(expansion.bases, degrees_of(expansion)[keep], expansion.coefficients[keep])


def expanded(process: Process, weights: Array, offset: Array, terms: int) -> Expansion:
    """All terms of one input, and the joint `terms` of largest prior variance, of a posterior's mean."""
    spectrum, known = process.spectrum, process.known
    is_used = known.any(axis=1)
    joint = largest_terms(spectrum.joint * is_used, terms)
    coefficients = projected(joint, known * spectrum.joint[:, None], weights)
    coefficients[0] = offset
    variable, degree = np.nonzero(is_used)
    single = np.zeros((len(variable), len(known)), joint.dtype)
    single[np.arange(len(variable)), variable] = degree + 1
    alone = ((known * spectrum.alone[:, None]).mT @ weights)[is_used]
    return expansion_of(process.bases, np.concatenate([joint, single]), np.concatenate([coefficients, alone]))


def largest_terms(sizes: Array, count: int) -> Degrees:
    """The constant, and the `count` terms with the largest product of `sizes` (d, degrees), in which degree 0 is 1."""
    degrees, size = np.zeros((1, len(sizes)), np.int16), np.ones(1)
    for variable in np.argsort(-sizes.max(axis=1), kind="stable"):
        # What later inputs multiply by is the same for all terms, so none that is dropped here could return.
        grown = np.outer(size, np.r_[1.0, sizes[variable]]).ravel()
        least = np.partition(grown, -count)[-count] if len(grown) > count else 0.0
        keep = np.union1d(np.flatnonzero(grown > max(least, 1e-20 * grown[1:].max())), [0])
        term, degree = np.divmod(keep, sizes.shape[1] + 1)
        degrees, size = degrees[term], grown[keep]
        degrees[:, variable] = degree
    return degrees


def projected(degrees: Degrees, factors: Features, weights: Array) -> Array:
    """Coefficients (p, q) of the sum over i of `weights[i]` (n, q) times the product of 1 + `factors[j][i]` . p_j."""
    functions = np.concatenate([np.ones((1, len(weights))), *(each.T for each in factors)])
    term, variable = np.nonzero(degrees)
    place = np.arange(len(term)) - np.searchsorted(term, term)
    rows = np.zeros((len(degrees), place.max(initial=0) + 1), dtype=np.intp)
    rows[term, place] = variable * factors.shape[2] + degrees[term, variable]
    return np.concatenate(
        [
            reduce(np.multiply, (functions[row] for row in rows[part].T)) @ weights
            for part in chunks(len(rows), len(weights))
        ]
    )
