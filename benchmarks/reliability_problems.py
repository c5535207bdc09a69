"""Margins, negative where the part fails, with their inputs and the probability of that.

`PUBLISHED` are from TNO's black-box reliability challenge and the literature, as collected in otbenchmark, with the
probabilities given there. Nothing in the method was tuned on `FURTHER`, whose probabilities are from
quadrature or plain sampling of the formula, to within 1 %.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import abs, exp, maximum, minimum, sin, sqrt, where
from scipy import stats

NORMAL = stats.norm()


class Problem(NamedTuple):
    variables: list
    formula: Callable[..., np.ndarray]  # of each input (n,)
    probability: float

    def model(self, alpha: tuple, z: np.ndarray) -> np.ndarray:
        return self.formula(*z.T)


def lognormal(mean: float, deviation: float):
    variance = np.log1p((deviation / mean) ** 2)
    return stats.lognorm(sqrt(variance), scale=mean * exp(-variance / 2))


def gumbel(mean: float, deviation: float):
    scale = deviation * sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def tenth(*means: float) -> list:
    return [stats.norm(mean, mean / 10) for mean in means]


def rp38(a, b, c, d, e, f, g):
    shape = (d**2 - 4 * e * f * g**2 + d * (f + 4 * e + 2 * f * g)) / (d * e * (d + f + 2 * f * g))
    return 155900 - a * b**3 / (2 * c**3) * shape


def rp60(a, b, c, d, load):
    return minimum(a - load, maximum(minimum(minimum(b, c), d) - load / 2, maximum(d, minimum(b, c)) - load))


def rp110(a, b):
    return minimum(where(a <= 3.5, 0.85 - 0.1 * a, 4 - a), where(b <= 2, 2.3 - b, 0.5 - 0.1 * b))


def four_branch(a, b):
    return minimum(3 + 0.1 * (a - b) ** 2 - abs(a + b) / sqrt(2), 7 / sqrt(2) - abs(a - b))


def oscillator(mass, first, second, strength, force, time):
    frequency = sqrt((first + second) / mass)
    return 3 * strength - abs(2 * force / (first + second) * sin(frequency * time / 2))


def shaft(strength, diameter, force, length, torque):
    return strength - 32 / (np.pi * diameter**3) * np.hypot(force * length / 4, torque)


TWO = [NORMAL] * 2
PUBLISHED = {
    "RP8": Problem(
        [lognormal(120, 12)] * 4 + [lognormal(50, 10), lognormal(40, 8)],
        lambda *x: np.dot([1, 2, 2, 1, -5, -5], x),
        7.898e-4,
    ),
    "RP22": Problem(TWO, lambda a, b: 2.5 - (a + b) / sqrt(2) + 0.1 * (a - b) ** 2, 4.207e-3),
    "RP25": Problem(TWO, lambda a, b: maximum(a**2 - 8 * b + 16, b - 16 * a + 32), 4.149e-5),
    "RP28": Problem([stats.norm(78064, 11710), stats.norm(0.0104, 0.00156)], lambda a, b: a * b - 146.14, 1.453e-7),
    "RP33": Problem([NORMAL] * 3, lambda a, b, c: minimum(3 * sqrt(3) - a - b - c, 3 - c), 2.57e-3),
    "RP38": Problem(tenth(350, 50.8, 3.81, 173, 9.38, 33.1, 0.036), rp38, 8.1e-3),
    "RP53": Problem(
        [stats.norm(1.5), stats.norm(2.5)], lambda a, b: sin(2.5 * a) + 2 - (a**2 + 4) * (b - 1) / 20, 3.13e-2
    ),
    "RP54": Problem([stats.expon()] * 20, lambda *x: sum(x) - 8.951, 9.98e-4),
    "RP60": Problem([lognormal(m, m / 10) for m in (2200, 2100, 2300, 2000)] + [lognormal(1200, 480)], rp60, 4.56e-2),
    "RP75": Problem(TWO, lambda a, b: 3 - a * b, 9.819e-3),
    "RP107": Problem([NORMAL] * 10, lambda *x: 5 * sqrt(10) - sum(x), 2.87e-7),
    "RP110": Problem(TWO, rp110, 3.19e-5),
    "Four-branch": Problem(TWO, four_branch, 2.223e-3),
}
FURTHER = {
    "Shaft": Problem(
        [stats.uniform(70, 10), stats.norm(39, 0.1), gumbel(1500, 350), stats.norm(400, 0.1), stats.norm(25e4, 35e3)],
        shaft,
        7.73e-4,
    ),
    "Oscillator": Problem(
        [stats.norm(*pair) for pair in ((1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (0.8, 0.16), (1, 0.2))],
        oscillator,
        2.42e-3,
    ),
    "Quartic": Problem([stats.norm(0, 3)] * 2, lambda a, b: 2.5 - 0.2357 * (a - b) + 0.00463 * (a + b) ** 4, 2.86e-3),
    "Narrow valley": Problem(TWO, lambda a, b: 2 - b + 256 * a**4, 3.23e-3),
    "Three regions": Problem(
        TWO, lambda a, b: minimum(2 - b + exp(-0.1 * a**2) + (0.2 * a) ** 4, 4.5 - a * b), 3.48e-3
    ),
    "Island": Problem(
        TWO,
        lambda a, b: minimum(maximum(b**3 - a**2 + 3, 2 - a - 8 * b), (a + 3) ** 2 + (b + 3) ** 2 - 4),
        2.82e-2,
    ),
    "Parabola": Problem(TWO, lambda a, b: minimum(8 - a**2 - b, 6 - a / 5 - b), 5.47e-3),
    "Four corners": Problem(TWO, lambda a, b: 12.5 - abs(a * b), 8.04e-7),
    "Parallel": Problem(
        [NORMAL] * 5,
        lambda *x: np.max([[2.677], [2.5], [2.323], [2.25]] - np.add(x[:-1], x[1:]), axis=0),
        2.13e-4,
    ),
    "Weakest link": Problem(
        [stats.weibull_min(8)] * 3 + [gumbel(0.2, 0.03)], lambda *x: np.min(x[:3], 0) - x[3], 1.65e-5
    ),
}
