"""What coarse levels save where they are regular, and what they cost where they are not.

`python benchmarks/levels.py collocation` measures the grid alone, and only prints.
"""

import shutil
import sys
import warnings
from functools import cache
from statistics import geometric_mean

import common_problem
import level_problems
import numpy as np
from peer_environment import HERE, borrow_packages, python_with
from scipy import stats
from sections import table, write_section
from threadpoolctl import threadpool_limits

import adaptive_misc as am
from adaptive_misc.models import AdvectionDiffusion, Nozzle
from adaptive_misc.models.nozzle.problem import LEVELS, published_cost

METHOD = sys.argv[1] if len(sys.argv) > 1 else "auto"
ERRORS = (1e-2, 5e-3, 3e-3, 2e-3, 1e-3, 5e-4)
BUDGETS = (15, 30, 60, 120, 250)  # in runs of the finest model

# Recorded, not run here. The better of PyApprox and amisc, from peers.py: its work and its error.
BETTER_PEER = {115: 0.273, 221: 0.113, 427: 0.0764, 601: 0.0642, 819: 0.0415, 1233: 0.0233}
# Recorded, not run here. SMT 2.15's MFK with half of the work on each model, the median of three nested designs.
CO_KRIGING = {
    "forrester": {5: 3.2e-5, 15: 7.5e-6},
    "branin": {10: 1.0, 30: 0.061},
    "currin": {10: 0.12, 30: 0.035},
    "park91a": {20: 0.044, 60: 0.0019},
    "borehole": {40: 0.0018, 120: 0.00048},
}


def build(*arguments, **options) -> am.Surrogate:
    return am.build(*arguments, **{"method": METHOD} | options)


def remembering(model):
    """Builds that are compared share most of their runs."""
    run = cache(lambda alpha, point: model(alpha, np.array([point]))[0])
    return lambda alpha, z: np.array([run(alpha, tuple(point)) for point in z.tolist()])


def draw(variables, count: int) -> np.ndarray:
    random = np.random.default_rng(3)
    return np.column_stack([each.rvs(count, random_state=random) for each in variables])


def curve(surrogate, points, truth, *, largest=False) -> tuple[np.ndarray, np.ndarray]:
    """After each step, the work and the worst output's error: RMS over the deviation, or largest over the range."""
    worst, rms = surrogate.errors_by_step(points, truth)
    errors = worst / np.ptp(truth, axis=0) if largest else rms / truth.std(axis=0)
    return np.array([step.work for step in surrogate.history]), errors.reshape(len(errors), -1).max(axis=1)


def saving(theirs, ours, goals) -> str:
    """The geometric mean of the ratios of the work at which each goal is first reached."""
    if max(errors.min() for _, errors in (theirs, ours)) > min(goals):
        return "not reached"
    works = [[work[np.argmax(errors <= goal)] for goal in goals] for work, errors in (theirs, ours)]
    return f"{geometric_mean(np.divide(*works)):.2g}"


def regular_rows():
    levels = [range(1, 7)] * 3
    for variant in ("printed", "author_code"):
        problem = AdvectionDiffusion(variant)
        points = np.random.default_rng(1).uniform(-(3**0.5), 3**0.5, (1000, 10))
        truth, given = problem((6, 6, 6), points), (remembering(problem), problem.variables, levels, problem.cost)
        builds = am.build(*given, max_work=20, indicator="moments", kappa=1.0), build(*given, max_work=3)
        curves = (curve(each, points, truth, largest=True) for each in builds)
        yield [f"Advection-diffusion, `{variant}`", "The paper's algorithm", saving(*curves, ERRORS)]
    nozzle = Nozzle()
    problems = {"The embedded nozzle": (nozzle, list(nozzle.variables.values()), LEVELS, published_cost)}
    for name, (model, variables, levels, cost) in (problems | level_problems.STEPPERS).items():
        points = draw(variables, 200)
        truth = model(tuple(axis[-1] for axis in levels), points)
        builds = (build(model, variables, levels, cost, max_work=300, extrapolate=each) for each in (False, "auto"))
        plain, ours = (curve(each, points, truth) for each in builds)
        goals = [plain[1][plain[0] <= work].min() for work in (10, 20, 40, 80, 160)]
        yield [name, "`extrapolate=False`", saving(plain, ours, goals)]


def irregular_rows():
    for name, (model, variables, levels, cost) in level_problems.IRREGULAR.items():
        if model is level_problems.circuit and not shutil.which("ngspice"):
            yield [name, *["no ngspice"] * len(BUDGETS)]
            continue
        model = remembering(model) if model is level_problems.circuit else model
        finest, points = tuple(axis[-1] for axis in levels), draw(variables, 100)
        truth = model(finest, points)
        ours, alone = (
            np.array(
                [curve(build(model, variables, axes, cost, max_work=work), points, truth)[1][-1] for work in works]
            )
            for axes, works in ((levels, BUDGETS), ([[level] for level in finest], np.divide(BUDGETS, 2)))
        )
        yield [name, *(f"{ratio:.2g}" for ratio in np.maximum(ours, 1e-11) / np.maximum(alone, 1e-11))]


def peer_rows():
    points, truth = common_problem.validation(10)
    given = common_problem.model, [stats.uniform(-1, 2)] * 10, common_problem.LEVELS, common_problem.cost
    work, errors = curve(build(*given, max_work=max(BETTER_PEER)), points, truth, largest=True)
    yield _peer_row("The common problem", "PyApprox or amisc", {
        f"work {limit:,}": errors[work <= limit][-1] / theirs for limit, theirs in BETTER_PEER.items()
    })  # fmt: skip

    borrow_packages(python_with(HERE / "peer_runs" / "pairs.txt"))
    import mf2

    ratios = {}
    for name, recorded in CO_KRIGING.items():
        pair = getattr(mf2, name)
        variables = [stats.uniform(low, high - low) for low, high in zip(pair.l_bound, pair.u_bound, strict=True)]
        points = draw(variables, 3000)
        given = lambda alpha, z, pair=pair: pair[alpha[0]](z), variables, [["low", "high"]]
        for limit, theirs in recorded.items():
            surrogate = build(*given, {("low",): 0.1, ("high",): 1.0}.get, max_work=limit)
            error = curve(surrogate, points, pair.high(points))[1][-1]
            ratios[f"{name}, work {limit}"] = max(error, 1e-3) / max(theirs, 1e-3)
    yield _peer_row("Five pairs from mf2", "Co-kriging", ratios)


def _peer_row(problem: str, peer: str, ratios: dict[str, float]) -> list[str]:
    losses = "; ".join(f"{ratio:.2g} ({case})" for case, ratio in ratios.items() if ratio > 1.05)
    return [problem, peer, f"{geometric_mean(ratios.values()):.2g}", losses or "Nowhere"]


TABLES = {
    "levels-peers": (["Problem", "Peer, as recorded", "Our error over its", "Where we lose"], peer_rows),
    "levels-regular": (["Problem", "Against", "Times less work"], regular_rows),
    "levels-irregular": (["Coarse levels", *(f"Work {each}" for each in BUDGETS)], irregular_rows),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for section, (header, rows) in TABLES.items():
            text = table(header, list(rows()))
            write_section(section, text) if METHOD == "auto" else print(text)
