"""Sobol indices, exact for the surrogate: sums of squares of its orthonormal coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.terms import Products


@dataclass(frozen=True)
class SobolIndices:
    """Shares of the variance. An output that does not vary has all its indices zero.

    `main` and `total` have shape (d,) or (d, q), in the order of `names`. `interactions` maps each
    group of two or more names with a share above zero to that share, a number or (q,), largest first.
    """

    names: tuple[str, ...]
    main: Array
    total: Array
    interactions: dict[tuple[str, ...], Array]


def sobol_indices(names: Sequence[str], products: Products, coefficients: Array) -> SobolIndices:
    """From orthonormal coefficients (p,) or (p, q)."""
    groups: dict[tuple[int, ...], int] = {}
    variables: list[tuple[int, ...]] = [()]
    for parent, variable in zip(products.parent[1:].tolist(), products.variable[1:].tolist(), strict=True):
        variables.append((*variables[parent], variable))
    group = np.array([groups.setdefault(each, len(groups)) for each in variables[1:]], dtype=np.intp)

    shares = np.zeros((len(groups), *coefficients.shape[1:]))
    np.add.at(shares, group, coefficients[1:] ** 2)
    variance = shares.sum(axis=0)
    shares /= np.where(variance > 0, variance, 1.0)

    main, total = np.zeros((2, len(names), *coefficients.shape[1:]))
    interactions = {}
    largest = shares if shares.ndim == 1 else shares.max(axis=1)
    members = list(groups)
    for number in np.argsort(-largest, kind="stable")[: np.count_nonzero(largest)]:
        total[list(members[number])] += shares[number]
        if len(members[number]) == 1:
            main[members[number]] = shares[number]
        else:
            interactions[tuple(names[variable] for variable in members[number])] = shares[number]
    return SobolIndices(tuple(names), main, total, interactions)
