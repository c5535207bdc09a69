"""Made-up results on which every claim holds, and changes to them on either side of each criterion's bounds."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from adaptive_misc.paper.claims import advection, method, nozzle
from adaptive_misc.paper.claims.nozzle import LOAD_LAYER, THERMAL_LAYER
from adaptive_misc.paper.claims.verdicts import join, judged
from adaptive_misc.paper.settings import load_config
from adaptive_misc.pipeline.config.reading import read_yaml
from adaptive_misc.resources import project_root

FLOORS = {3: 1e-2, 4: 4e-3, 5: 1e-3}
DOMINANT = {
    "mass": "cmc_density",
    "thrust": "inlet_stagnation_pressure",
    LOAD_LAYER: "heat_transfer_coefficient",
    THERMAL_LAYER: "cmc_failure_strain",
}


def curve(build, slowness, floor, output="qoi"):
    work = np.geomspace(1e-3, 1e4, 3000)
    error = np.maximum(1e-3 * slowness / work, floor)
    return pd.DataFrame(
        {"build": build, "output": output, "evaluations": 81 + np.arange(3000), "work": work, "error": error}
    )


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

# The claim; the table, its rows and its column; then new values, as expressions, at which it just holds and just fails.
CHANGES = [
    ("M1", "growth", "sparse_grid == 3281", "sparse_grid", "3349", "3351"),
    ("M1", "growth", "sparse_grid == 61", "tensor_grid", "3149", "3151"),
    ("M2", "parts", "alpha == 0", "beta", "2", "3"),
    ("M3", "example", "f == 0", "misc", "-0.29", "-0.3"),
    ("A1", "energy", "term == 11", "energy", "4.0e-10", "4.1e-10"),
    ("A1", "energy", "term == 10 or term == 20", "energy", "1e-3 * (term == 10)", "1e-3 * (term == 20)"),
    ("A2", "grid", "alpha3 == 3", "mean", "mean + 0.012", "mean + 0.013"),
    ("A2", "grid", "alpha2 == 3", "mean", "mean - 0.005", "mean - 0.0053"),
    ("A2", "grid", "alpha1 == 3", "mean", "mean + 0.0045", "mean + 0.0048"),
    *(
        (
            "A3",
            "curves",
            f"build == 'single-5' and {error} * 0.9 < error < {error} * 1.1",
            "work",
            "work / 4.9",
            "work / 5.1",
        )
        for error in (3e-2, 1e-2, 5e-3)
    ),
    ("A3", "curves", "build == 'amisc-5' and error < 6e-3", "error", "5e-3", "5.1e-3"),
    *(
        (
            "A4",
            "curves",
            f"build == 'mlc-5' and {error} * 0.9 < error < {error} * 1.1",
            "work",
            "work / 7.8",
            "work / 8.2",
        )
        for error in (1e-2, 5e-3, 3e-3, 2e-3)
    ),
    ("A5", "curves", "build == 'mlc-4'", "work", "work * 1.95", "work * 2.05"),
    ("A5", "curves", "build == 'mlc-4'", "work", "work / 1.95", "work / 2.05"),
    *(
        ("A6", "curves", f"build == '{method}-{k}' and work > 9e3", "error", f"error * {inside}", f"error * {outside}")
        for method in ("amisc", "mlc")
        for k in FLOORS
        for inside, outside in ((1.099, 1.101), (0.901, 0.899))
    ),
    ("A7", "marks", "build == 'point-1'", "error", "1.49e-2", "1.51e-2"),
    ("A7", "marks", "build == 'point-1'", "error", "6.7e-3", "6.6e-3"),
    ("A7", "marks", "build == 'point-2'", "error", "3.99e-3", "4e-3"),
    ("A8", "profile", "runs == 10", "runs", "22", "23"),
    ("A8", "profile", "runs == 10", "work", "0.34", "0.33"),
    ("A9", "curves", "build == 'single-5'", "work", "work / 4.9", "work / 5.1"),
    ("N1", "curves", "build == 'single' and output == 'mass' and evaluations == 81", "error", "0.99e-3", "1e-3"),
    ("N1", "curves", "build == 'single' and output == 'mass'", "evaluations", "evaluations - 1", "evaluations + 1"),
    ("N2", "curves", "build == 'amisc'", "work", "work * 1.24", "work * 1.27"),
    ("N3", "profile", "model == '(1,1)'", "runs", "6", "7"),
    *(
        (f"N{n}", "sobol", f"inputs == '{name}'", "sobol_index", "0.901", "0.9")
        for n, name in enumerate(DOMINANT.values(), 4)
    ),
    ("N4", "sobol", "inputs == 'other'", "sobol_index", "0.94", "0.96"),
    ("N8", "sobol", "inputs == 'other'", "order", "1", "2"),
    ("N8", "sobol", "inputs == 'a & b'", "order", "3", "1"),
    *(("N9", "summary", f"output == '{name}'", "distance_to_uniform", "0.049", "0.05") for name in ("mass", "thrust")),
    ("N10", "summary", "share_above_one == 0.04", "share_above_one", "0.099", "0.1"),
    ("N10", "summary", "share_above_one == 0.04", "share_above_one", "1e-6", "0"),
    ("N10", "summary", "share_above_one == 0", "share_above_one", "0", "1e-6"),
    ("N11", "cost", "paper_seconds == 190", "paper_seconds", "151", "149"),
    ("N11", "cost", "paper_seconds == 190", "paper_seconds", "249", "251"),
]


def verdict(claim, results):
    return next(each for each in FAMILIES[claim[0]][0].CLAIMS if each.id == claim).outcome(results)[1]


def changed(results, name, rows, column, value):
    table = getattr(results, name).copy()
    table[column] = table[column].mask(table.eval(rows), table.eval(value))
    return replace(results, **{name: table})


@pytest.mark.parametrize(("claim", "name", "rows", "column", "inside", "outside"), CHANGES)
def test_the_verdict_turns_at_the_criterions_bound(claim, name, rows, column, inside, outside):
    results = FAMILIES[claim[0]][1]()
    assert verdict(claim, changed(results, name, rows, column, inside)) == "reproduced"
    assert verdict(claim, changed(results, name, rows, column, outside)) == "differs"


def test_every_claim_has_such_a_test():
    assert {each[0] for each in CHANGES} == {claim.id for module, _ in FAMILIES.values() for claim in module.CLAIMS}


@pytest.mark.parametrize(("floor", "expected"), [(3.99e-3, "reproduced"), (4e-3, "differs")])
def test_a6_needs_a_lower_floor_for_each_finer_model(floor, expected):
    results = changed(advection_results(), "marks", "build == 'model-5'", "error", str(floor))
    results = changed(results, "curves", "build.str.endswith('-5')", "error", str(floor))
    assert verdict("A6", results) == expected


def test_n1_is_judged_at_81_points_and_not_at_the_first_step():
    mass = "build == 'single' and output == 'mass'"
    results = changed(nozzle_results(), "curves", mass, "evaluations", "evaluations - 5")
    assert verdict("N1", changed(results, "curves", f"{mass} and evaluations != 81", "error", "1")) == "reproduced"
    assert verdict("N1", changed(results, "curves", f"{mass} and evaluations == 81", "error", "1")) == "differs"


def untested(results, family):
    claims = judged(FAMILIES[family][0].CLAIMS, results, "made up").set_index("id")
    assert ((claims["verdict"] == "") == claims["ours"].str.startswith("not tested: it needs")).all()
    return claims.loc[claims["verdict"] == "", "ours"]


@pytest.mark.parametrize(
    ("settings", "claims", "reason"),
    [
        ({"coarsest": 3}, "A3 A4 A5 A6 A7 A8 A9", "coarsest = 1, not 3"),
        ({"grid_finest": 4}, "A2", "grid.finest of at least 5, not 4"),
        ({"snapshots": (50, 2000)}, "A7 A8", "snapshots at 500 and 2000"),
        ({"max_work": advection.FULL_WORK | {"amisc-6": 90}}, "A7 A8", "k = 5 the last"),
        ({"validation_samples": 19}, "A3 A4 A5 A6 A7 A9", "validation.samples of at least 20, not 19"),
        ({"finest": (0, 4)}, "N2 N3 N11", "not finest = [0, 4]"),
        ({"finest": (2, 3)}, "N2 N3 N11", "not finest = [2, 3]"),
        ({"max_work": 3399}, "N3 N8", "max_work of at least 3,400, not 3,399"),
        ({"inputs": 17}, "N1", "40 inputs, not 17"),
        ({"left_out": ("ti_hc_density",)}, "N1 N2 N3 N4 N5 N6 N7 N8 N9 N10", "1 are fixed (ti_hc_density)"),
        ({"left_out": tuple("abcd")}, "N1 N2 N3 N4 N5 N6 N7 N8 N9 N10", "4 are fixed (a, b, c, ...)"),
        ({"validation_samples": 19}, "N1 N2", "validation.samples"),
    ],
)
def test_a_claim_that_the_settings_cannot_test_says_why(settings, claims, reason):
    reasons = untested(replace(FAMILIES[claims[0]][1](), **settings), claims[0])
    assert list(reasons.index) == claims.split()
    assert all(reason in each for each in reasons)


@pytest.mark.parametrize(("count", "claims"), [(50, ["N9", "N10"]), (10**6 - 1, ["N10"]), (10**6, [])])
def test_few_samples_cannot_rule_out_a_failure(count, claims):
    assert (
        list(untested(changed(nozzle_results(), "summary", "samples > 0", "samples", str(count)), "N").index) == claims
    )


@pytest.mark.parametrize(("k", "claims"), [(3, "A5 A6 A7"), (5, "A3 A4 A5 A6 A7 A8 A9")])
def test_a_claim_about_levels_that_were_not_built_says_so(k, claims):
    results = advection_results()
    reasons = untested(replace(results, curves=results.curves.query(f"build != 'amisc-{k}'")), "A")
    assert dict(reasons) == dict.fromkeys(claims.split(), f"not tested: it needs the builds for k = {k} (finest)")


def test_a_short_budget_can_show_a_saving_but_cannot_refute_it():
    short = replace(advection_results(), max_work=advection.FULL_WORK | {"amisc-5": 0.05})
    assert untested(short, "A").empty
    reasons = untested(replace(short, curves=short.curves.query("build != 'amisc-5' or work < 0.05")), "A")
    assert list(reasons.index) == ["A3", "A4", "A5", "A6"]
    assert reasons["A3"] == "not tested: it needs max_work for amisc-5 of at least 30, not 0.05"
    slow = changed(replace(nozzle_results(), max_work=2), "curves", "build == 'amisc'", "work", "work * 2")
    assert "N2" in untested(slow, "N")


@pytest.mark.parametrize(("index", "expected"), [(0.85, "differs"), (0.86, ""), (0.9, ""), (0.91, "reproduced")])
def test_a_short_budget_cannot_refute_a_dominant_input_by_a_narrow_miss(index, expected):
    short = replace(nozzle_results(), max_work=50)
    assert (
        verdict("N7", changed(short, "sobol", "inputs == 'cmc_failure_strain'", "sobol_index", str(index))) == expected
    )


def test_the_full_budgets_are_those_of_the_default_config():
    config = load_config(read_yaml(project_root() / "config/config.yaml"))
    settings = config.advection_diffusion
    assert list(advection.FULL_WORK.values()) == [work for _, budgets in settings.max_work for work in budgets]
    assert (config.nozzle.max_work, config.nozzle.finest) == (nozzle.FULL_WORK, nozzle.FINEST)


def test_without_verdicts_the_values_stay():
    claims = judged(method.CLAIMS, method_results(), "made up", verdicts=False)
    assert (set(claims["verdict"]), claims["ours"][1]) == ({""}, "5, 3, 1 samples")


def test_the_reported_values_are_those_of_the_results():
    ours = {claim.id: claim.outcome(results())[0] for module, results in FAMILIES.values() for claim in module.CLAIMS}
    assert list(ours) == [
        f"{family}{n + 1}" for family, count in zip("MAN", (3, 9, 11), strict=True) for n in range(count)
    ]
    expected = {
        "A1": "100.000000000000 %",
        "A2": "2.00, 2.00, 1.00",
        "A6": "AMISC 0.01, 0.004, 0.001; MLC 0.01, 0.004, 0.001; the models 0.01, 0.004, 0.001",
        "A7": "1.20 and 0.75 times those floors",
        "A8": "10.0 % of runs, 50.0 % of work",
        "N1": "error 0.0001 with 81 points",
        "N3": "0.17 % of runs",
        "N8": "2: a & b; a & c",
        "N10": "4.00 %; 0 of 1000000 samples",
        "N11": "19, from the paper's own table",
    }
    assert {claim: ours[claim] for claim in expected} == expected


@pytest.mark.parametrize(("error", "text"), [("0.9e-12", "under 1e-12"), ("2e-12", "2e-12")])
def test_round_off_is_not_reported_digit_by_digit(error, text):
    results = changed(nozzle_results(), "curves", "output == 'mass'", "error", error)
    assert nozzle.mass_is_linear(results).ours == f"error {text} with 81 points"


def test_the_example_is_judged_by_its_finest_grids_and_largest_errors():
    rows = [(0, 2, 1, 0.5), (0, 1, -1, 0.7), (1, 1, 1, -0.4), (1, 0, -1, 0.6), (2, 0, 1, 0.8), (2, 2, 0, 0.0)]
    parts = pd.DataFrame(
        [
            (alpha, beta, coefficient, 2.0, 2 + share * error)
            for alpha, beta, coefficient, error in rows
            for share in (0, 1)
        ],
        columns=["alpha", "beta", "coefficient", "f", "interpolant"],
    )
    results = replace(method_results(), parts=parts, example=pd.DataFrame({"f": [2.0, 2.0], "misc": [2.1, 1.7]}))
    assert method.sample_counts(results) == ("5, 3, 1 samples", True)
    assert method.beats_its_parts(results) == ("largest error 0.3; of its best part 0.4", True)


def test_the_default_config_gets_a_verdict_on_every_claim(tmp_path):
    config = load_config(read_yaml(project_root() / "config/config.yaml"))
    settings, variables = config.nozzle, str(project_root() / "config/nozzle/variables.csv")

    def saved(results):
        tables = {name: table for name, table in vars(results).items() if isinstance(table, pd.DataFrame)}
        for name, table in tables.items():
            table.to_csv(tmp_path / name, index=False)
        return {name: str(tmp_path / name) for name in tables}

    parts = [str(tmp_path / family) for family in FAMILIES]
    method.judge(True, csv=parts[0], **saved(method_results()))
    advection.judge(True, config.advection_diffusion, parts[1], **saved(advection_results()))
    sizes = settings.finest, settings.max_work, settings.validation.samples
    nozzle.judge(True, "made up", *sizes, variables, parts[2], **saved(nozzle_results()))
    join(parts, str(tmp_path / "claims.csv"))
    assert pd.read_csv(tmp_path / "claims.csv")["verdict"].tolist() == ["reproduced"] * 23


def test_orders_are_taken_where_the_other_axes_are_finest():
    coarse = "(alpha1 < 3) * 1 + (alpha2 < 3) * 1 + (alpha3 < 3) * 1 > 1"
    assert (
        verdict("A2", changed(advection_results(), "grid", coarse, "mean", "alpha1 + alpha2 + alpha3")) == "reproduced"
    )


def test_the_dominant_input_is_the_largest_of_many():
    results = nozzle_results()
    lesser = results.sobol.query("inputs == 'other'").assign(inputs="third", sobol_index=0.001)
    assert verdict("N4", replace(results, sobol=pd.concat([results.sobol, lesser]))) == "reproduced"
