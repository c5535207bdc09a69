"""The inputs as the grid sees them: where the nodes lie, and the 1-D functions on them."""

from collections.abc import Mapping, Sequence

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.rules import Rule, make_rule
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.marginal import Marginal


class Inputs:
    def __init__(self, marginals: Mapping[str, Marginal], rule: str, growth: str) -> None:
        self.names = list(marginals)
        self.marginals = list(marginals.values())
        self.rules = [make_rule(marginal.measure, rule, growth) for marginal in self.marginals]
        self.nodes = [self.marginals[axis].from_coordinate(rule.nodes) for axis, rule in enumerate(self.rules)]
        self.centre = np.array([nodes[0] for nodes in self.nodes])
        self._sharing: dict[Rule, list[int]] = {}
        for variable, each in enumerate(self.rules):
            self._sharing.setdefault(each, []).append(variable)

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Random points (count, d) from the inputs' distribution."""
        uniform = random.uniform(size=(len(self.marginals), count))
        columns = [each.from_coordinate(each.measure.quantile(uniform[i])) for i, each in enumerate(self.marginals)]
        return np.column_stack(columns)

    def bases(self, top_levels: Sequence[int]) -> list[Basis]:
        """Each input's functions up to its top level."""
        each = zip(self.names, self.marginals, self.rules, top_levels, strict=True)
        return [marginal.basis(name, rule.synthesis(top)) for name, marginal, rule, top in each]

    def functions(self, top_levels: Sequence[int], z: Array) -> Array:
        """The same at the points z (n, d): shape (m, d, n). Inputs that share a rule are done together."""
        t = np.array([marginal.coordinate.forward(x) for marginal, x in zip(self.marginals, z.T, strict=True)])
        values = np.empty((max(rule.counts[top] for rule, top in zip(self.rules, top_levels, strict=True)), *t.shape))
        for rule, variables in self._sharing.items():
            synthesis = rule.synthesis(max(top_levels[variable] for variable in variables))
            polynomials = rule.measure.recurrence.evaluate(t[variables].ravel(), len(synthesis))
            values[: len(synthesis), variables] = (synthesis @ polynomials).reshape(
                len(synthesis), len(variables), len(z)
            )
        return values
