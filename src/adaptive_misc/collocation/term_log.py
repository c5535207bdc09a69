"""The surpluses of a build, collected as the terms of a surrogate."""

from array import array

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.hierarchy import Index
from adaptive_misc.collocation.rules import Rule
from adaptive_misc.surrogate.terms import Products, Terms
from adaptive_misc.variables.levels import Position


class TermLog:
    """Collects terms as a build goes."""

    def __init__(self, rules: list[Rule]) -> None:
        self._rules = rules
        self._spans: dict[Index, range] = {(): range(1)}
        self._tree = array("q", (0, 0, 0))  # parent, variable and degree of each product
        self._labels = array("q")  # first product, count, step and model of each surplus
        self._coefficients = array("d")
        self._terms: Terms | None = None
        self.models: dict[Position, int] = {}
        self.top_levels = [0] * len(rules)

    def number(self, position: Position) -> int:
        return self.models.setdefault(position, len(self.models))

    def append(self, step: int, position: Position, beta: Index, surplus: Array | float) -> None:
        """Add a surplus, (points, q) or one number, on the new points of beta."""
        span = self._spans.get(beta)
        if span is None:
            axis, level = beta[-1]
            degrees = range(*self._rules[axis].counts[level - 1 : level + 1])
            start = len(self._tree) // 3
            for parent in self._spans[beta[:-1]]:
                for degree in degrees:
                    self._tree.extend((parent, axis, degree))
            span = self._spans[beta] = range(start, len(self._tree) // 3)
            self.top_levels[axis] = max(self.top_levels[axis], level)
        self._labels.extend((span.start, len(span), step, self.number(position)))
        if isinstance(surplus, float):
            self._coefficients.append(surplus)
        else:
            self._coefficients.frombytes(surplus.tobytes())
        self._terms = None

    def terms(self) -> Terms:
        self._terms = self._terms or self._gather()
        return self._terms

    def _gather(self) -> Terms:
        start, count, step, model = np.array(self._labels, dtype=np.intp).reshape(-1, 4).T
        product = np.repeat(start - (np.cumsum(count) - count), count) + np.arange(count.sum())
        products = Products(*np.array(self._tree, dtype=np.intp).reshape(-1, 3).T.copy())
        coefficient = np.array(self._coefficients).reshape(len(product), -1)
        return Terms(products, product, np.repeat(step, count), np.repeat(model, count), coefficient)
