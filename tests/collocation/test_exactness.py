"""The sum of surpluses, held to polynomials and to the paper's own formulas."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import adaptive_misc as am
from adaptive_misc.collocation import combination
from adaptive_misc.collocation.grid import Grid
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.collocation.models import Models
from adaptive_misc.collocation.tables import sum_by_point
from adaptive_misc.surrogate.expansion import ChangeOfBasis, Expansion
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.levels import Levels

UNIFORM = stats.uniform(-1, 2)
shapes = {"seed": st.integers(0, 10**6), "d": st.integers(1, 4), "size": st.integers(1, 25)}


def on_random_set(model, d, settings, size, random):
    """A random downward-closed set as indices (alpha, beta), and the library's expansion on it."""
    grid = Grid(Inputs(read_marginals([UNIFORM] * d), "auto", "doubling"))
    hierarchy, indices = Hierarchy(grid, Models(Levels([range(4)] * settings)), (0,) * settings), []
    nodes = [0]
    while nodes and len(indices) < size:
        node = nodes[random.integers(len(nodes))]
        grid.number(hierarchy, np.array([node]))
        points = grid.new_points(hierarchy, np.array([node]))
        values = model(hierarchy.position(node), points).reshape(len(points), -1)
        hierarchy.add(np.array([node]), values, np.array([0]))
        indices.append((*hierarchy.position(node), *(dict(hierarchy.beta(node)).get(axis, 0) for axis in range(d))))
        unrun = (each for each in range(hierarchy.size) if not hierarchy.has_run(each))
        nodes = [each for each in unrun if all(level <= 4 for _, level in hierarchy.beta(each))]
    bases, products = grid.bases(), grid.products()
    totals = sum_by_point(hierarchy.runs["point"][: hierarchy.run_count], hierarchy.surpluses, grid.size)
    return indices, Expansion(bases, products, ChangeOfBasis(bases, products)(totals))


def rough(alpha, z):
    s = z @ np.arange(1, z.shape[1] + 1) + np.dot(alpha, np.arange(len(alpha)) + 0.7)
    return np.column_stack([np.abs(s - 0.3), np.sin(3 * s)])


@given(settings=st.integers(0, 2), **shapes)
def test_the_surrogate_equals_the_combination_formula(seed, d, settings, size):
    random = np.random.default_rng(seed)
    indices, expansion = on_random_set(rough, d, settings, size, random)
    z = random.uniform(-1, 1, (20, d))
    expected = combination.combine(rough, combination.combination_coefficients(indices), z)
    np.testing.assert_allclose(expansion(z), expected, atol=1e-11)


@given(**shapes)
def test_every_polynomial_of_the_index_set_is_exact(seed, d, size):
    betas, _ = on_random_set(rough, d, 0, size, np.random.default_rng(seed))
    boxes = (itertools.product(*(range(combination.node_count(level)) for level in beta)) for beta in betas)
    powers = np.array(sorted(set(itertools.chain(*boxes))))
    weights = np.random.default_rng(seed).normal(size=len(powers))

    def polynomial(alpha, z):
        return np.prod(z[:, None, :] ** powers, axis=2) @ weights

    _, expansion = on_random_set(polynomial, d, 0, size, np.random.default_rng(seed))
    z = np.random.default_rng(seed + 1).uniform(-1, 1, (20, d))
    np.testing.assert_allclose(expansion(z)[:, 0], polynomial((), z), atol=1e-11)
    mean = np.prod(np.where(powers % 2, 0, 1 / (powers + 1)), axis=1) @ weights
    assert expansion.coefficients[0, 0] == pytest.approx(mean, abs=1e-11)


def two_outputs(alpha, z):
    shift = 0.31 * 3.0 ** -alpha[0]
    return np.column_stack([np.exp((0.9 + shift) * z[:, 0] + 0.4 * z[:, 1]), 1e6 / (3 + shift + z @ [0.2, 1.3])])


def algorithm_1(model, cost, kappa, steps):
    """As printed, with moments by Gauss quadrature. Returns the evaluations after each step."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    z, w = np.array(list(itertools.product(nodes, nodes))), np.outer(weights, weights).ravel() / 4
    f00 = np.abs(model((0,), np.zeros((1, 2)))[0])

    def moments(indices):
        values = combination.combine(model, combination.combination_coefficients(indices), z)
        return w @ values, w @ (values - w @ values) ** 2

    accepted, active, counts, evaluations = set(), {(0, 0, 0): 0.0}, [], 1
    for _ in range(steps):
        best = max(active, key=active.get)
        del active[best]
        accepted.add(best)
        mean, variance = moments(accepted)
        for new in map(tuple, (np.array(best) + np.eye(3, dtype=int)).tolist()):
            below = [tuple(index) for index in (np.array(new) - np.eye(3, dtype=int)).tolist() if min(index) >= 0]
            if new[0] < 4 and accepted.issuperset(below):
                new_mean, new_variance = moments(accepted | {new})
                gain = kappa * abs(new_mean - mean) / f00 + (1 - kappa) * abs(new_variance - variance) / f00**2
                points = combination.is_new(new[1:]).sum()
                active[new] = gain.max() / (points * cost(new[:1]))
                evaluations += points
        counts.append(evaluations)
    return counts


@pytest.mark.parametrize("kappa", [0.0, 0.5, 1.0])
def test_the_moments_indicator_is_algorithm_1(kappa):
    def cost(alpha):
        return 2.5 ** alpha[0]

    expected = algorithm_1(two_outputs, cost, kappa, 20)
    surrogate = am.build(
        two_outputs, [UNIFORM] * 2, [range(4)], cost, indicator="moments", kappa=kappa, max_evaluations=200
    )
    assert [step.evaluations for step in surrogate.history[:20]] == expected
