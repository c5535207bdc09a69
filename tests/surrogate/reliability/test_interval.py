"""Rare probabilities and their intervals, for predictors whose error is known, against closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import integrate, stats

from adaptive_misc import Limit
from adaptive_misc.surrogate.reliability.evidence import Evidence
from adaptive_misc.surrogate.reliability.interval import RISK, estimate
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.law import joint_law

N = stats.norm()


@dataclass
class Formula:
    function: object
    error: float = 0.0

    def mean(self, z, columns):
        return self.function(z).reshape(len(z), -1)[:, columns]

    def predict(self, z, columns):
        return self.mean(z, columns), np.full((len(z), len(columns)), self.error)


def probability(function, variables, limit, error=0.0, outputs=("y",), correlation=None, **facts):
    marginals, event = read_marginals(variables), limit.event(outputs)
    zeros = np.zeros(len(event.columns))
    evidence = Evidence(np.empty((0, len(variables))), np.empty((0, len(zeros))), 50, zeros + error, zeros, zeros > 0)
    law = joint_law(marginals, correlation)
    return estimate(event, Formula(function, error), law, replace(evidence, **facts), tuple(marginals))


def first(z):
    return z[:, 0]


def misleading(z):
    """The margin falls toward the unlikely region, and only at the last toward the likely one."""
    return np.minimum(
        np.minimum(0.85 - 0.1 * z[:, 0], 10 * (4 - z[:, 0])), np.maximum(2.3 - z[:, 1], 0.5 - z[:, 1] / 10)
    )


@pytest.mark.parametrize(
    ("function", "variables", "limit", "truth"),
    [
        (lambda z: z.sum(axis=1), [N] * 10, Limit(above=N.isf(1e-9) * 10**0.5), 1e-9),
        (lambda z: z.sum(axis=1), [N] * 64, Limit(above=N.isf(1e-7) * 8), 1e-7),
        (lambda z: np.abs(z).max(axis=1), [N] * 6, Limit(above=N.isf(1e-9 / 12)), 1e-9),
        (misleading, [N] * 2, Limit(below=0), N.sf(4) + N.sf(5)),
        (lambda z: z.sum(axis=1), [stats.expon()] * 4, Limit(above=stats.gamma(4).isf(1e-9)), 1e-9),
        (lambda z: z.sum(axis=1), [stats.uniform()] * 3, Limit(below=0.002), 0.002**3 / 6),
        (lambda z: z.sum(axis=1), [stats.randint(1, 7)] * 6, Limit(above=34), 7 / 6**6),
        (lambda z: np.sum((z - 1) ** 2, axis=1), [N] * 2, Limit(below=1e-6), stats.ncx2(2, 2).cdf(1e-6)),
    ],
    ids=["plane", "many inputs", "twelve regions", "misleading", "skewed", "corner", "dice", "island"],
)
def test_rare_events(function, variables, limit, truth):
    p = probability(function, variables, limit)
    assert p.resolved
    assert p.value == pytest.approx(truth, rel=0.05)
    assert 0.85 * truth < p.low < 1.005 * truth < 1.01 * p.high < 1.2 * truth


def test_a_shell_too_thin_to_sample_is_not_called_resolved():
    p = probability(lambda z: z.sum(axis=1), [N] * 4, Limit(above=-2e-7, below=2e-7))
    assert p.low <= 2e-7 * N.pdf(0) <= p.high


def test_systems_and_their_opposites():
    a, b, both = Limit("a", above=5), Limit("b", below=-5e8), {"outputs": ("a", "b")}
    either = probability(lambda z: z * [1, 1e8], [N] * 2, a | b, **both)
    assert either.value == pytest.approx(2 * N.sf(5), rel=0.03)
    assert either.importance == pytest.approx({"z1": 0.5, "z2": 0.5}, abs=0.01)
    p = probability(lambda z: z, [N] * 2, Limit("a", above=3) & Limit("b", above=4), **both)
    assert p.value == pytest.approx(N.sf(3) * N.sf(4), rel=0.03)
    assert p.design_point == pytest.approx({"z1": 3, "z2": 4}, abs=0.03)
    safe = probability(first, [N], Limit(above=-5, below=5))
    assert 1 - safe.high < 2 * N.sf(5) < 1 - safe.low < 2.1 * N.sf(5)
    assert repr(safe).startswith("0.9999994")


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_the_design_point_of_a_plane(correlation):
    variables = {"load": stats.norm(10, 3), "strength": stats.norm(35, 4), "idle": stats.uniform()}
    pairs, spread = {("load", "strength"): correlation}, np.sqrt(25 - 24 * correlation)
    p = probability(lambda z: z[:, 1] - z[:, 0], variables, Limit(below=0), correlation=pairs)
    at = 10 + 25 * (9 - 12 * correlation) / spread**2
    assert p.beta == pytest.approx(25 / spread, abs=0.01)
    assert p.design_point == pytest.approx({"load": at, "strength": at, "idle": 0.5}, abs=0.03)
    assert p.importance == pytest.approx({"load": 0.36, "strength": 0.64, "idle": 0}, abs=0.005)


def test_the_ends_are_the_integrals_of_the_doubt():
    p = probability(first, [N] * 2, Limit(above=4), error=0.05)
    upper = integrate.quad(lambda u: N.pdf(u) * min(N.cdf((u - 4) / 0.05) / RISK, 1), 3, 4)[0] + N.sf(4)
    lower = integrate.quad(lambda u: N.pdf(u) * max(1 - N.sf((u - 4) / 0.05) / RISK, 0), 4.05, 8)[0]
    assert (p.low, p.high) == pytest.approx((lower, upper), rel=0.1)
    assert p.resolved
    assert "error is too large" in probability(first, [N] * 2, Limit(above=4), error=0.2).note


def test_noise_may_be_detail_that_widens_the_tail():
    p = probability(first, [N], Limit(above=3), noise=np.array([0.5]))
    assert p.high > N.sf(3 / np.hypot(1, 0.5)) > 2 * p.value


def test_runs_that_the_surrogate_is_sure_and_wrong_about_widen_the_interval():
    z = np.random.default_rng(0).normal(size=(60, 2))
    p = probability(first, [N] * 2, Limit(above=4), z=z, y=z[:, :1] + 9 * (z[:, 1:] > 1))
    assert p.high == pytest.approx(N.sf(1), rel=0.4)
    assert "has them on the other" in p.note


def test_where_runs_fail_both_outcomes_are_covered():
    p = probability(first, [N] * 2, Limit(above=2), failing=lambda z: 1.0 * (z[:, 1] > 1))
    assert p.low == pytest.approx(N.sf(2) * N.cdf(1), rel=0.07)
    assert p.high == pytest.approx(1 - N.cdf(2) * N.cdf(1), rel=0.15)
    assert p.note.startswith("Not resolved: the model fails")
    assert "If the surrogate is right there, it is 0.02" in p.note
