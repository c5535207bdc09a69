"""A surrogate as a list of terms, each a product of one-dimensional functions with a coefficient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.surrogate.storage.packing import storable


@storable
@dataclass(frozen=True)
class Products:
    """Products of 1-D functions, as a tree. All arrays have shape (p,).

    Product 0 is the constant 1. Product i is the earlier product `parent[i]` times function number
    `degree[i]` of the variable `variable[i]`, which comes after all variables of that parent.
    """

    parent: IntArray
    variable: IntArray
    degree: IntArray

    @cached_property
    def generations(self) -> list[IntArray]:
        """The products of one variable, those of two, and so on."""
        found: list[IntArray] = []
        current = np.arange(len(self.parent)) == 0
        while True:
            current = current[self.parent]
            current[0] = False
            if not current.any():
                return found
            found.append(np.flatnonzero(current))

    def evaluate(self, functions: Array, starts: IntArray) -> Array:
        """All products (p, n). Row `starts[v] + k` of `functions` (f, n) is function k of variable v."""
        values = np.empty((len(self.parent), functions.shape[1]))
        values[0] = 1.0
        rows = starts[self.variable] + self.degree
        for members in self.generations:
            values[members] = values[self.parent[members]] * functions[rows[members]]
        return values


@dataclass(frozen=True)
class Terms:
    """Term i is `coefficient[i]` (t, q) times product `product[i]`. Step `step[i]` added it, for `model[i]`."""

    products: Products
    product: IntArray
    step: IntArray
    model: IntArray
    coefficient: Array

    def select(self, keep: BoolArray) -> "Terms":
        """The terms where `keep` (t,) is true."""
        return Terms(self.products, self.product[keep], self.step[keep], self.model[keep], self.coefficient[keep])

    def totals(self) -> Array:
        """The coefficient of each product, shape (p, q)."""
        totals = np.zeros((len(self.products.parent), self.coefficient.shape[1]))
        np.add.at(totals, self.product, self.coefficient)
        return totals
