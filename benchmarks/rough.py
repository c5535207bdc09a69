"""The defaults against a sparse polynomial chaos and a Gaussian process, on published test problems."""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from peer_environment import HERE, ONE_THREAD, borrow_packages, python_with
from scipy import stats
from sections import table, write_section
from threadpoolctl import threadpool_limits

import adaptive_misc as am

BUDGETS = (40, 120, 360)
FLOOR = 1e-5  # of the deviation: smaller errors count as equal
PEERS = ("sparse PCE", "Gaussian process")
# Problems of UQTestFuns, with the number of inputs of those that take any.
SETS = {
    "Seen while the method was developed": {
        **dict.fromkeys(["Borehole", "OTLCircuit", "Piston", "WingWeight", "Ishigami", "Sulfur", "Franke1"]),
        **dict.fromkeys(["RobotArm", "DampedOscillator", "Welch20D", "CantileverBeam2D"]),
        **{"SobolG": 8, "GenzContinuous": 4, "GenzDiscontinuous": 3, "GenzGaussian": 5},
    },
    "Kept aside": {
        **dict.fromkeys(["Cheng2D", "Dette8D", "DetteExp", "FourBranch", "Franke3", "Friedman10D", "LimNonPoly"]),
        **dict.fromkeys(["McLainS2", "Moon3D", "RSDampedOscillator", "UndampedOscillator", "GramacySine"]),
        **{"BratleyA": 5},
    },
}
LAWS = {
    "uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
    "normal": stats.norm,
    "lognormal": lambda mean, deviation: stats.lognorm(deviation, scale=np.exp(mean)),
    "gumbel": stats.gumbel_r,
}


def compare(python: Path, name: str, inputs: int | None) -> list[dict]:
    import uqtestfuns

    problem = getattr(uqtestfuns, name)(**({"input_dimension": inputs} if inputs else {}))
    laws = [(each.distribution, each.parameters) for each in problem.prob_input.marginals]
    variables = [LAWS[law](*parameters) for law, parameters in laws]

    def model(alpha, z):  # the public call refuses the ends of an input's range
        return problem._evaluate(z, **(problem._parameters or {}))

    def placed(u):
        return np.column_stack([each.ppf(column) for each, column in zip(variables, u.T, strict=True)])

    points = placed(np.random.default_rng(0).uniform(size=(4000, len(laws))))
    truth, z = model((), points), placed(stats.qmc.Sobol(len(laws), seed=0).random(max(BUDGETS)))
    with tempfile.TemporaryDirectory() as folder:
        runs, found = Path(folder, "runs.npz"), Path(folder, "found.npy")
        names, parameters = zip(*laws, strict=True)
        np.savez(runs, names=names, parameters=parameters, z=z, y=model((), z), points=points, budgets=BUDGETS)
        command = [python, "-m", "peer_runs.run_fits", runs, found]
        subprocess.run(command, cwd=HERE, env=os.environ | ONE_THREAD, check=True)
        theirs = np.load(found)

    def error(values):
        return np.sqrt(np.mean((values - truth) ** 2)) / truth.std()

    rows = []
    for number, budget in enumerate(BUDGETS):
        ours = am.build(model, variables, max_evaluations=budget)
        peer, peer_name = min(zip(map(error, theirs[:, number]), PEERS, strict=True))
        rows.append({"problem": name, "inputs": len(laws), "runs": budget, "peer": peer, "peer_name": peer_name})
        rows[-1] |= {"ours": error(ours(points)), "estimate": ours.error_estimate / truth.std()}
    print(name, file=sys.stderr)
    return rows


def report(results: dict[str, pd.DataFrame]) -> str:
    columns, losses = [], []
    for cases in results.values():
        floored = cases[["ours", "peer", "estimate"]].clip(lower=FLOOR)
        ratio, growth = floored.ours / floored.peer, floored.ours / floored.ours.groupby(cases.problem).shift()
        columns.append(
            [
                f"{cases.problem.nunique()} problems, {len(cases)} cases",
                f"**{stats.gmean(ratio):.2f}**",
                f"{(ratio > 1).sum()}; {(ratio > 3).sum()}",
                f"{cases.ours.max():.2f}",
                f"{(floored.estimate < floored.ours / 3).sum()}",
                f"{growth.max():.2f}",
            ]
        )
        losses += [
            [each.problem, str(each.inputs), str(each.runs), f"{each.ours:.2g}", f"{each.peer:.2g} ({each.peer_name})"]
            for each in cases[ratio > 2].itertuples()
        ]
    measures = [
        "Size",
        "Our error over the better peer's, geometric mean",
        "Cases where we lose; by more than 3 times",
        "Our worst error",
        "Cases where our estimate is below a third of our error",
        "Largest growth of our error when the runs triple",
    ]
    summary = table(["", *results], [list(row) for row in zip(measures, *columns, strict=True)])
    header = ["Problem", "Inputs", "Runs", "Our error", "The better peer's"]
    return f"{summary}\n\nWhere our error is more than twice the better peer's:\n\n{table(header, losses)}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    python = python_with(HERE / "peer_runs" / "rough.txt")
    borrow_packages(python)
    with threadpool_limits(1):
        results = {
            label: pd.DataFrame([row for each in problems.items() for row in compare(python, *each)])
            for label, problems in SETS.items()
        }
    print(pd.concat(results).to_string(), file=sys.stderr)
    write_section("rough", report(results))
