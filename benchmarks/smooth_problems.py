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


def ishigami_indices():
    """Main and total indices, in closed form."""
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    return np.array([[first, second, 0], [first + joint, second, joint]]) / (first + second + joint)


def borehole_indices():
    """Main and total indices, by a tensor Gauss rule. The radius of influence is integrated in its logarithm."""
    rules = []
    for number, ((lower, upper), count) in enumerate(zip(BOREHOLE_RANGES, (10, 16, 4, 2, 6, 2, 8, 5), strict=True)):
        nodes, weights = np.polynomial.legendre.leggauss(count)
        if number == 1:
            nodes = lower * (upper / lower) ** ((nodes + 1) / 2)
            weights = weights * nodes
        else:
            nodes = lower + (upper - lower) * (nodes + 1) / 2
        rules.append((nodes, weights / weights.sum()))
    nodes, weights = zip(*rules, strict=True)
    grid = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
    values = borehole((), grid.reshape(-1, 8)).reshape(grid.shape[:-1])

    def mean(array, axes):
        for axis in axes:
            array = (
                np.expand_dims(np.tensordot(array, weights[axis], (axis, 0)), axis) if array.shape[axis] > 1 else array
            )
        return array

    def variance(array):
        return mean((array - mean(array, range(8))) ** 2, range(8)).item()

    main = [variance(mean(values, set(range(8)) - {axis})) for axis in range(8)]
    total = [variance(values) - variance(mean(values, [axis])) for axis in range(8)]
    return np.array([main, total]) / variance(values)


SOBOL_TRUTH = {
    "Ishigami": ishigami_indices,
    "Product of 4 centred variables": lambda: np.array([[0.0] * 4, [1.0] * 4]),
    "Borehole": borehole_indices,
}
