"""Calibrations against reference posteriors, the work that levels save, and the time that other inputs take.

python benchmarks/calibration.py [nist] [emcee] [levels] [time]
"""

import json
import os
import subprocess
import sys
import time
import warnings

import numpy as np
from calibration_problems import Problem, nist, synthetic
from peer_environment import HERE, ONE_THREAD, python_with
from scipy import stats
from sections import table, write_section
from threadpoolctl import threadpool_limits

import adaptive_misc as am
from adaptive_misc.models import AdvectionDiffusion
from adaptive_misc.surrogate.laws.calibration import CalibrationWarning

CLOSE = 0.25


def distance(surrogate: am.Surrogate, measured: am.Measurements, mean, std) -> tuple[float, bool]:
    """The largest shift of an input's mean or of the log of its standard deviation, and whether calibrating warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CalibrationWarning)
        z = surrogate.calibrate(measured).draw(40_000)
    shifts = (z.mean(axis=0) - mean) / std, np.log(z.std(axis=0) / std)
    return float(np.abs(shifts).max()), any(each.category is CalibrationWarning for each in caught)


def cell(problem: Problem, runs: int, noise: float = 0.0, is_aimed: bool = True) -> str:
    random, measured = np.random.default_rng(0), am.Measurements(problem.y, noise=problem.noise)

    def model(alpha, z):
        return problem(z) + noise * problem.noise * random.normal(size=(len(z), len(problem.y)))

    variables = [stats.uniform(low, high - low) for low, high in zip(problem.lower, problem.upper, strict=True)]
    goal = measured if is_aimed else None
    surrogate = am.build(model, variables, goal=goal, max_evaluations=runs * len(variables))
    found, has_warned = distance(surrogate, measured, problem.posterior_mean, problem.posterior_std)
    return f"{found:.2f}{', warns' * has_warned}"


def accuracy(section: str, problems: dict[str, Problem]) -> None:
    header = ["Problem", "Inputs", "10 runs each", "25 runs each", "25, noisy model", "25, without the goal"]
    rows = [
        [name, str(len(each.lower)), cell(each, 10), cell(each, 25), cell(each, 25, 0.1), cell(each, 25, 0.0, False)]
        for name, each in problems.items()
    ]
    write_section(section, table(header, rows))


def against_emcee() -> None:
    command = [python_with(HERE / "peer_runs" / "emcee.txt"), "-I", HERE / "peer_runs" / "run_emcee.py"]
    found = json.loads(subprocess.check_output(command, env=os.environ | ONE_THREAD))
    references = {
        name: dict(zip(("posterior_mean", "posterior_std"), np.array(both), strict=True))
        for name, both in found.items()
    }
    accuracy("calibration-emcee", {name: each._replace(**references[name]) for name, each in synthetic().items()})


def levels() -> None:
    """Three terms of the diffusivity, from the QoI under four velocities."""
    solvers = [AdvectionDiffusion(velocity=each) for each in ((1, 1), (8, 0), (-8, 0), (0, 8))]
    variables, finest, rows = list(solvers[0].variables.values())[:3], (4, 4, 4), []

    def model(alpha, z):
        return np.column_stack([solver(alpha or finest, np.pad(z, [(0, 0), (0, 7)])) for solver in solvers])

    def cost(alpha):
        return solvers[0].cost(alpha or finest) / solvers[0].cost(finest)

    def least_work(budgets, measured, reference, *levels):
        """From which on the next budget is close too, so that luck does not count."""
        first = None
        for budget in budgets:
            surrogate = am.build(model, variables, *levels, cost=cost, goal=measured, max_work=budget)
            is_close = distance(surrogate, measured, *reference)[0] < CLOSE
            if is_close and first:
                return first
            first = surrogate.work if is_close else None
        return np.nan

    for truth, share in (((0.5, -0.4, 0.8), 0.002), ((-0.9, 0.6, -0.3), 0.0005)):
        measured = am.Measurements(model(finest, np.array([truth]))[0], relative_noise=share)
        z = am.build(model, variables, goal=measured, max_evaluations=75).calibrate(measured).draw(40_000)
        reference = z.mean(axis=0), z.std(axis=0)
        alone = least_work((6, 8, 10, 12, 14, 17, 20, 25, 30), measured, reference)
        together = least_work((0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8), measured, reference, [range(5)] * 3)
        rows.append([f"{share:.2%}", f"{alone:.3g}", f"{together:.3g}", f"**{together / alone:.2f}**"])
    write_section("calibration-levels", table(["Noise", "Finest alone", "With levels", "Ratio"], rows))


def times() -> None:
    from plain_dolfinx import seconds_per_solve

    waves = np.cos(np.outer(np.arange(10), np.linspace(0, np.pi, 200))) / np.arange(1, 11)[:, None]

    def model(alpha, z):
        return np.exp(z @ waves / 3)

    surrogate = am.build(model, [stats.uniform(-1, 2)] * 10, max_evaluations=600)
    measured = am.Measurements(model((), np.linspace(-0.6, 0.6, 10)), relative_noise=0.02)
    tasks = {
        "`under`, all ten distributions changed": lambda: surrogate.under(
            dict.fromkeys(surrogate.names, stats.beta(3, 2, -1, 2))
        ),
        "`under`, a correlation": lambda: surrogate.under(correlation={("z1", "z2"): 0.6}),
        "`calibrate`": lambda: surrogate.calibrate(measured),
    }
    surrogate.predict(surrogate.draw(10), return_std=True)  # compiles
    plain, rows = seconds_per_solve(), []
    for name, task in tasks.items():
        clock, other = [time.process_time()], task()
        clock.append(time.process_time())
        _ = other.mean, other.variance, other.error_estimate
        clock.append(time.process_time())
        other.sobol()
        rows.append([name, *(f"{(each - clock[0]) / plain:.2f}" for each in (*clock[1:], time.process_time()))])
    write_section(
        "calibration-time", table(["Call", "Alone", "With moments and error", "With Sobol indices too"], rows)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "nist": lambda: accuracy("calibration-nist", nist()),
        "emcee": against_emcee,
        "levels": levels,
        "time": times,
    }
    with threadpool_limits(1):
        for part in sys.argv[1:] or parts:
            parts[part]()
