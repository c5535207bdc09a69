"""The process over a chain of models, against finite differences and plain formulas."""

from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from adaptive_misc.surrogate.local.covariance import _misfit, _unpacked
from adaptive_misc.surrogate.local.near_limit import MOST_RUNS, Sample
from adaptive_misc.surrogate.local.process import ChainProcess

RANDOM = np.random.default_rng(0)
X, RUNG, Y = RANDOM.normal(size=(20, 3)), np.arange(20) % 3, RANDOM.normal(size=20)
LOGS = RANDOM.normal(size=1 + 3 + 5 + 2 + 1 + 3) / 3 - 0.5
PROCESS = ChainProcess(_unpacked(LOGS, 3, 3), X, RUNG, Y, np.zeros(20))


def test_the_likelihood_and_its_gradient():
    def misfit(logs):
        return _misfit(_unpacked(logs, 3, 3), X, RUNG, Y, np.zeros(20))

    law = stats.multivariate_normal(cov=PROCESS.prior(X, RUNG, X, RUNG) + np.diag(PROCESS.scatter(X, RUNG)))
    np.testing.assert_allclose(misfit(LOGS)[0], -law.logpdf(Y) - 10 * np.log(2 * np.pi))
    np.testing.assert_allclose(misfit(LOGS)[1], optimize.approx_fprime(LOGS, lambda at: misfit(at)[0], 1e-6), atol=1e-3)


def test_a_run_left_out_is_predicted_as_by_the_others():
    rest = np.arange(20) != 2  # of the finest model
    mean, std = replace(PROCESS, x=X[rest], rung=RUNG[rest], y=Y[rest], known=np.zeros(19)).predict(X[2:3])
    np.testing.assert_allclose(
        np.array(PROCESS.left_out())[:, 2], [mean[0], std[0] ** 2 + PROCESS.prior.noise[2]], 1e-6
    )


def test_a_bound_gives_the_mean_of_a_truncated_normal():
    mean, variance = np.array(PROCESS.left_out())[:, 2]
    process = replace(PROCESS, y=np.where(np.arange(20) == 2, mean - 1, Y)).censored(-1.0 * (np.arange(20) == 2))
    seen = stats.truncnorm(-np.inf, -1 / variance**0.5, mean, variance**0.5).mean()
    share = 1 - PROCESS.prior.noise[2] / variance  # the rest of the shift is noise
    np.testing.assert_allclose(process.fitted()[2], mean + share * (seen - mean), rtol=0.01)


def test_thinning_keeps_the_fine_runs_and_those_beside_the_limit():
    y = np.linspace(0, 1, 3000)
    kept = Sample(y[:, None], 1 * (np.arange(3000) % 300 == 7), y, 2, np.array([0.9])).thinned()
    assert (len(kept.y), kept.rung.sum()) == (MOST_RUNS, 10)
    assert np.sum(np.abs(kept.y - 0.9) < 0.04) > 190
