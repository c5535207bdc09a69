"""Rare failures: runs aimed at a limit, beside OpenTURNS; what levels save; hard cases; and the time of a probability.

python benchmarks/reliability.py [problems] [levels] [hard] [speed]
"""

import json
import os
import subprocess
import sys
import time
import warnings

import numpy as np
from peer_environment import HERE, ONE_THREAD, python_with
from reliability_problems import FURTHER, NORMAL, PUBLISHED, Problem, lognormal
from scipy import integrate, stats
from sections import table, write_section
from threadpoolctl import threadpool_limits

import adaptive_misc as am
from adaptive_misc.evaluation import CommandModel

FAILURE = am.Limit(below=0)
BUDGETS = 30, 50, 100, 300


def aimed(problem: Problem, runs: int, **options):
    surrogate = am.build(problem.model, problem.variables, goal=FAILURE, max_evaluations=runs, **options)
    return surrogate.probability(FAILURE)


def over(p, truth: float) -> str:
    return f"{p.value / truth:.2f} ({p.low / truth:.2f} to {p.high / truth:.3g})"


def problems() -> str:
    command = [python_with(HERE / "peer_runs" / "rough.txt"), "-m", "peer_runs.run_reliability"]
    peers = json.loads(subprocess.check_output(command, cwd=HERE, env=os.environ | ONE_THREAD))
    rows, counts = [], []
    for label, group in (("Published", PUBLISHED), ("Further", FURTHER)):
        good, missed = np.zeros((2, len(BUDGETS)), dtype=int)
        for name, problem in group.items():
            found, truth = [aimed(problem, runs) for runs in BUDGETS], problem.probability
            good += [p.resolved and abs(p.value / truth - 1) < 0.1 for p in found]
            missed += [p.resolved and not p.low / 1.02 < truth < 1.02 * p.high for p in found]  # the truth's own error
            theirs = [f"{'fails' if p is None else f'{p / truth:.2f}'} in {runs:,}" for p, runs in peers[name]]
            rows.append(
                [
                    name,
                    str(len(problem.variables)),
                    f"{truth:.1e}",
                    over(found[0], truth),
                    over(found[2], truth),
                    *theirs,
                ]
            )
            print(rows[-1], file=sys.stderr)
        counts.append([f"{label}: resolved and within 10 %, of {len(group)}", *map(str, good)])
        counts.append([f"{label}: resolved and missed", *map(str, missed)])
    header = ["Problem", "Inputs", "Probability", "30 runs", "100 runs", "FORM, and its runs", "Subset, and its runs"]
    return f"{table(['Runs', *map(str, BUDGETS)], counts)}\n\n{table(header, rows)}"


def with_mesh_error(problem: Problem):
    """Three levels of second order. The coarsest is off by about half the margin's spread, and unevenly."""
    centre, spread = (np.array([getattr(law, moment)() for law in problem.variables]) for moment in ("mean", "std"))
    size = problem.model((), centre + spread * np.random.default_rng(0).normal(size=(1000, len(centre)))).std() / 2

    def model(alpha, z):
        u = (z - centre) / spread
        return problem.model((), z) + size * (4.0 ** -alpha[0] - 4.0**-2) * (1 + np.sin(u[:, 0] / 2 + u[:, -1] / 3))

    return model, problem.variables, FAILURE, problem.probability, [0, 1, 2], lambda alpha: 8.0 ** alpha[0]


def pipe():
    """The example's thick pipe in CalculiX. The truth is Lame's solution, integrated over the modulus and the ratio."""
    folder, most = HERE.parent / "examples" / "calculix", 1.115e-4
    variables = {"p": stats.norm(8e7, 8e6), "E": lognormal(2.1e11, 1e10), "nu": stats.uniform(0.27, 0.06)}
    files = {"templates": [folder / "pipe.inp"], "files": [folder / "meshes"], "levels": ["elements"]}
    model = CommandModel(
        ["ccx", "pipe"], variables, "widening", read={"widening": {"file": "pipe.dat", "column": 2}}, **files
    )
    u, nu = np.linspace(-8, 6, 281), np.linspace(0.27, 0.33, 61)[:, None]
    pressure = most * variables["E"].ppf(NORMAL.cdf(u)) * 0.03 / (0.1 * (1 + nu) * (0.05 - 0.02 * nu))
    truth = integrate.simpson(integrate.simpson(variables["p"].sf(pressure) * NORMAL.pdf(u), x=u), x=nu[:, 0]) / 0.06
    return model, variables, am.Limit(above=most), truth, [2, 4, 8, 16], lambda alpha: alpha[0] / 2


def levels() -> str:
    cases = {f"{name}, costs 1 to 64": with_mesh_error(PUBLISHED[name]) for name in ("RP8", "RP38", "Four-branch")}
    cases["Oscillator, costs 1 to 64"] = with_mesh_error(FURTHER["Oscillator"])
    cases["A pipe in CalculiX, costs 1 to 8"] = pipe()
    rows = []
    for name, (model, variables, limit, truth, values, cost) in cases.items():
        both, alone = (
            am.build(model, variables, levels=[own], cost=cost, goal=limit, tol=0.1, max_evaluations=600)
            for own in (values, values[-1:])
        )
        runs = ", ".join(str(both.runs.get((value,), 0)) for value in values)
        ratio = f"{both.work / alone.work:.2f}" if both.stop_reason == alone.stop_reason == "tol" else "tol not met"
        rows.append([name, f"{truth:.1e}", over(both.probability(limit), truth), runs, str(alone.evaluations), ratio])
    return table(
        ["Problem", "Probability", "Estimate", "Runs by level", "Runs of the finest alone", "Work ratio"], rows
    )


def hard() -> str:
    fading = 1 / np.arange(1, 101) ** 1.5
    fading /= np.linalg.norm(fading)
    flood = NORMAL.sf(2.8 + 0.1 ** (2 / 3))

    def overflow(a, b, c, *_):
        return 0.1 - np.maximum(0.8 * a + 0.48 * b + 0.36 * c - 2.8, 0) ** 1.5

    def hidden(*x):
        return np.minimum(3.5 - sum(x) / len(x) ** 0.5, 3 * (3.4 - (sum(x[::2]) - sum(x[1::2])) / len(x) ** 0.5))

    cases = {
        "100 inputs, all but one squared (RP63)": (
            Problem([NORMAL] * 100, lambda a, *x: 0.1 * np.sum(np.square(x), 0) - a - 4.5, 3.79e-4),
            80,
        ),
        "100 inputs of equal weight": (Problem([NORMAL] * 100, lambda *x: 3.35 - sum(x) / 10, NORMAL.sf(3.35)), 80),
        "100 inputs of fading weight": (Problem([NORMAL] * 100, lambda *x: 3.35 - fading @ x, NORMAL.sf(3.35)), 80),
        "An overflow in 3 inputs": (Problem([NORMAL] * 3, overflow, flood), 120),
        "The same beside 7 idle inputs": (Problem([NORMAL] * 10, overflow, flood), 120),
        "A second, steep way to fail, in 4 inputs": (Problem([NORMAL] * 4, hidden, NORMAL.sf([3.4, 3.5]).sum()), 100),
        "The same in 16 inputs": (Problem([NORMAL] * 16, hidden, NORMAL.sf([3.4, 3.5]).sum()), 100),
    }
    rows = []
    for name, (problem, runs) in cases.items():
        rows.append([name, str(runs), over(aimed(problem, runs), problem.probability)])
        print(rows[-1], f"{time.process_time():.0f} s", file=sys.stderr)
    return table(["Problem", "Runs", "Estimate"], rows)


def speed() -> str:
    from plain_dolfinx import seconds_per_solve

    surrogate = am.build(lambda alpha, z: np.exp(z.sum(axis=1) / 25), [NORMAL] * 10, max_evaluations=400)
    surrogate.probability(above=1)  # sets the surrogate's error model up
    start, p = time.process_time(), surrogate.probability(above=np.exp(NORMAL.isf(1e-9) * 10**0.5 / 25))
    share = (time.process_time() - start) / seconds_per_solve()
    return f"With 400 runs in 10 inputs, 1e-9 comes out as {over(p, 1e-9)}, in {share:.2g} plain DOLFINx solves."


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (problems, levels, hard, speed)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            write_section(f"reliability-{name}", parts[name]())
