"""Made-up results, and changes to them on either side of each criterion's bounds."""

import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest

from adaptive_misc.models.nozzle.inputs import Inputs
from adaptive_misc.models.nozzle.problem import DOMINANT_INPUTS, OUTPUTS
from adaptive_misc.paper.claims import advection, method, nozzle
from adaptive_misc.paper.claims.curves import Curve
from adaptive_misc.paper.claims.nozzle import LOAD_LAYER, THERMAL_LAYER
from adaptive_misc.paper.settings import load_config
from adaptive_misc.resources import project_root

FLOORS = {3: 1e-2, 4: 4e-3, 5: 1e-3}
CLAIMS = {"M": method.CLAIMS, "A": advection.CLAIMS, "N": nozzle.CLAIMS}


def curve(build, output, slowness, floor, first, last):
    """The error is slowness / work, until it meets the floor."""
    work = np.geomspace(first, last, 3000)
    columns = {"evaluations": 81 + np.arange(3000), "work": work, "error": np.maximum(slowness / work, floor)}
    return pd.DataFrame({"build": build, "output": output, **columns})


def method_tables():
    d, levels = np.array([2, 5, 10, 20, 40]), list(itertools.product(range(3), repeat=2))
    coefficients = {(0, 2): 1, (1, 1): 1, (2, 0): 1, (0, 1): -1, (1, 0): -1}
    parts = pd.DataFrame(
        [(*each, coefficients.get(each, 0)) for each in levels], columns=["alpha", "beta", "coefficient"]
    )
    point = {"kind": "surface", "z1": 0.0, "z2": 0.0}
    steps = [(3, 2, 0), *[(3, 0, 2), (3, 1, 1)] * 2, (4, 2, 0), *[(4, 1, 1)] * 2, *[(4, 0, 3)] * 4]
    return {
        "growth": pd.DataFrame({"sparse_grid": 2 * d**2 + 2 * d + 1, "tensor_grid": 5.0**d}),
        "grids": pd.DataFrame({"panel": ["function", "tensor", "sparse"], "value": [2.0, 2.1, 1.9], **point}),
        "spaces": parts.assign(panel=[f"({a},{b})" for a, b in levels], value=2.0 + parts["coefficient"], **point),
        "example": pd.DataFrame({"f": [0.0], "misc": 0.1, "discrepancy_1": -0.3, "discrepancy_2": 0.1}),
        "parts": parts.assign(f=0.0, model_value=0.1, interpolant=0.7 - 0.2 * parts["beta"]),
        "steps": pd.DataFrame(steps, columns=["step", "alpha", "beta"]).assign(set="active"),
    }


def advection_tables():
    grid = pd.DataFrame(itertools.product(range(6), repeat=3), columns=advection.AXES)
    mean = 2 * 4.0 ** -grid["alpha1"] + 4.0 ** -grid["alpha2"] + 2.0 ** -grid["alpha3"]
    builds = [("amisc-steep", 4, 0.5), ("mlc-steep", 4, 4), ("mlc-time", 4, 8)]
    for k in FLOORS:
        builds += [
            (f"amisc-{k}", k, 1),
            (f"mlc-{k}", k, 2 ** (k - 2)),
            (f"single-{k}", k, 500),
            (f"model-{k}", k, 1e-9),
        ]
    curves = [
        curve(name, "qoi", 1e-3 * slow, FLOORS[k], max(5e-3 * slow, 1e-3), 1e4).assign(k=k) for name, k, slow in builds
    ]
    return {
        "curves": pd.concat(curves, ignore_index=True),
        "energy": pd.DataFrame({"term": [*range(1, 13)], "energy": [0.1] * 10 + [4e-10, 0]}),
        "grid": grid.assign(mean=mean, error=mean),
        "early": pd.DataFrame({"model": ["(3,3,3)", "(4,1,1)"], "runs": [95.0, 5], "work": [9.0, 1]}),
        "late": pd.DataFrame({"model": ["(1,3,1)", "(1,1,4)"], "runs": [90.0, 10], "work": [1.0, 1]}),
    }


def nozzle_tables():
    shapes = [(1e-3, 1e-9, 1e-6), (1e-3, 4e-3, 1e-7), (0.2, 2, 0), (4, 40, 0)]
    curves = []
    for output, (amisc, single, floor) in zip(OUTPUTS, shapes, strict=True):
        curves += [curve("amisc", output, amisc, floor, 1, 1e6), curve("single", output, single, floor, 10, 1e6)]
    sobol = [(name, 1, output, 0.95) for output, name in DOMINANT_INPUTS.items()]
    sobol += [(name, 1, output, index) for output in OUTPUTS for name, index in (("other", 0.04), ("third", 0.001))]
    sobol += [("a & b", 2, "mass", 0.01), ("a & c", 2, "mass", 0.01)]
    summary = {
        "output": OUTPUTS,
        "share_above_one": [1, 1, 0.04, 0],
        "distance_to_uniform": 0.01,
        "quantile_0.01": 0.0,
        "quantile_0.5": [100, 1e4, 0.4, 0.3],
        "quantile_0.99": 1.0,
        "linear_share": 1.0,
        "main_share": 1.0,
        "high_order_share": 0.0,
        "correlation_with_dominant_input": 1.0,
    }
    centre = [(0, 0, 1, 1, 1, 1), (2, 0, 1.02, 0.98, 1.005, 1.005), (0, 4, 1.01, 1.01, 0.98, 1.02)]
    names = [*Inputs._fields, *(f"inert{n}" for n in range(23))]
    return {
        "curves": pd.concat(curves, ignore_index=True),
        "inputs": pd.DataFrame({"name": names, "low": 10.0, "high": [20.0] + [1.0] * 39}),
        "layers": pd.DataFrame({"number": [0, 1, 2], "volume": [2.0, 1, 1]}),
        "profile": pd.DataFrame({"model": ["(0,0)", "(0,4)", "(2,0)", "(1,1)"], "runs": [400, 100, 100, 1]}),
        "summary": pd.DataFrame(summary),
        "sobol": pd.DataFrame(sobol, columns=["inputs", "order", "output", "sobol_index"]),
        "cost": pd.DataFrame({"paper_seconds": [10.0, 190.0]}),
        "centre": pd.DataFrame(centre, columns=["alpha1", "alpha2", *OUTPUTS]),
    }


TABLES = {"M": method_tables(), "A": advection_tables(), "N": nozzle_tables()}
defaults = cache(lambda: load_config({}))


def sample(curves):
    columns = ("evaluations", "work", "error")
    return {key: Curve(*(rows[c].to_numpy() for c in columns)) for key, rows in curves.groupby(["build", "output"])}


def results(family, tables=None, settings=None, more_samples=()):
    tables = TABLES[family] | (tables or {})
    if family == "M":
        return method.Results(**tables)
    section = "advection_diffusion" if family == "A" else "nozzle"
    config = getattr(load_config({section: settings}) if settings else defaults(), section)
    samples = [sample(each) for each in (tables.pop("curves"), *more_samples)]
    if family == "A":
        return advection.Results(config, samples, **tables)
    ranges = {name: (low, high) for name, low, high in tables.pop("inputs").itertuples(index=False)}
    return nozzle.Results(config, samples, ranges, tables.pop("layers")["volume"].to_numpy(), **tables)


def changed(family, name, rows, column, value):
    table = TABLES[family][name].copy()
    table[column] = table[column].mask(table.eval(rows), table.eval(value))
    return {name: table}


def outcome(claim, *arguments, **options):
    return CLAIMS[claim[0]][claim].outcome(results(claim[0], *arguments, **options))


def around(error):
    return f"{error} * 0.9 < error < {error} * 1.1"


def of(build, output):
    return f"build == '{build}' and output == '{output}'"


# The claim; the table, its rows and its column; then new values, as expressions, at which it just holds and just fails.
CHANGES = [
    ("M1", "growth", "sparse_grid == 3281", "sparse_grid", "3349", "3351"),
    ("M1", "growth", "sparse_grid == 61", "tensor_grid", "3149", "3151"),
    ("M2", "parts", "alpha == 0 and beta == 2", "coefficient", "1", "0"),
    ("M3", "example", "f == 0", "misc", "-0.29", "-0.31"),
    ("M3", "parts", "beta == 2 and alpha < 2", "interpolant", "0.11 * (alpha == 0)", "0.09"),
    ("M4", "grids", "panel == 'sparse'", "value", "1.851", "1.849"),
    ("M5", "spaces", "panel == '(1,1)'", "value", "2.151", "2.149"),
    ("M6", "spaces", "panel == '(0,0)'", "coefficient", "0", "1"),
    ("M7", "example", "f == 0", "discrepancy_2", "0.199", "0.201"),
    ("M8", "parts", "alpha == 0 and beta == 2", "interpolant", "0.49", "0.51"),
    ("M8", "parts", "alpha == 2 and beta == 2", "f", "-0.19", "-0.21"),
    ("M9", "parts", "alpha == 1 and beta == 1", "coefficient", "1", "0"),
    ("M10", "steps", "beta == 3", "alpha", "0", "1"),
    ("M10", "steps", "step == 3 and alpha == 1", "set", "'active'", "'accepted'"),
    ("A1", "energy", "term == 11", "energy", "4.4e-10", "4.6e-10"),
    ("A1", "energy", "term == 11", "energy", "3.6e-10", "3.4e-10"),
    ("A2", "grid", "alpha3 == 5", "mean", "mean + 0.003", "mean + 0.0032"),
    ("A2", "grid", "alpha2 == 5", "mean", "mean - 0.00031", "mean - 0.00033"),
    ("A2", "grid", "alpha1 == 5", "mean", "mean + 0.00056", "mean + 0.0006"),
    ("A2", "grid", "alpha3 == 3", "mean", "mean + (alpha1 < 5)", "mean + (alpha1 == 5)"),
    *(
        ("A3", "curves", f"build == 'single-5' and {around(e)}", "work", "work / 4.9", "work / 5.1")
        for e in (0.15, 0.02, 5e-3)
    ),
    ("A3", "curves", "build == 'amisc-5' and error < 6e-3", "error", "5e-3", "5.1e-3"),
    *(
        ("A4", "curves", f"build == 'mlc-5' and {around(e)}", "work", "work / 7.8", "work / 8.2")
        for e in (0.01, 7e-3, 2e-3)
    ),
    ("A5", "curves", "build == 'mlc-4'", "work", "work * 1.95", "work * 2.05"),
    ("A5", "curves", "build == 'mlc-4'", "work", "work / 1.95", "work / 2.05"),
    *(
        ("A6", "curves", f"build == '{method}-{k}' and work > 9e3", "error", f"error * {inside}", f"error * {outside}")
        for method, k in (("single", 5), ("amisc", 4), ("mlc", 3))
        for inside, outside in ((1.099, 1.101), (0.901, 0.899))
    ),
    ("A6", "curves", "k == 5", "error", "3.99e-3", "4e-3"),
    ("A7", "curves", "build == 'amisc-5' and evaluations == 500", "error", "1.49e-2", "1.51e-2"),
    ("A7", "curves", "build == 'amisc-5' and evaluations == 500", "error", "6.7e-3", "6.6e-3"),
    (
        "A7",
        "curves",
        "build == 'amisc-5' and evaluations >= 500",
        "error",
        "0.01 - 6.1e-3 * (evaluations == 2000)",
        "0.01",
    ),
    ("A8", "late", "runs == 10", "runs", "22", "23"),
    ("A8", "late", "runs == 10", "work", "0.34", "0.33"),
    ("A8", "early", "runs == 5", "runs", "6.7", "6.9"),
    ("A8", "early", "runs == 5", "work", "4.4", "4.6"),
    ("A9", "curves", "build == 'single-5'", "error", "error * 0.51", "error * 0.49"),
    ("A10", "curves", "build == 'single-5' and error < 1.2e-3", "work", "work / 4.9", "work / 5.1"),
    (
        "A10",
        "curves",
        "build == 'single-5'",
        "work",
        "work / (1 + 9 * (error < 1.09e-3))",
        "work / (1 + 9 * (error < 1.11e-3))",
    ),
    ("A11", "curves", "build == 'single-3'", "work", "work / 328", "work / 338"),
    *(("A12", "curves", f"build == '{m}-5' and work > 9e3", "error", "0.0199", "0.0201") for m in ("amisc", "single")),
    ("A13", "curves", "build == 'mlc-3'", "work", "work / 1.31", "work / 1.36"),
    ("A14", "curves", "build.str.startswith('mlc')", "work", "work / 8.2", "work / 7.8"),
    ("A15", "curves", "build.str.startswith('amisc')", "work", "work * 0.98 ** k", "work * 0.98 ** (k > 3)"),
    ("A16", "curves", "build == 'amisc-5' and 0.02 < error < 0.03", "work", "work * 1.48", "work * 1.52"),
    ("A17", "curves", "build == 'amisc-steep'", "work", "work * 1.97", "work * 2.03"),
    ("A17", "curves", "build == 'mlc-steep'", "work", "work / 1.97", "work / 2.03"),
    ("A18", "curves", "build == 'mlc-time'", "work", "work / 1.31", "work / 1.36"),
    ("A19", "grid", "alpha1 == 4", "error", "error - 0.0058", "error - 0.0059"),
    ("A19", "grid", "alpha2 == 4", "error", "error - 0.0029", "error - 0.003"),
    ("A20", "grid", "alpha1 == 5 and alpha3 == 0", "error", "0.943", "0.941"),
    ("A21", "grid", "alpha2 == 0", "error", "error + 0.99", "error + 1"),
    ("N1", "curves", f"{of('single', 'mass')} and evaluations == 81", "error", "0.99e-3", "1e-3"),
    ("N1", "curves", of("single", "mass"), "evaluations", "evaluations - 1", "evaluations + 1"),
    ("N2", "curves", "build == 'amisc'", "work", "work * 1.24", "work * 1.27"),
    ("N3", "profile", "model == '(1,1)'", "runs", "6", "7"),
    *(
        (f"N{n}", "sobol", f"inputs == '{name}'", "sobol_index", "0.901", "0.9")
        for n, name in enumerate(DOMINANT_INPUTS.values(), 4)
    ),
    ("N4", "sobol", "inputs == 'other'", "sobol_index", "0.94", "0.96"),
    ("N8", "sobol", "inputs == 'other'", "order", "1", "2"),
    ("N8", "sobol", "inputs == 'a & b'", "order", "3", "1"),
    *(("N9", "summary", f"output == '{name}'", "distance_to_uniform", "0.049", "0.05") for name in OUTPUTS[:2]),
    ("N10", "summary", "share_above_one == 0.04", "share_above_one", "0.099", "0.1"),
    ("N10", "summary", "share_above_one == 0.04", "share_above_one", "1e-6", "0"),
    ("N10", "summary", "share_above_one == 0", "share_above_one", "0", "1e-6"),
    ("N11", "cost", "paper_seconds == 190", "paper_seconds", "151", "149"),
    ("N11", "cost", "paper_seconds == 190", "paper_seconds", "249", "251"),
    ("N12", "curves", of("amisc", "thrust"), "work", "work * 2.6", "work * 2.7"),
    ("N12", "curves", of("amisc", THERMAL_LAYER), "work", "work * 6.6", "work * 6.8"),
    ("N13", "curves", f"{of('amisc', 'mass')} and work > 9e5", "error", "1.49e-6", "1.51e-6"),
    (
        "N13",
        "curves",
        "output == 'mass'",
        "error",
        "1e-15 + 1e-13 * (build == 'amisc')",
        "1e-15 + 1e-11 * (build == 'amisc')",
    ),
    ("N14", "curves", f"{of('amisc', 'mass')} and 290 < work < 310", "error", "9.9e-6", "1.01e-5"),
    ("N14", "curves", f"{of('amisc', 'mass')} and 290 < work < 310", "error", "1.01e-6", "0.99e-6"),
    ("N15", "curves", f"{of('amisc', 'mass')} and 9.9 < work <= 10", "error", "0.0099", "0.01"),
    *(
        ("N16", "curves", f"{of(b, 'thrust')} and work > 6e5", "error", "error / 1.49", "error / 1.51")
        for b in ("amisc", "single")
    ),
    ("N17", "curves", f"{of('amisc', THERMAL_LAYER)} and {around(1e-4)}", "work", "work * 9.8", "work * 10.2"),
    ("N18", "curves", f"{of('amisc', THERMAL_LAYER)} and error < 6e-5", "work", "work * 10.2", "work * 9.8"),
    ("N18", "curves", f"{of('amisc', THERMAL_LAYER)} and error < 5e-5", "error", "4.1e-5", "3.9e-5"),
    ("N19", "curves", of("amisc", THERMAL_LAYER), "error", "error * 1.48", "error * 1.52"),
    ("N20", "curves", of("amisc", LOAD_LAYER), "error", "error / 1.48", "error / 1.52"),
    *(("N21", "curves", of("amisc", name), "error", "1.99e-3", "2.02e-3") for name in OUTPUTS[:2]),
    ("N22", "curves", of("single", LOAD_LAYER), "error", "error * 13.3", "error * 13.4"),
    ("N22", "curves", of("amisc", "thrust"), "error", "1 * (work > 10 ** 5.43)", "1 * (work > 10 ** 5.37)"),
    ("N23", "curves", of("amisc", LOAD_LAYER), "work", "work * 2.45", "work * 2.55"),
    ("N23", "curves", of("single", "mass"), "work", "work * 3.1", "work * 3.25"),
    ("N24", "curves", "build == 'single'", "evaluations", "evaluations", "evaluations + 2"),
    *(("N25", "profile", f"model == '{model}'", "runs", "82", "81") for model in ("(2,0)", "(0,4)")),
    *(("N26", "centre", "alpha1 == 2", name, "0.991", "0.989") for name in OUTPUTS[2:]),
    *(("N27", "centre", "alpha1 == 2", name, "1.006", "1.004") for name in OUTPUTS[:2]),
    *(("N28", "centre", "alpha2 == 4", name, "1.011", "1.009") for name in OUTPUTS[2:]),
    *(("N29", "summary", f"output == '{name}'", "linear_share", "0.991", "0.989") for name in OUTPUTS[:2]),
    *(("N30", "summary", f"output == '{name}'", "quantile_0.5", "0.49", "0.5") for name in OUTPUTS[2:]),
    ("N31", "summary", "output == 'mass'", "quantile_0.5", "316", "317"),
    ("N32", "summary", "output == 'thrust'", "main_share", "0.991", "0.989"),
    ("N33", "summary", "output == 'thrust'", "high_order_share", "0.99e-3", "1e-3"),
    ("N33", "summary", "output == 'thrust'", "high_order_share", "2e-12", "1e-12"),
    ("N34", "summary", f"output == '{LOAD_LAYER}'", "correlation_with_dominant_input", "-0.1", "0.1"),
    ("N35", "layers", "number == 2", "volume", "1.99", "2"),
    *(("N36", "inputs", f"name == '{name}_density'", "high", "3.16", "3.17") for name in ("gr_bmi", "ti_hc")),
]


@pytest.mark.parametrize(("claim", "name", "rows", "column", "inside", "outside"), CHANGES)
def test_the_verdict_turns_at_the_criterions_bound(claim, name, rows, column, inside, outside):
    assert outcome(claim, changed(claim[0], name, rows, column, inside))[1] == "reproduced"
    assert outcome(claim, changed(claim[0], name, rows, column, outside))[1] == "differs"


def test_every_claim_has_such_a_test():
    assert {each[0] for each in CHANGES} == {id for claims in CLAIMS.values() for id in claims}


def test_a_verdict_that_depends_on_the_sample_is_marginal():
    low, lower = (changed("A", "curves", "build == 'single-5'", "error", f"error * {x}")["curves"] for x in (0.4, 0.2))
    assert outcome("A9", more_samples=[low, lower]) == (
        "error ratio 200 (40 to 200); holds on 1 of 3 samples",
        "marginal",
    )
    assert outcome("A9", {"curves": low}, more_samples=[TABLES["A"]["curves"]])[1] == "marginal"
    assert outcome("A9", {"curves": low}, more_samples=[lower]) == (
        "error ratio 80 (40 to 80); holds on 0 of 2 samples",
        "differs",
    )


def test_an_error_that_one_sample_never_reaches_is_said():
    stalled = changed("A", "curves", "build == 'mlc-time'", "error", "1")["curves"]
    assert "work ratio 2 (not always reached); holds on 1 of 2" in outcome("A18", more_samples=[stalled])[0]


def test_a8_fails_without_a_shift_to_fine_models():
    assert outcome("A8", {"early": TABLES["A"]["late"]}) == (
        "10 % of runs and 50 % of work, then 10 % and 50 %",
        "differs",
    )


@pytest.mark.parametrize(("error", "said"), [("0.9e-12", True), ("2e-12", False)])
def test_n1_says_when_it_cannot_fail(error, said):
    ours = outcome("N1", changed("N", "curves", "output == 'mass'", "error", error))[0]
    assert ("cannot fail" in ours, "error under 1e-12 with 81 points" in ours) == (said, said)


def test_slips_in_the_text_count_against_no_model():
    bases = pd.concat([CLAIMS[f].judged(results(f), "a model", True) for f in "AN"]).set_index("id")["basis"]
    assert list(bases.index[bases == "paper's text"]) == ["A1", "N11", "N36"]


def untested(family, *arguments, **options):
    claims = CLAIMS[family].judged(results(family, *arguments, **options), "made up", True).set_index("id")
    assert ((claims["verdict"] == "") == claims["ours"].str.startswith("not tested: it needs")).all()
    return claims.loc[claims["verdict"] == "", "ours"]


def ids(family, *spans):
    return [
        f"{family}{n}" for span in spans for n in (range(span[0], span[1] + 1) if isinstance(span, tuple) else [span])
    ]


def budgets(*kept):
    return {method: [works[n] for n in kept] for method, works in advection.FULL_WORK.items()}


@pytest.mark.parametrize(
    ("settings", "claims", "reason"),
    [
        ({"coarsest": 3}, ids("A", (3, 18)), "coarsest = 1, not 3"),
        ({"grid": {"finest": 4}}, ids("A", 2, (19, 21)), "grid.finest of at least 5, not 4"),
        ({"snapshots": [50, 2000]}, ids("A", 7, 8, 17, 18), "snapshots"),
        ({"finest": [4, 5], "max_work": budgets(1, 2)}, ids("A", (5, 7), 11, (13, 18)), "finest"),
        ({"finest": [3, 4], "max_work": budgets(0, 1)}, ids("A", (3, 18)), "finest"),
        ({"finest": [3, 4, 5, 6], "truth": 7, "max_work": budgets(0, 1, 2, 2)}, ids("A", 7, 8, 17, 18), "finest"),
        ({"validation": {"samples": 19}}, ids("A", (3, 7), (9, 18)), "validation.samples of at least 20, not 19"),
        ({"kappa": 0.5}, ["A12"], "kappa = 1, not 0.5"),
        ({"constants": {"correlation_length": 1}}, ["A1"], "correlation_length = 0.5, not 1"),
        ({"finest": [2, 3]}, ids("N", 2, 3, (11, 23), (25, 28)), "not finest = [2, 3]"),
        ({"max_work": 3399}, ids("N", 3, 8, 12, 13, (16, 18), 22, 23, 32, 33), "max_work of at least 3,400, not 3,399"),
        ({"validation": {"samples": 19}}, ids("N", 1, 2, (12, 23)), "validation.samples"),
        ({"densities": {"samples": 50}}, ids("N", 9, 10, (29, 31), 34), "densities.samples"),
        ({"densities": {"samples": 10**6 - 1}}, ["N10"], "densities.samples"),
    ],
)
def test_a_claim_that_the_settings_cannot_test_says_why(settings, claims, reason):
    reasons = untested(claims[0][0], settings=settings)
    assert list(reasons.index) == claims
    assert all(reason in each for each in reasons)


def test_claims_about_fixed_inputs_are_not_tested():
    inputs = TABLES["N"]["inputs"]
    assert list(untested("N", {"inputs": inputs[:17]}).index) == ids("N", 1, (12, 25))
    reasons = untested("N", {"inputs": inputs.drop([1, 2, 3, 4])})
    assert set(CLAIMS["N"]) - set(reasons.index) == {"N11", "N35", "N36"}
    assert "4 are fixed (cmc_poisson_ratio, cmc_thermal_conductivity, cmc_thermal_expansion, ...)" in reasons["N9"]


def test_a_short_budget_can_show_a_saving_but_cannot_refute_it():
    short = {"max_work": {"amisc": [3, 10, 0.05]}}
    ended = TABLES["A"]["curves"].query("build != 'amisc-5' or work < 0.05")
    assert outcome("A3", settings=short)[1] == "reproduced"
    expected = ("not tested: it needs max_work for amisc-5 of at least 30, not 0.05", "")
    assert outcome("A3", {"curves": ended}, short) == outcome("A3", settings=short, more_samples=[ended]) == expected
    assert outcome("A10", {"curves": ended}, short) == expected
    assert outcome("N2", changed("N", "curves", "build == 'amisc'", "work", "work * 2"), {"max_work": 2})[1] == ""


@pytest.mark.parametrize(("index", "expected"), [(0.85, "differs"), (0.86, ""), (0.9, ""), (0.91, "reproduced")])
def test_a_short_budget_cannot_refute_a_dominant_input_by_a_narrow_miss(index, expected):
    tables = changed("N", "sobol", "inputs == 'cmc_failure_strain'", "sobol_index", str(index))
    assert outcome("N7", tables, {"max_work": 50})[1] == expected


def test_without_verdicts_the_values_stay():
    claims = method.CLAIMS.judged(results("M"), "made up", verdicts=False)
    assert (set(claims["verdict"]), claims["ours"][1]) == ({""}, "5, 3, 1 samples")


def test_the_published_run_has_a_verdict_on_every_claim_as_it_is_worded_now():
    published = pd.read_csv(project_root() / "results/published/claims.csv").set_index("id")
    assert published["verdict"].isin(["reproduced", "marginal", "differs"]).all()
    assert dict(published["criterion"]) == {id: each.criterion for f in CLAIMS.values() for id, each in f.items()}
