"""Solvers with levels, each as (model, variables, levels, cost). A run of the finest model costs 1."""

import re
import subprocess
import zlib
from pathlib import Path

import numpy as np
from scipy import stats

UNIT = stats.uniform(0, 1)
DECK = Path(__file__).resolve().parents[1] / "tests" / "data" / "decks" / "rlc.cir"


def _stepper(order, counts):
    """A forced Duffing oscillator at t = 2, by a Runge-Kutta method in so many steps."""

    def model(alpha, z):
        def slope(t, y):
            spring = (1 + z[:, 0]) * y[0] + 0.3 * z[:, 3] * y[0] ** 3
            return np.array([y[1], 0.5 * np.cos((1 + z[:, 2] / 2) * t) - spring - (0.2 + 0.4 * z[:, 1]) * y[1]])

        h, y = 2 / alpha[0], np.outer([1.0, 0.0], np.ones(len(z)))
        for t in h * np.arange(alpha[0]):
            k = [slope(t, y)]
            for share in (0.5, 0.5, 1.0)[: order - 1]:
                k.append(slope(t + share * h, y + share * h * k[-1]))
            y = y + h * (k[-1] if order < 4 else (k[0] + 2 * k[1] + 2 * k[2] + k[3]) / 6)
        return y[0]

    return model, [UNIT] * 4, [counts], lambda alpha: alpha[0] / counts[-1]


STEPPERS = {
    "Time steps of order 1, uneven": _stepper(1, [10, 15, 30, 50, 120, 400]),
    "Of order 2": _stepper(2, [5, 8, 12, 30, 50, 160]),
    "Of order 4": _stepper(4, [3, 4, 6, 10, 25, 40]),
}


def circuit(alpha, z):
    rows = []
    for resistance, inductance, capacitance in z:
        deck = DECK.read_text().format(R=resistance, L=inductance, C=capacitance, dt=alpha[0])
        printed = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True, check=False).stdout
        rows.append([float(re.search(rf"^{name}\s*=\s*(\S+)", printed, re.M)[1]) for name in ("peak", "rise")])
    return np.array(rows)


def _noise(key, z):
    return np.array([zlib.crc32(point.tobytes() + repr(key).encode()) / 2**31 - 1 for point in z])


def _spoiled(error, d, counts, growth, ripple=0.5):
    """A smooth function of d inputs, with an error in every model but the finest.

    Without the ripple its logarithm is linear, which a fit finds from a few runs.
    """
    finest = tuple(count - 1 for count in counts)

    def model(alpha, z):
        smooth = np.exp(z @ (1 / np.arange(1, d + 1))) + ripple * np.sin(3 * z[:, 0] * z[:, 1] + z[:, -1])
        return smooth + error(alpha, z) * (alpha != finest)

    return model, [UNIT] * d, [range(count) for count in counts], lambda alpha: growth ** (sum(alpha) - sum(finest))


IRREGULAR = {
    "Waves, 2 inputs": _spoiled(lambda alpha, z: 0.1 * np.sin(30 * z[:, 0] * z[:, 1] + alpha[0]), 2, [4], 4.0, 0),
    "The same waves in all, 3 inputs": _spoiled(lambda alpha, z: 0.05 * np.sin(25 * z[:, 0] * z[:, 1]), 3, [4], 3.0),
    "Noise, two settings, 5 inputs": _spoiled(lambda alpha, z: 0.02 * _noise(alpha, z), 5, [3, 3], 2.0),
    "A jump, 3 inputs": _spoiled(lambda alpha, z: 0.1 * (z[:, 0] + z[:, 2] > 0.8 + 0.05 * alpha[0]), 3, [3], 4.0),
    "Smooth but wrong, 5 inputs": _spoiled(lambda alpha, z: np.sin(3 * z[:, 0] - 2 * z[:, 1]), 5, [4], 2.0),
    "An RLC circuit in ngspice": (
        circuit,
        [stats.uniform(15, 10), stats.uniform(0.9e-3, 0.2e-3), stats.uniform(0.9e-6, 0.2e-6)],
        [[4e-6, 2e-6, 1e-6, 0.25e-6]],
        lambda alpha: 0.25e-6 / alpha[0],
    ),
}
