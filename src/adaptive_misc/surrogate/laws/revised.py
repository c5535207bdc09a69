"""A law that has come from the build's: by other marginals, by correlations, or by measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, Distribution
from adaptive_misc.surrogate.laws.change import Quadrature
from adaptive_misc.surrogate.laws.density import Density
from adaptive_misc.surrogate.laws.likelihood import Evidence
from adaptive_misc.surrogate.laws.transport import even_normals, weighted_quantiles
from adaptive_misc.surrogate.reliability.state import Predicts
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.joint.correlation import Correlation, normal_correlation, read_correlation
from adaptive_misc.variables.joint.scores import Scores
from adaptive_misc.variables.law import Independent, InputLaw, NormalCopula
from adaptive_misc.variables.recovery import quantiles_of

SAMPLES = 2**16  # from which a calibrated input's quantiles are taken
UNSEEN = 1e-10  # the probability of a tail that counts as outside an unbounded input's range
OUTSIDE = 1e-6  # a probability outside the build's range that is worth a warning


@storable
@dataclass(frozen=True)
class Revised:
    """The inputs are `marginals` at scores that follow `density`. For a calibrated input the marginal is its prior.

    `changed` has the marginals that are not the build's, and `pearson` (d, d) the correlations of inputs that are not
    calibrated. `evidence` is that of the last calibration. Of its warnings, `doubts` pass on to every later law.
    """

    marginals: Independent
    changed: tuple[Quadrature | None, ...]
    pearson: Array
    density: Density
    evidence: Evidence | None = None
    doubts: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @classmethod
    def of(cls, law: InputLaw) -> "Revised":
        if isinstance(law, Revised):
            return law
        d = len(law.quantiles)
        if isinstance(law, NormalCopula):
            return cls(law.marginals, (None,) * d, law.pearson, Density(law.factor))
        assert isinstance(law, Independent)
        return cls(law, (None,) * d, np.eye(d), Density(np.eye(d)))

    @property
    def is_fixed(self) -> BoolArray:
        """Shape (d,)."""
        return np.array([table[1, 0] == table[1, -1] for table in self.marginals.quantiles])

    @cached_property
    def is_independent(self) -> bool:
        return bool(self.is_fixed[self.density.columns].all() and not np.triu(self.pearson, 1).any())

    def from_normal(self, u: Array) -> Array:
        return self.marginals.from_normal(self.density.forward(u))

    def to_normal(self, z: Array) -> Array:
        return self.density.inverse(self.marginals.to_normal(z))[0]

    def as_fitted(self) -> "Revised":
        """Without its `correction`, which holds only for the predictor and the inputs that were calibrated."""
        return replace(self, evidence=self.evidence and replace(self.evidence, log_mass=None))

    def correction(self, predictor: Predicts, u: Array) -> Array:
        """Weights (n,) that make samples `from_normal(u)` exact: the true posterior over the one that was fitted."""
        is_exact = self.evidence is None or self.evidence.log_mass is None or not len(u)
        return np.ones(len(u)) if is_exact else self.correction_at(predictor, self.density.forward(u))

    def correction_at(self, predictor: Predicts, scores: Array) -> Array:
        """The same at the samples' normal scores (n, d)."""
        evidence, mixture = self.evidence, self.density.mixture
        if evidence is None or evidence.log_mass is None or mixture is None:
            return np.ones(len(scores))
        x = scores[:, self.density.columns]
        return np.exp(np.minimum(evidence.target(predictor)(x) - evidence.log_mass - mixture.log_density(x), 300.0))

    @cached_property
    def quantiles(self) -> tuple[Array, ...]:
        tables = list(self.marginals.quantiles)
        if mixture := self.density.mixture:
            x = mixture.forward(even_normals(SAMPLES, len(self.density.columns), 0))
            for column, scores in zip(self.density.columns, x.T, strict=True):
                tables[column] = _calibrated_quantiles(tables[column], self.marginals.scores[column], scores)
        return tuple(tables)


def _calibrated_quantiles(prior: Array, scores: Scores, samples: Array) -> Array:
    from scipy.special import ndtr, ndtri

    knots = np.linspace(-8, 8, 513)
    x = weighted_quantiles(samples, np.full(len(samples), 1 / len(samples)), knots)[0]
    if scores.is_discrete:
        return np.array([ndtr(np.interp(ndtri(prior[0]), x, knots, -np.inf, np.inf)), prior[1]])
    return np.array([[0.0, *ndtr(knots), 1.0], [prior[1, 0], *scores.value(x), prior[1, -1]]])


def revise(
    law: Revised, bases: Sequence[Basis], variables: Mapping[str, Distribution], correlation: Correlation
) -> Revised:
    """The named inputs get other marginals, and the named pairs other correlations. All else stays."""
    names = [basis.name for basis in bases]
    if not isinstance(variables, Mapping):
        raise TypeError(f"give the inputs that change by name, as in {{{names[0]!r}: 1.5}}, not {variables!r:.60}")
    if unknown := [name for name in variables if name not in names]:
        raise ValueError(f"there is no input {unknown[0]!r}; the inputs are {', '.join(names)}")
    tables, changed, pearson = list(law.marginals.quantiles), list(law.changed), law.pearson.copy()
    freed, doubts = list[int](), list(law.doubts)
    for name, marginal in (read_marginals(variables) if variables else {}).items():
        basis, is_fixed = bases[column := names.index(name)], marginal.lower == marginal.upper
        if basis.lower == basis.upper and (marginal.lower, marginal.upper) != (basis.lower, basis.upper):
            raise ValueError(
                f"{name!r} was {basis.lower:g} in every run, so no run can tell what other values do. "
                "Build the surrogate with a range for it"
            )
        tables[column], changed[column] = marginal.quantiles, Quadrature.of(marginal)
        freed += [column] * (not is_fixed)
        if is_fixed and (partners := [names[k] for k in np.flatnonzero(pearson[column]) if k != column]):
            pearson[column] = pearson[:, column] = np.arange(len(names)) == column
            doubts.append(
                f"fixing {name!r} ends its correlation with {', '.join(map(repr, partners))}. The others keep their "
                "own distributions, and are not conditioned on its value"
            )
    marginals, pearson = Independent(tuple(tables)), read_correlation(correlation, names, pearson)
    for column in np.setdiff1d(law.density.columns, freed):
        if np.count_nonzero(pearson[column]) > 1:
            raise ValueError(
                f"{names[column]!r} is calibrated, so the measurements decide how it varies with other inputs. "
                "Give the correlation before you calibrate"
            )
    factor = np.eye(len(names))
    if np.triu(pearson, 1).any():
        factor = np.linalg.cholesky(normal_correlation(pearson, marginals.scores, names))
    evidence = (law.as_fitted() if np.isin(freed, law.density.columns).any() else law).evidence
    density = law.density.without(freed, factor)
    remarks = () if variables else law.remarks
    return Revised(marginals, tuple(changed), pearson, density, evidence, tuple(doubts), remarks)


def range_of(table: Array, lower: float, upper: float, tail: float) -> tuple[float, float]:
    """An input's bounds. Where it has none, the quantile in its `table` (2, k) with the probability `tail` beyond."""
    low, high = np.interp([tail, 1 - tail], *table)
    return lower if np.isfinite(lower) else low, upper if np.isfinite(upper) else high


def warnings_of(law: Revised, bases: Sequence[Basis]) -> tuple[str, ...]:
    found = []
    for basis, new, table in zip(bases, law.changed, law.quantiles, strict=True):
        if new is None:
            continue
        old, (p, z) = quantiles_of(basis), table
        low, high = range_of(old, basis.lower, basis.upper, UNSEEN)
        slack = 1e-12 * max(abs(low), abs(high))
        share = np.interp(low - slack, z, p, left=0.0) + 1 - np.interp(high + slack, z, p, right=1.0)
        if share > OUTSIDE:
            found.append(
                f"{basis.name!r} lies outside the range that the surrogate was built for, {low:.6g} to {high:.6g}, "
                f"with a probability of {share:.2g}. Predictions there are extrapolated"
            )
        elif np.array_equal(old[1, ::2], old[1, 1::2]) and not np.isin(z, old[1]).all():
            found.append(f"{basis.name!r} was discrete in the build, and no run had some of the values that it has now")
    return (*law.doubts, *law.remarks, *found)
