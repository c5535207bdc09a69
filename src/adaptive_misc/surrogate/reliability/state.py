"""A limit as a function of independent standard normals, through an input law and a predictor."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.reliability.limit import Event
from adaptive_misc.variables.law import InputLaw

FAR = 1e30  # stands for an infinite margin, so that differences of margins are numbers


class Predicts(Protocol):
    """As `Predictor`."""

    def mean(self, z: Array, columns: IntArray) -> Array: ...

    def predict(self, z: Array, columns: IntArray) -> tuple[Array, Array]: ...


def blur(noise: Array, spread: Array | float) -> Array:
    """The error to allow for noise, which may be detail of the model that is too fine to fit.

    Such detail widens an output's distribution. That moves a quantile four standard deviations out by twice this.
    """
    return noise * np.minimum(noise / spread, 1.0)


@dataclass(frozen=True)
class LimitState:
    """`scale` (t,) is the spread of each threshold's output, which makes margins of several outputs comparable."""

    event: Event
    predictor: Predicts
    law: InputLaw
    scale: Array
    noise: Array | float = 0.0  # (t,), unless the predictor's error allows for it

    @classmethod
    def of(cls, event: Event, predictor: Predicts, law: InputLaw, u: Array) -> Self:
        """The spreads are taken at the standard normals u (n, d)."""
        y = predictor.mean(law.from_normal(u), event.columns)[:, event.which]
        centre = np.median(y, axis=0)
        spread = np.abs(y - centre).mean(axis=0)
        # An output of discrete inputs may equal a threshold but for round-off, and then does not pass it.
        tie = 1e-13 * np.abs(centre) + 1e-10 * spread + 1e-300
        return cls(replace(event, value=event.value - event.sign * tie), predictor, law, spread + 1e3 * tie)

    def about(self, event: Event) -> Self:
        return replace(self, event=event)

    def margin(self, u: Array) -> Array:
        """Shape (n,), and negative where the prediction is in the event."""
        return self.margin_of(self.predictor.mean(self.law.from_normal(u), self.event.columns))

    def correction(self, u: Array) -> Array | float:
        """Weights (n,) for samples of a law that is only fitted to the true one, as a calibrated law is."""
        return self.law.correction(self.predictor, u) if hasattr(self.law, "correction") else 1.0

    def margin_of(self, y: Array) -> Array:
        """The same for values (n, c)."""
        with np.errstate(over="ignore"):
            return np.clip(self.event.combine(self.event.margins(y) / self.scale), -FAR, FAR)

    def score(self, z: Array) -> Array:
        """The margin (n,) at inputs z (n, d), in standard deviations of the prediction's error."""
        return self.event.combine(self.scores(z))

    def scores(self, z: Array) -> Array:
        """The same for each threshold (n, t)."""
        mean, std = self.predictor.predict(z, self.event.columns)
        std = np.hypot(std[:, self.event.which], blur(np.asarray(self.noise), self.scale))
        with np.errstate(over="ignore", invalid="ignore"):
            scores = self.event.margins(mean) / np.maximum(std, 1e-300)
        return np.clip(np.nan_to_num(scores), -FAR, FAR)
