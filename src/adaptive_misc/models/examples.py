"""The paper's two small examples, with inputs uniform on [-1, 1]."""

import numpy as np

from adaptive_misc.aliases import Alpha, Array

SHIFTS = (1 / 5, 1 / 10, 1 / 20)


def cosine_product(alpha: Alpha, z: Array) -> Array:
    """cos(2 pi z1) cos(pi z2), shape (n,), at z (n, 2). It has no solver settings."""
    return np.cos(2 * np.pi * z[:, 0]) * np.cos(np.pi * z[:, 1])


def shifted_cosine(alpha: Alpha, z: Array) -> Array:
    """Shape (n,) at z (n, 1): the model alpha = (0,), (1,) or (2,), or for alpha = () the function they tend to."""
    return np.cos(np.pi / 2 * (z[:, 0] + 4 / 5 + (SHIFTS[alpha[0]] if alpha else 0.0)))
