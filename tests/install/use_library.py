"""What the light install must be able to do, in an empty folder."""

import numpy as np
from scipy import stats

import adaptive_misc as am


def decay(alpha, z):
    return z[:, 1] * (1 - z[:, 0] / alpha[0]) ** alpha[0]


variables = {"rate": stats.uniform(1, 1), "start": stats.norm(10, 1)}
built = am.build(decay, variables, levels=[[8, 32, 128, 512]], cost=lambda alpha: alpha[0], tol=1e-3, store="runs.db")
built.save("decay.surrogate")
loaded = am.load("decay.surrogate")
print(loaded)
np.testing.assert_allclose(loaded(np.array([[1.5, 9.0]])), 9 * np.exp(-1.5), rtol=1e-2)
np.testing.assert_allclose(loaded.mean, 10 * (np.exp(-1) - np.exp(-2)), rtol=1e-2)
