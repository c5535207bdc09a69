"""Claims N1 to N11, about the nozzle."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from adaptive_misc.paper.claims.curves import work_to_reach
from adaptive_misc.paper.claims.verdicts import Claim, Finding, judged, listed
from adaptive_misc.pipeline.sheets import read_csv, write_csv

LOAD_LAYER, THERMAL_LAYER = "load_layer_temperature_ratio", "thermal_layer_failure"


@dataclass(frozen=True)
class Results:
    curves: pd.DataFrame  # every step of both builds
    profile: pd.DataFrame  # Figure 13
    summary: pd.DataFrame  # of the samples behind Figure 14
    sobol: pd.DataFrame  # Figure 15
    cost: pd.DataFrame  # Table 1

    def curve(self, build: str, output: str) -> pd.DataFrame:
        return self.curves[(self.curves["build"] == build) & (self.curves["output"] == output)]

    def of(self, output: str, column: str) -> float:
        return float(self.summary.set_index("output").loc[output, column])


def mass_is_linear(results: Results) -> Finding:
    first = results.curve("single", "mass").iloc[0]
    error = "under 1e-12" if first["error"] < 1e-12 else f"{first['error']:.2g}"
    return Finding(f"error {error} with {first['evaluations']} points", first["error"] < 1e-3)


def ten_times_cheaper(results: Results) -> Finding:
    best, where = 0.0, "no error that both reach"
    for output in results.curves["output"].unique():
        single, amisc = results.curve("single", output), results.curve("amisc", output)
        errors = np.union1d(single["error"], amisc["error"])
        ratios = np.nan_to_num(work_to_reach(single, errors) / work_to_reach(amisc, errors))
        if ratios.max() > best:
            best, where = ratios.max(), f"{output}, error {errors[np.argmax(ratios)]:.2g}"
    return Finding(f"work ratio {best:.3g} ({where})", best >= 8)


def seldom_both(results: Results) -> Finding:
    profile = results.profile
    both = profile["model"].map(lambda model: min(map(int, model.strip("()").split(","))) > 0)
    share = profile.loc[both, "runs"].sum() / profile["runs"].sum()
    return Finding(f"{100 * share:.2f} % of runs", share < 0.01)


def dominant_input(output: str, expected: str, results: Results) -> Finding:
    rows = results.sobol[(results.sobol["output"] == output) & (results.sobol["order"] == 1)]
    top = rows.sort_values("sobol_index").iloc[-1]
    return Finding(f"{top['inputs']}, {top['sobol_index']:.3f}", top["inputs"] == expected and top["sobol_index"] > 0.9)


def two_interactions(results: Results) -> Finding:
    groups = results.sobol.loc[results.sobol["order"] > 1, "inputs"].unique()
    return Finding(f"{len(groups)}: {'; '.join(groups) or 'none'}", len(groups) == 2)


def look_uniform(results: Results) -> Finding:
    distances = [results.of(output, "distance_to_uniform") for output in ("mass", "thrust")]
    return Finding(f"distances {listed(distances, '.2g')}", max(distances) < 0.05)


def chance_of_failure(results: Results) -> Finding:
    load, thermal = (results.of(output, "share_above_one") for output in (LOAD_LAYER, THERMAL_LAYER))
    samples = results.of(THERMAL_LAYER, "samples")
    return Finding(
        f"{100 * load:.2f} %; {thermal * samples:.0f} of {samples:.0f} samples", 0 < load < 0.1 and thermal == 0
    )


def cost_ratio(results: Results) -> Finding:
    seconds = results.cost["paper_seconds"]
    ratio = seconds.max() / seconds.min()
    return Finding(f"{ratio:.3g}, from the paper's own table", abs(ratio / 20 - 1) <= 0.25)


def _dominant(id: str, output: str, name: str, expected: str) -> Claim:
    criterion = "the paper's input, main index over 0.9"
    return Claim(
        id,
        f"The dominant input of {name}",
        f"{expected}, over 0.9",
        criterion,
        partial(dominant_input, output, expected),
    )


CLAIMS = (
    Claim("N1", "81 points represent mass", "accurate with 81 points", "error below 1e-3", mass_is_linear),
    Claim(
        "N2",
        "AMISC is up to ten times cheaper",
        "work ratio about 10",
        "work ratio of at least 8 at some error, for some output",
        ten_times_cheaper,
    ),
    Claim("N3", "Flow and structure are hardly ever refined together", "one run", "under 1 % of runs", seldom_both),
    _dominant("N4", "mass", "mass", "cmc_density"),
    _dominant("N5", "thrust", "thrust", "inlet_stagnation_pressure"),
    _dominant("N6", LOAD_LAYER, "the load-layer temperature ratio", "heat_transfer_coefficient"),
    _dominant("N7", THERMAL_LAYER, "the thermal-layer failure criterion", "cmc_failure_strain"),
    Claim("N8", "Only two interactions count", "2", "two in Figure 15's set", two_interactions),
    Claim(
        "N9",
        "Mass and thrust look uniform",
        "both look uniform",
        "Kolmogorov distance to the uniform of equal mean and variance below 0.05",
        look_uniform,
    ),
    Claim(
        "N10",
        "Small chance of load-layer failure, none in the thermal layer",
        "small; none",
        "between 0 and 10 %; no sample in 10^6",
        chance_of_failure,
    ),
    Claim("N11", "Models differ in cost by a factor of 20", "20", "Table 1's published ratio within 25 %", cost_ratio),
)


def judge(verdicts: bool, backend: str, csv: str, **files: str) -> None:
    results = Results(**{name: read_csv(path) for name, path in files.items()})
    write_csv(judged(CLAIMS, results, backend, verdicts), csv)
