"""Sobol indices, exact for the surrogate: sums of squares of its orthonormal coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.expansion import Expansion


@dataclass(frozen=True)
class SobolIndices:
    """Shares of the variance. An output that does not vary has all its indices zero.

    `main` and `total` have shape (d,) or (d, q), in the order of `names`. `interactions` maps each
    group of two or more names with a share above zero to that share, a number or (q,), largest first.
    It is empty where the indices come from sampling.

    If the inputs are `dependent`, `main` is the share that knowing an input would remove, with all that it tells of the
    others. `total` is the share that would be left if all the others were known, and may be the smaller of the two.
    """

    names: tuple[str, ...]
    main: Array
    total: Array
    interactions: dict[tuple[str, ...], Array]
    dependent: bool = False


def sobol_indices(names: Sequence[str], parts: Sequence[tuple[IntArray, Expansion]], scalar: bool) -> SobolIndices:
    """From expansions, each with the numbers of its outputs."""
    groups: dict[tuple[int, ...], int] = {}
    numbers = []
    for _, expansion in parts:
        products = expansion.products
        variables: list[tuple[int, ...]] = [()]
        for parent, variable in zip(products.parent[1:].tolist(), products.variable[1:].tolist(), strict=True):
            variables.append((*variables[parent], variable))
        numbers.append(np.array([groups.setdefault(each, len(groups)) for each in variables[1:]], dtype=np.intp))
    shares = np.zeros((len(groups), sum(len(outputs) for outputs, _ in parts)))
    for group, (outputs, expansion) in zip(numbers, parts, strict=True):
        np.add.at(shares, (group[:, None], outputs), expansion.coefficients[1:] ** 2)
    variance = shares.sum(axis=0)
    shares /= np.where(variance > 0, variance, 1.0)

    largest, shares = shares.max(axis=1), shares[:, 0] if scalar else shares
    main, total = np.zeros((2, len(names), *shares.shape[1:]))
    interactions = {}
    members = list(groups)
    for number in np.argsort(-largest, kind="stable")[: np.count_nonzero(largest)]:
        total[list(members[number])] += shares[number]
        if len(members[number]) == 1:
            main[members[number]] = shares[number]
        else:
            interactions[tuple(names[variable] for variable in members[number])] = shares[number]
    return SobolIndices(tuple(names), main, total, interactions)
