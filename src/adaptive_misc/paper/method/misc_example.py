"""The numbers of the paper's one-dimensional MISC example."""

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation import combination
from adaptive_misc.models.examples import shifted_cosine

LEVEL = 2
COEFFICIENTS = combination.isotropic_coefficients(2, LEVEL)
Z = np.linspace(-1, 1, 101)[:, None]


def model(*alpha: int) -> Array:
    """A model at Z, shape (n,); without alpha, the exact function."""
    return shifted_cosine(alpha, Z)


def interpolant(alpha: int, beta: int) -> Array:
    """At Z, shape (n,)."""
    return combination.tensor_interpolant(shifted_cosine, (alpha,), (beta,), Z)


def misc() -> Array:
    """At Z, shape (n,)."""
    return combination.combine(shifted_cosine, COEFFICIENTS, Z)


def samples(alpha: int, beta: int) -> tuple[Array, Array]:
    """The nodes (m,) of an interpolant and the model's values (m,) there."""
    nodes = combination.tensor_grid((beta,))
    return nodes[:, 0], shifted_cosine((alpha,), nodes)
