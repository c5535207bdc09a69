"""Cheap smooth models, each with its inputs, on which the defaults are judged."""

import numpy as np
from scipy import stats


def ishigami(alpha, z):
    return np.sin(z[:, 0]) * (1 + 0.1 * z[:, 2] ** 4) + 7 * np.sin(z[:, 1]) ** 2


def centred_product(alpha, z):
    return z.prod(axis=1)


def borehole(alpha, z):
    well, reach, upper_t, upper_h, lower_t, lower_h, length, conductivity = z.T
    log = np.log(reach / well)
    resistance = 1 + 2 * length * upper_t / (log * well**2 * conductivity) + upper_t / lower_t
    return 2 * np.pi * upper_t * (upper_h - lower_h) / (log * resistance)


def _weights(z):
    return 1 / np.arange(1, z.shape[1] + 1)


def oscillatory(alpha, z):
    return np.cos(1 + 3 * z @ _weights(z))


def product_peak(alpha, z):
    return np.prod(1 / (1 + (2 * _weights(z) * (z - 0.3)) ** 2), axis=1)


def corner_peak(alpha, z):
    return (1 + 0.5 * z @ _weights(z) ** 2) ** -(z.shape[1] + 1.0)


def gaussian_peak(alpha, z):
    return np.exp(-np.sum((z - 0.5) ** 2, axis=1))


def exponential(alpha, z):
    return np.exp(0.3 * z @ _weights(z))


def _between(*ranges):
    return [stats.uniform(lower, upper - lower) for lower, upper in ranges]


BOREHOLE_RANGES = (
    *((0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110)),
    *((63.1, 116), (700, 820), (1120, 1680), (9855, 12045)),
)
MIXED = [stats.norm(), stats.beta(2, 5), stats.gamma(4, scale=0.2), stats.triang(0.3), stats.truncnorm(-1, 2)]

PROBLEMS = {
    "Ishigami": (ishigami, _between(*[(-np.pi, np.pi)] * 3)),
    "Product of 4 centred variables": (centred_product, _between(*[(-1, 1)] * 4)),
    "Borehole": (borehole, _between(*BOREHOLE_RANGES)),
    "Oscillatory, d = 10": (oscillatory, _between(*[(0, 1)] * 10)),
    "Product peak, d = 8": (product_peak, _between(*[(0, 1)] * 8)),
    "Corner peak, d = 6": (corner_peak, _between(*[(0, 1)] * 6)),
    "Gaussian peak, d = 4": (gaussian_peak, _between(*[(0, 1)] * 4)),
    "Exponential of 5 non-uniform inputs": (exponential, MIXED),
}
