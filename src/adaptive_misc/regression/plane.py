"""A difference between models as a plane in the inputs: all that a handful of costly runs can determine."""

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.regression.prior.families import Family
from adaptive_misc.regression.series import Series, single_terms, total
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Stage


def plane(space: Space, family: Family, z: Array, y: Array, regressors: Array) -> list[Stage]:
    """The least-squares fit of y (n, q) at z (n, d), with `regressors` (n, q, 1); none if the runs leave it open."""
    polynomials = space.families[0]
    linear = polynomials.features(z)[..., 0].T
    used = np.flatnonzero([len(basis.synthesis) > 1 for basis in polynomials.bases])
    shared = np.column_stack([np.ones(len(z)), linear[:, used]])
    design = np.dstack([np.broadcast_to(shared, (y.shape[1], *shared.shape)), np.moveaxis(regressors, 1, 0)])
    if (np.linalg.cond(design) > 1e6).any():
        return []
    inverse = np.linalg.pinv(design)
    coefficients = (inverse @ y.T[..., None])[..., 0]
    left = y - np.einsum("qnp,qp->nq", design, coefficients)
    freedom = len(y) - design.shape[2]
    # With a degree of freedom or two, what is left is often small by chance.
    error = np.sqrt(np.sum(left**2, axis=0) / freedom * len(y) / freedom) * (1 + 8 / freedom**2)
    residuals = left / np.maximum(1 - np.einsum("qnp,qpn->nq", design, inverse), 0.02)

    lines = np.zeros((space.inputs, family.degrees, y.shape[1]))
    means = coefficients[:, 0].copy()
    (own, _), (plain, _) = space.reference(family), space.reference(polynomials)
    for variable, slopes in zip(used, coefficients[:, 1:-1].T, strict=True):
        functions = np.column_stack([np.ones(len(own[variable])), own[variable]])
        line = np.linalg.lstsq(functions, plain[variable][:, 0], rcond=1e-6)[0]
        means, lines[variable] = means + line[0] * slopes, np.outer(line[1:], slopes)
    series = total([Series.constant(means, space.inputs), single_terms(lines)]).pruned(0.02 * error)
    return [Stage(family, series, coefficients[:, -1:], residuals, error, 0 * error, np.ones(len(error), dtype=bool))]
