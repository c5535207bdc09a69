"""A Gaussian process that has been conditioned on runs (Rasmussen and Williams, 2006, sections 2.2 and 2.7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.errors.spectrum import Features, Spectrum, features_of
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.variables.basis import Basis

ROUND_OFF = 2e-15  # of the largest eigenvalue: the least noise that double precision can tell from none


@storable
@dataclass(frozen=True)
class Process:
    """The prior, and the points z (m, d) of the runs. Variances are in the spectrum's units."""

    bases: Sequence[Basis]
    spectrum: Spectrum
    z: Array

    def features(self, z: Array) -> Features:
        return features_of(self.bases, self.spectrum.alone.shape[1], z)

    @cached_property
    def known(self) -> Features:
        return self.features(self.z)

    @cached_property
    def eigen(self) -> tuple[Array, Array]:
        """The values (m,) and vectors (m, m) of the runs' covariance. In them, each output can have its own noise."""
        values, vectors = np.linalg.eigh(self.spectrum.covariance(self.known, self.known))
        return np.maximum(values, 0.0), vectors

    def cross(self, features: Features) -> Array:
        """The prior covariance (n, m) of some points with the runs."""
        return self.spectrum.covariance(features, self.known)

    def variance(self, features: Features, cross: Array, noise: Array) -> Array:
        """The posterior variance (n, k) for each `noise` (k,), with an unknown constant mean (equation 2.42)."""
        values, vectors = self.eigen
        rotated, ones, inverse = cross @ vectors, vectors.sum(axis=0), 1 / (values[:, None] + noise)
        prior = self.spectrum.variance(features)[:, None]
        of_mean = np.square(1 - rotated * ones @ inverse) / (ones**2 @ inverse)
        return np.maximum(prior - np.square(rotated) @ inverse + of_mean, ROUND_OFF * prior)

    def covariance(self, features: Features, noise: float) -> Array:
        """The posterior covariance (n, n) between some points (equation 2.24)."""
        values, vectors = self.eigen
        explained = self.cross(features) @ vectors / np.sqrt(values + noise + ROUND_OFF * values[-1] + 1e-100)
        return self.spectrum.covariance(features, features) - explained @ explained.T
