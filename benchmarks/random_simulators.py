"""Simulators drawn at random, each with its inputs, budget, design, noise and levels, and the trial of one of them."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

import adaptive_misc as am

LAWS = (stats.uniform(2, 3), stats.norm(10, 2), stats.lognorm(0.3), stats.beta(2, 4), stats.gumbel_r(5, 1))
# Of the few inputs x that matter, each with unit variance, and a mixture s of them that has too.
KINDS = {
    "smooth": lambda x, s, c: np.exp(0.4 * s) + 0.3 * np.sin(x[:, 0] + c),
    "ridge": lambda x, s, c: np.tanh(1.5 * (s - c)) + 0.2 * s,
    "interactions": lambda x, s, c: 0.7 * s + x[:, 0] * x[:, -1] + 0.3 * c * x[:, 1] ** 2 * x[:, 0],
    "wavy": lambda x, s, c: np.sin(1.5 * s + c) + 0.4 * x[:, -1],
    "peak": lambda x, s, c: 3 * np.exp(-np.sum((x[:, :2] - c) ** 2, axis=1)) + 0.3 * s,
    "kink": lambda x, s, c: np.abs(s - c) + 0.4 * x[:, 0],
    "jump": lambda x, s, c: 2.0 * (s > 2 * c) + 0.5 * x[:, -1] + 0.2 * x[:, 0] ** 2,
    "overflow": lambda x, s, c: np.maximum(s - 1.5 * c, 0) ** 1.5,
}
DESIGNS = ("built",) * 5 + ("random", "Latin hypercube", "four values", "four values", "rounded", "Saltelli")


@dataclass(frozen=True)
class Case:
    kind: str
    design: str
    variables: list
    runs: int  # with levels, the work in runs of the finest
    noise: float
    levels: int
    truth: Callable
    model: Callable
    seed: int


def placed(variables, u):
    return np.column_stack([each.ppf(column) for each, column in zip(variables, u.T, strict=True)])


def draw_case(seed: int) -> Case:
    random = np.random.default_rng([seed, 19])
    kind, design = random.choice(list(KINDS)), random.choice(DESIGNS)
    d = int(random.choice([2, 3, 4, 6, 8, 12, 18, 25]))
    laws = random.integers(len(LAWS), size=d) if random.random() < 0.5 else np.full(d, random.integers(2))
    variables = [LAWS[each] for each in laws]
    means, deviations = np.array([(each.mean(), each.std()) for each in variables]).T
    active = random.permutation(d)[: random.integers(2, min(d, 5) + 1)]
    weights, minor = random.uniform(0.3, 1, len(active)), random.normal(size=d) * random.choice([0, 0.02])
    shift, offset = random.uniform(0, 1), random.choice([0, 20])
    noise = float(random.choice([0, 0, 0, 0.003, 0.05]))
    levels = int(random.choice([1, 1, 1, 2, 4])) if design == "built" else 1
    is_regular = random.random() < 0.6

    def truth(z):
        x = (z - means) / deviations
        s = x[:, active] @ weights / np.linalg.norm(weights)
        return KINDS[kind](x[:, active], s, shift) + x @ minor * (kind != "overflow") + offset

    def model(alpha, z):
        y, x = truth(z), ((z - means) / deviations)[:, active]
        if alpha and alpha[0] < levels - 1:
            h = 4.0 ** -alpha[0] - 4.0 ** (1 - levels)
            y = y + 0.3 * (h * (1 + 0.4 * x[:, 0] + 0.3 * (y - offset)) if is_regular else np.sin(x[:, 1] + shift))
        salts = [zlib.crc32(repr((alpha, point)).encode()) for point in z.tolist()] if noise else []
        return y + noise * np.array([np.random.default_rng(each).normal() for each in salts] or 0.0)

    runs = int(random.integers(30, 151)) // (1 if levels == 1 else 2)
    return Case(str(kind), str(design), variables, runs, noise, levels, truth, model, seed)


def surrogate_of(case: Case) -> am.Surrogate:
    random, n, d = np.random.default_rng([case.seed, 1]), case.runs, len(case.variables)
    if case.levels > 1:
        levels, top = [range(case.levels)], case.levels - 1
        return am.build(case.model, case.variables, levels, lambda alpha: 4.0 ** (alpha[0] - top), max_work=n)
    if case.design == "built":
        return am.build(case.model, case.variables, max_evaluations=n)
    u = random.uniform(size=(n, d))
    if case.design == "Latin hypercube":
        u = stats.qmc.LatinHypercube(d, seed=case.seed).random(n)
    elif case.design == "four values":
        u = random.choice([0.125, 0.375, 0.625, 0.875] if case.seed % 2 else [0.02, 0.34, 0.66, 0.98], (n, d))
    elif case.design == "Saltelli":
        first, second = random.uniform(size=(2, max(n // (d + 2), 4), d))
        u = np.concatenate([first, second, *(np.where(np.arange(d) == j, second, first) for j in range(d))])
    z = placed(case.variables, u)
    if case.design == "rounded":  # half of the runs are repeats, from a file with six digits
        z[n // 2 :] = [[float(f"{each:.6g}") for each in point] for point in z[: n - n // 2]]
    return am.fit({(): (z, case.model((), z))}, case.variables)


def trial(seed: int, *, probabilities: bool = True) -> dict:
    """Errors are over the output's standard deviation."""
    case = draw_case(seed)
    random = np.random.default_rng([seed, 2])
    z = placed(case.variables, random.uniform(size=(60_000 if probabilities else 3000, len(case.variables))))
    truth, row = case.truth(z), {"seed": seed, "kind": case.kind, "design": case.design, "inputs": z.shape[1]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        surrogate = surrogate_of(case)
        misses = surrogate(z[:3000]) - truth[:3000]
        error = np.hypot(np.sqrt(np.mean(misses**2)), case.noise) / truth.std()
        estimate, warned = surrogate.error_estimate / truth.std(), bool(surrogate.warnings)
        row |= {"runs": case.runs, "levels": case.levels, "noise": case.noise, "method": surrogate.method}
        row |= {"error": error, "estimate": estimate, "warning": surrogate.warnings[0] if warned else ""}
        if hasattr(surrogate, "predict"):
            std = surrogate.predict(z[:1000], return_std=True)[1]
            row["covered"] = np.mean(np.abs(misses[:1000]) <= 2 * std + 1e-9)
        row |= {"missed": 0, "resolved": 0}
        for share in (0.1, 0.003) * probabilities:
            limit = np.quantile(truth, 1 - share)
            found, true = surrogate.probability(above=limit), np.mean(truth > limit)
            row["missed"] += not found.low / 1.15 <= true <= found.high * 1.15
            row["resolved"] += found.resolved
    row["sure and wrong"] = bool(row["missed"]) or (error > max(0.01, 3 * estimate) and not warned)
    row["needless alarm"] = error < 0.1 and (warned or estimate > 30 * max(error, 1e-6))
    return row
