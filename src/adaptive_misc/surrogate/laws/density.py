"""The joint distribution of the inputs' normal scores x: all that a law holds beyond its marginals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.laws.mixture import Mixture, fit_mixture
from adaptive_misc.surrogate.laws.transport import Transport, even_normals
from adaptive_misc.surrogate.storage.packing import storable

SAMPLES = 2**15  # to which a marginal is fitted


@storable
@dataclass(frozen=True)
class Density:
    """The scores numbered `columns` (k,) follow `mixture`. The others are `factor` (d, d) times standard normals."""

    factor: Array
    mixture: Mixture | None = None
    columns: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.intp))

    @cached_property
    def normal(self) -> Transport | None:
        """The whole as one normal distribution, if it is one."""
        centre, axes = np.zeros(len(self.factor)), self.factor.copy()
        if self.mixture:
            if not self.mixture.is_normal:
                return None
            (part,) = self.mixture.parts
            centre[self.columns], axes[np.ix_(self.columns, self.columns)] = part.centre, part.axes
        return Transport.normal(centre, axes)

    @cached_property
    def _others(self) -> Transport:
        return Transport.normal(np.zeros(len(self.factor)), self.factor)

    def forward(self, u: Array) -> Array:
        """Scores (n, d) for standard normals (n, d)."""
        x = u @ self.factor.T
        if self.mixture:
            x[:, self.columns] = self.mixture.forward(u[:, self.columns])
        return x

    def inverse(self, x: Array) -> tuple[Array, Array]:
        """Standard normals (n, d), and the logarithm of the density (n,) but for a constant."""
        others = x.copy()
        others[:, self.columns] = 0.0
        u, log_density = self._others.inverse(others)
        if self.mixture:
            u[:, self.columns], own = self.mixture.inverse(x[:, self.columns])
            log_density += own
        return u, log_density

    def without(self, inputs: Sequence[int] | IntArray, factor: Array | None = None) -> "Density":
        """With these inputs taken out of the mixture, so that they follow `factor`. The rest keep their law."""
        factor, kept = self.factor if factor is None else factor, ~np.isin(self.columns, inputs)
        if not self.mixture or not kept.any():
            return Density(factor)
        if kept.all():
            return Density(factor, self.mixture, self.columns)
        parts, shares = list[Transport](), list[float]()
        for part, share in zip(self.mixture.parts, self.mixture.shares, strict=True):
            if part.is_normal:
                marginal = Transport.normal(part.centre[kept], np.linalg.qr(part.axes[kept].T, "r").T)
                own = Mixture((marginal,), np.ones(1))
            else:
                x = part.forward(even_normals(SAMPLES, len(kept), 0))[:, kept]
                own = fit_mixture(x, np.full(SAMPLES, 1 / SAMPLES))
            parts, shares = [*parts, *own.parts], [*shares, *share * own.shares]
        return Density(factor, Mixture(tuple(parts), np.array(shares)), self.columns[kept])

    def redrawn(self, x: Array, column: int, normals: Array) -> Array:
        """One score (n,) drawn anew given the others, for samples x (n, d) and standard normals (n,)."""
        if self.normal or column not in self.columns:
            normal = self.normal or self._others
            slopes = np.linalg.inv(normal.axes)[:, column]
            return x[:, column] - slopes @ normal.principal(x) / (slopes @ slopes) + normals / np.linalg.norm(slopes)
        assert self.mixture
        return _walked(self.mixture, x[:, self.columns], self.columns.tolist().index(column), normals)


def _walked(mixture: Mixture, x: Array, column: int, normals: Array) -> Array:
    """Metropolis-Hastings steps along one coordinate. The first would be exact for a normal distribution."""
    random = np.random.default_rng(column)

    def at(values: Array) -> tuple[Array, Array, Array]:
        """The logarithm of the density, and the centre and width of its normal approximation along the line."""
        moved = x.copy()
        moved[:, column] = values
        u, log_density = mixture.inverse(moved)
        moved[:, column] += 1e-7
        slopes = (mixture.inverse(moved)[0] - u) / 1e-7
        precision = np.sum(slopes**2, axis=1) + 1e-12
        return log_density, values - np.sum(slopes * u, axis=1) / precision, precision**-0.5

    def log_proposal(values: Array, centre: Array, width: Array) -> Array:
        return -0.5 * ((values - centre) / width) ** 2 - np.log(width)

    state = np.array([x[:, column], *at(x[:, column])])
    for step in range(7):
        if step % 3 == 2:  # a difference of two samples can lead to another mode
            values = state[0] + random.permutation(x[:, column]) - random.permutation(x[:, column])
        else:
            values = state[2] + state[3] * (random.normal(size=len(x)) if step else normals)
        trial = np.array([values, *at(values)])
        odds = trial[1] - state[1]
        if step % 3 != 2:
            odds += log_proposal(state[0], *trial[2:]) - log_proposal(values, *state[2:])
        state = np.where(-random.exponential(size=len(x)) < odds, trial, state)
    return state[0]
