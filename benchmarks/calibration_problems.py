"""Formulas to calibrate, each with measurements and uniform priors. NumPy only, so that emcee's environment imports it.

The measurements in nist_regression.json are from NIST's Statistical Reference Datasets for nonlinear regression, and
the noise is NIST's certified residual standard deviation. The priors are ours, and so are the reference posteriors,
from tempered sequential Monte Carlo on the formulas.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy import cos, exp, sin

FORMULAS = {
    "Misra1a": lambda x, b1, b2: b1 * (1 - exp(-b2 * x)),
    "DanWood": lambda x, b1, b2: b1 * x**b2,
    "Rat42": lambda x, b1, b2, b3: b1 / (1 + exp(b2 - b3 * x)),
    "Chwirut2": lambda x, b1, b2, b3: exp(-b1 * x) / (b2 + b3 * x),
    "Eckerle4": lambda x, b1, b2, b3: b1 / b2 * exp(-0.5 * ((x - b3) / b2) ** 2),
    "MGH17": lambda x, b1, b2, b3, b4, b5: b1 + b2 * exp(-x * b4) + b3 * exp(-x * b5),
    "Thurber": lambda x, b1, b2, b3, b4, b5, b6, b7: (
        (b1 + b2 * x + b3 * x**2 + b4 * x**3) / (1 + b5 * x + b6 * x**2 + b7 * x**3)
    ),
}


class Problem(NamedTuple):
    formula: Callable[..., np.ndarray]
    x: np.ndarray
    y: np.ndarray
    noise: float
    lower: np.ndarray
    upper: np.ndarray
    posterior_mean: np.ndarray | None = None
    posterior_std: np.ndarray | None = None

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """Values (n, q) at the inputs z (n, d)."""
        return self.formula(self.x, *z.T[..., None])


def nist() -> dict[str, Problem]:
    stored = json.loads((Path(__file__).parent / "nist_regression.json").read_text("utf-8"))
    return {name: Problem(FORMULAS[name], **{k: np.array(v) for k, v in each.items()}) for name, each in stored.items()}


def _synthetic(formula, x, truth, noise, lower, upper) -> Problem:
    y = formula(x, *truth) + noise * np.random.default_rng(len(x)).normal(size=len(x))
    return Problem(formula, x, y, noise, np.array(lower, dtype=float), np.array(upper, dtype=float))


def synthetic() -> dict[str, Problem]:
    """Made-up measurements. The first two have two separate modes each."""
    t = np.linspace(0.1, 4, 20)
    return {
        "Two decays": _synthetic(lambda x, a, b: exp(-a * x) + exp(-b * x), t, (0.5, 2), 0.01, (0.1, 0.1), (3, 3)),
        "Unknown sign": _synthetic(
            lambda x, a, b, c: c * exp(-(a**2) * x) + b * x, t, (0.9, 0.2, 2), 0.02, (-1.5, 0, 1), (2, 1, 3)
        ),
        "Ringing": _synthetic(
            lambda x, a, d, w, p: a * exp(-d * x) * cos(w * x + p),
            np.linspace(0, 5, 40), (1.2, 0.5, 3.3, 0.4), 0.02, (0.5, 0.1, 2, -1), (2, 1.5, 5, 1),
        ),
        "Resonance": _synthetic(
            lambda x, g, w, d: g / np.hypot(1 - (x / w) ** 2, 2 * d * x / w),
            np.linspace(0.5, 2, 30), (1.1, 1.23, 0.06), 0.1, (0.5, 0.8, 0.02), (2, 1.6, 0.2),
        ),
        "Yielding": _synthetic(
            lambda x, e, s, h: np.minimum(e * x, s + h * (x - s / e)), t, (2, 3.1, 0.3), 0.05, (1, 1, 0), (4, 6, 1)
        ),
        "Two peaks": _synthetic(
            lambda x, a, m, s, b, n, r: a * exp(-(((x - m) / s) ** 2)) + b * exp(-(((x - n) / r) ** 2)),
            np.linspace(0, 10, 60), (1, 3.6, 1, 0.7, 6.1, 1.4), 0.02,
            (0.5, 2, 0.5, 0.3, 5, 0.7), (1.8, 4.5, 1.8, 1.3, 8, 2.5),
        ),
        "Two scalars": _synthetic(
            lambda x, a, b, c, d: a * b**x + sin(c + x) / d, np.array([1.0, 2.0]), (1.2, 1.4, 0.5, 1.5), 0.05,
            (0.5, 0.5, 0, 1), (2, 2, 1, 2),
        ),
    }  # fmt: skip
