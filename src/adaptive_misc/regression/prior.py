"""The Gaussian prior on an expansion's coefficients, and the covariance of runs that it implies.

With p_jk the orthonormal function of degree k in input j, and k_j(v) = sum over k of v_jk p_jk(x_j) p_jk(y_j):

    K(x, y) = sum over j of k_j(alone) + product over j of (1 + k_j(joint)) - 1

so an input can act alone without acting jointly. The logs of both spectra are linear in the parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array

# The functions of degree 1 and above of each input at some points: (n, degrees) each.
type Features = Sequence[Array]

NEGLIGIBLE = 1e-17  # of an input's largest variance
BLOCK = 40_000  # numbers at a time, so that they stay in the cache
FREE = 8  # degrees
START = dict(b=0.5, s=2.0, A=2.5, I=1.5, bj=0.25, sj=0.7, ek=1.5, ejk=0.7, c=0.0, db=0.3, par=1.5, a0=0.0, h=0.01, nk=4, n0=-6.0, sa=3.0, sc=3.0)  # noqa: C408


@dataclass(frozen=True)
class Spectrum:
    """The prior variances (d, degrees) of each input's functions, and that of the noise, up to one scale."""

    alone: Array
    joint: Array
    noise: float

    def degrees(self) -> list[int]:
        """How many functions of each input count."""
        counts = (self.alone + self.joint) > NEGLIGIBLE * (self.alone + self.joint).max()
        return np.maximum((counts * np.arange(1, counts.shape[1] + 1)).max(axis=1), 1).tolist()

    def parts(self, left: Features, right: Features) -> tuple[Array, Array]:
        """The additive and the joint part of the covariance, each (n, m), between two sets of points."""
        alone, joint, factor = np.zeros((3, len(left[0]), len(right[0])))
        for j, count in enumerate(self.degrees()):
            x, y = left[j][:, :count], right[j][:, :count].T
            alone += (x * self.alone[j, :count]) @ y
            # The product less 1, without forming it: small variances would be lost beside the 1.
            np.add(joint, 1.0, out=factor)
            factor *= (x * self.joint[j, :count]) @ y
            joint += factor
        return alone, joint

    def covariance(self, left: Features, right: Features) -> Array:
        """Shape (n, m), without the noise."""
        covariance = np.empty((len(left[0]), len(right[0])))
        size = max(16, BLOCK // covariance.shape[1])
        for start in range(0, len(covariance), size):
            block = slice(start, start + size)
            np.add(*self.parts([each[block] for each in left], right), out=covariance[block])
        return covariance

    def variance(self, features: Features) -> Array:
        """The covariance's diagonal (n,)."""
        squares = np.square(features)
        joint = np.expm1(np.log1p(np.einsum("jnk,jk->jn", squares, self.joint)).sum(axis=0))
        return np.einsum("jnk,jk->n", squares, self.alone) + joint


class Prior:
    """Maps parameters, each a standard normal, to a spectrum. Some move all inputs together, and some one alone."""

    def __init__(self, inputs: int, degrees: int) -> None:
        S = START
        self.inputs = inputs
        k = np.arange(1.0, degrees + 1)
        one, none, log = np.ones(degrees), np.zeros(degrees), np.log(k)
        single = np.eye(degrees)

        def both(shape: Array) -> Array:
            return np.array([shape, shape])

        self._start = both(S["a0"] - np.log(inputs) - S["b"] * (k - 1) - S["s"] * log)
        self._start[0] += S["c"]
        # Rows (2, degrees): what one standard deviation of a parameter adds to the logs of `alone` and `joint`.
        self.shared = np.array(
            [
                both(S["sa"] * one),
                [S["sc"] * one, none],
                both(1.0 * (k - 1)),
                both(2.0 * log),
                both(0.02 * (k - 1) ** 2),
                [S["db"] * (k - 1), none],
                both(S["par"] * (-1.0) ** k),
                *(both(S["ek"] * row) for row in single[:6]),
            ]
        )
        self.own = np.array(
            [
                both(S["A"] * one),
                [none, S["I"] * one],
                both(S["bj"] * (k - 1)),
                both(S["sj"] * log),
                *(both(S["ejk"] * row) for row in single[:S["nk"]]),
            ]
        )
        self.noise_scale = 8.0
        self.size = len(self.shared) + inputs * len(self.own) + 1

    def moves(self, parameters: Array) -> tuple[Array, float]:
        """What parameters (size,) add to the logs of the spectra (d, 2, degrees), and to that of the noise."""
        parameters = np.r_[np.sinh(START["h"] * parameters[:-1]) / START["h"], parameters[-1]]
        shared, own = parameters[: len(self.shared)], parameters[len(self.shared) : -1].reshape(self.inputs, -1)
        return np.tensordot(shared, self.shared, 1) + np.tensordot(own, self.own, 1), self.noise_scale * parameters[-1]

    def stretch(self, parameters: Array) -> Array:
        """How many standard deviations (size,) a small change of each parameter is worth."""
        return np.r_[np.cosh(START["h"] * parameters[:-1]), 1.0]

    def spectrum(self, parameters: Array) -> Spectrum:
        logs, noise = self.moves(parameters)
        logs += self._start
        # No rise at high degrees: the runs cannot see it, and predictions would suffer.
        logs[..., FREE:] = np.minimum(logs[..., FREE:], logs[..., :FREE].max(axis=-1, keepdims=True))
        variances = np.exp(np.clip(logs, -80.0, 12.0))
        return Spectrum(variances[:, 0], variances[:, 1], float(np.exp(min(noise + START["n0"], 200.0))))
