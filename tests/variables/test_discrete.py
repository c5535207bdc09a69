"""Fixed and discrete inputs, against sums over all their values."""

import itertools

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.variables.distributions import read_marginals

SEARCHES = [{}, {"indicator": "moments"}, {"look_ahead": False, "growth": "pairs"}, {"rule": "clenshaw-curtis"}]


def listed(values, weights):
    return stats.rv_discrete(values=(values, np.divide(weights, np.sum(weights))))


@pytest.mark.parametrize("options", SEARCHES)
def test_a_finite_space_is_exhausted_and_its_statistics_are_exact(options):
    values = [[1e-7], [0.1, 0.33, 0.47, 2.2], [0, 1], [1, 2, 3, 4, 5, 6]]
    weights = [[1], [1, 2, 3, 4], [0.7, 0.3], [1] * 6]
    variables = {"c": 1e-7, "r": listed(values[1], weights[1]), "on": stats.bernoulli(0.3), "n": stats.randint(1, 7)}
    seen = []

    def rough(z):
        return np.sin(40 * z[:, 1] * z[:, 3]) + z[:, 2] * (z[:, 3] % 2) + 1e7 * z[:, 0]

    def model(alpha, z):
        seen.extend(map(tuple, z))
        return rough(z)

    surrogate = am.build(model, variables, max_evaluations=1000, **options)
    grid = list(itertools.product(*values))
    assert sorted(seen) == grid
    assert surrogate.stop_reason == "no index left"
    w = np.prod(list(itertools.product(*weights)), axis=1)
    y, w = rough(np.array(grid)), w / w.sum()
    variance = w @ (y - w @ y) ** 2
    by_n = np.average(y.reshape(-1, 6), axis=0, weights=w.reshape(-1, 6))
    np.testing.assert_allclose(surrogate(grid), y, atol=1e-11)
    assert (surrogate.mean, surrogate.variance) == pytest.approx((w @ y, variance), rel=1e-11)
    assert surrogate.sobol().main[3] == pytest.approx(by_n.var() / variance, rel=1e-10)
    assert surrogate.sobol().total[0] == 0
    assert surrogate.error_estimate < 1e-10


@pytest.mark.parametrize("options", SEARCHES[:2])
@pytest.mark.parametrize(
    "law",
    [stats.poisson(3), stats.poisson(1e6), stats.binom(200, 0.3, loc=-7), stats.geom(0.01), stats.randint(0, 50_000)],
    ids=["poisson", "large poisson", "binom", "geom", "randint"],
)
def test_moments_of_a_count_times_a_continuous_input(law, options):
    def model(alpha, z):
        assert (law.pmf(z[:, 1]) > 0).all()
        return z.prod(axis=1)

    surrogate = am.build(model, [2.0, law, stats.uniform(1, 1)], max_evaluations=60, **options)
    assert surrogate.mean == pytest.approx(3 * law.mean(), rel=1e-9)
    assert surrogate.variance == pytest.approx(28 / 3 * law.moment(2) - 9 * law.mean() ** 2, rel=1e-8)


@pytest.mark.parametrize(
    "values",
    [
        10.0 ** np.arange(-6, 7),
        [0, 1, 2, 3, 1e3, 1e6, 1e6 + 1],
        np.arange(20.0),
        2e11 + np.arange(5),
        [-1e3, 0, 1e-3, 1],
    ],
)
def test_any_function_of_a_few_uneven_values_is_reproduced(values):
    table = dict(zip(values, np.random.default_rng(0).normal(size=len(values)), strict=True))
    law = listed(values, np.ones(len(values)))
    surrogate = am.build(lambda alpha, z: [table[x] for x in z[:, 0]], [law], max_evaluations=500)
    exact = np.array(list(table.values()))
    np.testing.assert_allclose(surrogate(np.array(values)[:, None]), exact, atol=1e-8)
    assert (surrogate.mean, surrogate.variance) == pytest.approx((exact.mean(), exact.var()), abs=1e-8)


@pytest.mark.parametrize("options", SEARCHES[:2])
@pytest.mark.parametrize("count", [30, 101])
def test_a_kink_among_many_values_is_exact_also_after_loading(tmp_path, count, options):
    x = np.arange(count, dtype=float)
    surrogate = am.build(
        lambda alpha, z: np.abs(z[:, 0] - 9), [stats.randint(0, count)], max_evaluations=200, **options
    )
    surrogate.save(tmp_path / "saved")
    np.testing.assert_allclose(am.load(tmp_path / "saved")(x[:, None]), np.abs(x - 9), atol=1e-8)
    assert surrogate.variance == pytest.approx(np.abs(x - 9).var(), rel=1e-9)


def test_a_count_with_a_heavy_tail():
    law, x = stats.zipf(5), np.arange(1.0, 1e4)
    surrogate = am.build(lambda alpha, z: np.log(z[:, 0]), [law], max_evaluations=30, method="collocation")
    assert surrogate.mean == pytest.approx(law.pmf(x) @ np.log(x), rel=1e-6)


@pytest.mark.parametrize(
    ("law", "values", "weights"),
    [
        (stats.binom(2, 0.5, loc=0.1), [0.1, 1.1, 2.1], [0.25, 0.5, 0.25]),
        (listed([0.3, 0.1, 0.2], [1, 3, 0])(loc=1), [1.1, 1.3], [0.75, 0.25]),
        (stats.randint(4, 5), [4], [1]),
        (np.int64(4), [4], [1]),
        *([(stats.Binomial(n=2, p=0.5), [0, 1, 2], [0.25, 0.5, 0.25])] if hasattr(stats, "Binomial") else []),
    ],
)
def test_quantiles_are_exactly_the_laws_values(law, values, weights):
    (marginal,) = read_marginals([law]).values()
    found, counts = np.unique(marginal.from_probability((np.arange(1000) + 0.5) / 1000), return_counts=True)
    assert found.tolist() == values
    np.testing.assert_allclose(counts / 1000, weights)
    assert marginal.from_probability(np.array([0.0, 1.0])).tolist() == [values[0], values[-1]]


@pytest.mark.parametrize("options", SEARCHES[:2])
@pytest.mark.filterwarnings("ignore:.*constant to round-off")
def test_only_fixed_inputs_and_levels_with_a_store(tmp_path, options):
    def build(value):
        return am.build(
            lambda alpha, z: z[:, 0] + 1 / alpha[0],
            {"x": value},
            [[1, 2, 4]],
            lambda alpha: alpha[0],
            max_work=100,
            store=tmp_path / "runs.db",
            **options,
        )

    surrogate = build(3)
    assert (surrogate.mean, surrogate.variance, surrogate.stop_reason) == (3.25, 0, "no index left")
    assert build(4).mean == 4.25


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"x": stats.poisson}, "give it its parameters"),
        ({"x": stats.poisson(-1)}, "not valid"),
        ({"x": stats.poisson([1, 2])}, "single numbers"),
        ({"x": stats.randint(0, 10**9)}, "more than 100,000 values"),
        ({"x": stats.zipf(2)}, "more than 100,000 values"),
        ({"x": float("nan")}, "must be finite"),
        ({"x": True}, "expected a distribution"),
        (stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]), "as `correlation`"),
        ({("a", "b"): stats.dirichlet([1, 2])}, "as `correlation`"),
        ({"a": stats.norm(), "b": stats.norm(), "correlation": np.eye(2)}, "as `correlation`"),
        ({"a": stats.norm(), "b": stats.norm(), "corr_a_b": 0.5}, "as `correlation`"),
    ],
)
def test_refusals_name_their_cause(variables, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read_marginals(variables)


def test_a_correlation_length_is_an_ordinary_input():
    assert read_marginals({"a": stats.norm(), "correlation_length": 0.2})["correlation_length"].upper == 0.2
