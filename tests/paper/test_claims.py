"""Made-up results on which every claim holds, and for each claim a change to them that it must notice."""

import itertools

import numpy as np
import pandas as pd
import pytest

from adaptive_misc.paper.claims import advection, method, nozzle
from adaptive_misc.paper.claims.nozzle import LOAD_LAYER, THERMAL_LAYER
from adaptive_misc.paper.claims.verdicts import judged

FLOORS = {3: 1e-2, 4: 4e-3, 5: 1e-3}
DOMINANT = {
    "mass": "cmc_density",
    "thrust": "inlet_stagnation_pressure",
    LOAD_LAYER: "heat_transfer_coefficient",
    THERMAL_LAYER: "cmc_failure_strain",
}


def curve(build, slowness, floor, output="qoi"):
    work = np.geomspace(1e-3, 1e4, 300)
    error = np.maximum(1e-3 * slowness / work, floor)
    return pd.DataFrame({"build": build, "output": output, "evaluations": 81, "work": work, "error": error})


def method_results():
    d = np.array([2, 5, 10, 20, 40])
    parts = pd.DataFrame({"alpha": [0, 1, 2], "beta": [2, 1, 0], "coefficient": 1, "f": 0.0, "interpolant": 0.3})
    return method.Results(
        growth=pd.DataFrame({"sparse_grid": 2 * d**2 + 2 * d + 1, "tensor_grid": 5.0**d}),
        example=pd.DataFrame({"f": [0.0], "misc": [0.1]}),
        parts=parts,
    )


def advection_results():
    grid = pd.DataFrame(itertools.product(range(4), repeat=3), columns=advection.AXES)
    slowness = {"amisc": lambda k: 1, "mlc": lambda k: 2 ** (k - 2), "single": lambda k: 500}
    curves = [curve(f"{name}-{k}", slowness[name](k), FLOORS[k]) for name in slowness for k in FLOORS]
    marks = {f"model-{k}": floor for k, floor in FLOORS.items()} | {"point-1": 1.2e-2, "point-2": 3e-3}
    return advection.Results(
        energy=pd.DataFrame({"term": range(1, 21), "energy": 0.01 ** np.arange(20)}),
        grid=grid.assign(mean=4.0 ** -grid["alpha1"] + 4.0 ** -grid["alpha2"] + 2.0 ** -grid["alpha3"]),
        curves=pd.concat(curves, ignore_index=True),
        marks=pd.DataFrame(marks.items(), columns=["build", "error"]),
        profile=pd.DataFrame({"model": ["(1,3,1)", "(1,1,4)"], "runs": [90, 10], "work": [1.0, 1.0]}),
    )


def nozzle_results():
    curves = [curve("single", 1e-4, 1e-4, "mass"), curve("amisc", 1e-4, 1e-4, "mass")]
    curves += [curve("single", 10, 1e-5, "thrust"), curve("amisc", 1, 1e-5, "thrust")]
    sobol = [(name, 1, output, 0.95) for output, name in DOMINANT.items()]
    sobol += [("other", 1, output, 0.04) for output in DOMINANT]
    sobol += [("a & b", 2, "mass", 0.01), ("a & c", 2, "mass", 0.01)]
    summary = {"output": list(DOMINANT), "samples": 10**6, "share_above_one": [1, 1, 0.04, 0]}
    return nozzle.Results(
        curves=pd.concat(curves, ignore_index=True),
        profile=pd.DataFrame({"model": ["(0,0)", "(0,4)", "(1,1)"], "runs": [500, 100, 1]}),
        summary=pd.DataFrame(summary | {"distance_to_uniform": 0.01}),
        sobol=pd.DataFrame(sobol, columns=["inputs", "order", "output", "sobol_index"]),
        cost=pd.DataFrame({"paper_seconds": [10.0, 190.0]}),
    )


FAMILIES = {"M": (method, method_results), "A": (advection, advection_results), "N": (nozzle, nozzle_results)}

# The claim; then the table, its rows and its column, and their new value as an expression.
CHANGES = [
    ("M1", "growth", "sparse_grid == 61", "sparse_grid", "63"),
    ("M1", "growth", "sparse_grid == 61", "tensor_grid", "625"),
    ("M2", "parts", "alpha == 0", "beta", "3"),
    ("M3", "example", "f == 0", "misc", "-0.4"),
    ("A1", "energy", "term == 11", "energy", "1e-9"),
    ("A2", "grid", "alpha3 == 3", "mean", "mean + 0.02"),
    ("A3", "curves", "build == 'single-5'", "work", "work / 6"),
    ("A3", "curves", "build == 'amisc-5' and error < 6e-3", "error", "6e-3"),
    ("A4", "curves", "build == 'mlc-5' and error < 3e-3", "work", "work / 10"),
    ("A5", "curves", "build == 'mlc-4'", "work", "work * 3"),
    ("A6", "curves", "build == 'mlc-4'", "error", "error * 1.15"),
    ("A7", "marks", "build == 'point-1'", "error", "1.6e-2"),
    ("A7", "marks", "build == 'point-1'", "error", "6e-3"),
    ("A7", "marks", "build == 'point-2'", "error", "4.1e-3"),
    ("A8", "profile", "runs == 10", "runs", "30"),
    ("A8", "profile", "runs == 10", "work", "0.3"),
    ("A9", "curves", "build == 'single-5'", "work", "work / 6"),
    ("N1", "curves", "build == 'single' and output == 'mass'", "error", "2e-3"),
    ("N2", "curves", "build == 'amisc'", "work", "work * 1.5"),
    ("N3", "profile", "model == '(1,1)'", "runs", "7"),
    *((f"N{n}", "sobol", f"inputs == '{name}'", "sobol_index", "0.89") for n, name in enumerate(DOMINANT.values(), 4)),
    ("N4", "sobol", "inputs == 'other'", "sobol_index", "0.96"),
    ("N8", "sobol", "inputs == 'other'", "order", "2"),
    ("N8", "sobol", "inputs == 'a & b'", "order", "1"),
    ("N9", "summary", "output == 'thrust'", "distance_to_uniform", "0.06"),
    ("N10", "summary", "share_above_one == 0.04", "share_above_one", "0.11"),
    ("N10", "summary", "share_above_one == 0.04", "share_above_one", "0"),
    ("N10", "summary", "share_above_one == 0", "share_above_one", "1e-6"),
    ("N11", "cost", "paper_seconds == 190", "paper_seconds", "140"),
]


@pytest.mark.parametrize(("claim", "name", "rows", "column", "value"), CHANGES)
def test_data_turns_the_verdict_either_way(claim, name, rows, column, value):
    module, make_results = FAMILIES[claim[0]]
    results = make_results()

    def verdict():
        return judged(module.CLAIMS, results, "made up").set_index("id").loc[claim, "verdict"]

    assert verdict() == "reproduced"
    table = getattr(results, name)
    table[column] = table[column].mask(table.eval(rows), table.eval(value))
    assert verdict() == "differs"


def test_every_claim_has_such_a_test():
    assert {each[0] for each in CHANGES} == {claim.id for module, _ in FAMILIES.values() for claim in module.CLAIMS}


def test_a_claim_about_levels_that_were_not_built_gets_no_verdict():
    results = advection_results()
    results.curves["build"] = results.curves["build"].replace("amisc-3", "amisc-2")
    claims = judged(advection.CLAIMS, results, "made up")
    assert claims.loc[claims["verdict"] == "", "id"].tolist() == ["A5", "A6", "A7"]
