"""The hyperparameters of the prior on an expansion. The logs of its variances are linear in them."""

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.errors.spectrum import Spectrum

MANY_INPUTS = 40  # with more, an input's low degrees have no parameters of their own
HEAVY = 1.2  # the growth of a parameter's effect with its size, which gives its prior heavy tails
NOISE = (-8.0, 8.0)  # the mean and the deviation of the log of the noise's variance


class Prior:
    """Maps parameters, each a standard normal, to a spectrum. Some move all inputs together, and some one alone.

    `shared` and `own` (rows, 2, degrees) hold what one deviation of each adds to the logs of `alone` and `joint`.
    The last parameter is the noise's. Half or twice any of these deviations does about as well.
    """

    def __init__(self, inputs: int, degrees: int) -> None:
        degree = np.arange(1.0, degrees + 1)
        level, none, slope, power = np.ones(degrees), np.zeros(degrees), degree - 1, np.log(degree)
        single = np.eye(degrees)
        self._centre = -np.log(inputs) - 0.5 * slope - 2.0 * power
        # The size and the decay of all spectra, a symmetry that all inputs have, and the low degrees one by one.
        alike = [3.0 * level, slope, 2.0 * power, 0.02 * slope**2, 1.5 * (-1.0) ** degree, *(1.5 * single[:6])]
        self.shared = np.array([*zip(alike, alike, strict=True), (3.0 * level, none), (0.3 * slope, none)])
        alike = [1.8 * level, 0.25 * slope, 0.7 * power, *(0.5 * single[: 4 * (inputs <= MANY_INPUTS)])]
        self.own = np.array([*zip(alike, alike, strict=True), (none, level)])
        self.size = len(self.shared) + inputs * len(self.own) + 1

    def spectrum(self, parameters: Array) -> Spectrum:
        """For parameters (size,)."""
        shared, own = np.split(np.sinh(HEAVY * parameters[:-1]) / HEAVY, [len(self.shared)])
        own = own.reshape(-1, len(self.own))
        logs = self._centre + np.tensordot(shared, self.shared, 1) + np.tensordot(own, self.own, 1)
        variances = np.exp(np.clip(logs, -80.0, 12.0))
        return Spectrum(variances[:, 0], variances[:, 1], float(np.exp(min(NOISE[0] + NOISE[1] * parameters[-1], 200))))

    def start(self, noise: float) -> Array:
        """The parameters (size,) at the prior's centre, but for this variance of the noise."""
        return np.r_[np.zeros(self.size - 1), (np.log(noise) - NOISE[0]) / NOISE[1]]

    def stretch(self, parameters: Array) -> Array:
        """The derivatives (size,) by which a parameter scales its row, or the log of the noise."""
        return np.r_[np.cosh(HEAVY * parameters[:-1]), NOISE[1]]
