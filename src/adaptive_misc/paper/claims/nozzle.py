"""Claims N1 to N11, about the nozzle."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from adaptive_misc.files import read_variables
from adaptive_misc.models.nozzle.inputs import Inputs
from adaptive_misc.models.nozzle.problem import DOMINANT_INPUTS
from adaptive_misc.paper.claims.curves import work_to_reach
from adaptive_misc.paper.claims.verdicts import MIN_VALIDATION_SAMPLES, Claim, Finding, Need, at_least, judged, listed
from adaptive_misc.pipeline.sheets import read_csv, write_csv

LOAD_LAYER, THERMAL_LAYER = "load_layer_temperature_ratio", "thermal_layer_failure"
FINEST, FULL_WORK, INPUTS = (2, 4), 3400.0, 40  # the paper's
MASS_POINTS = 81


@dataclass(frozen=True)
class Results:
    curves: pd.DataFrame  # every step of both builds
    profile: pd.DataFrame  # Figure 13
    summary: pd.DataFrame  # of the samples behind Figure 14
    sobol: pd.DataFrame  # Figure 15
    cost: pd.DataFrame  # Table 1
    # The settings, by default the paper's.
    finest: tuple[int, int] = FINEST
    max_work: float = FULL_WORK
    validation_samples: int = 500
    inputs: int = INPUTS
    left_out: tuple[str, ...] = ()  # of the inputs that affect an output

    def curve(self, build: str, output: str) -> pd.DataFrame:
        return self.curves[(self.curves["build"] == build) & (self.curves["output"] == output)]

    def leading_input(self, output: str) -> pd.Series:
        rows = self.sobol[(self.sobol["output"] == output) & (self.sobol["order"] == 1)]
        return rows.sort_values("sobol_index").iloc[-1]

    def of(self, output: str, column: str) -> float:
        return float(self.summary.set_index("output").loc[output, column])


def all_inputs(results: Results) -> str | None:
    return f"the paper's {INPUTS} inputs, not {results.inputs}" if results.inputs != INPUTS else None


def inputs_that_matter(results: Results) -> str | None:
    if not results.left_out:
        return None
    names = ", ".join(results.left_out[:3]) + (", ..." if len(results.left_out) > 3 else "")
    return f"all {len(Inputs._fields)} inputs that affect the outputs, and {len(results.left_out)} are fixed ({names})"


def all_levels(results: Results) -> str | None:
    return f"all levels up to {list(FINEST)}, not finest = {list(results.finest)}" if results.finest != FINEST else None


def full_work(results: Results) -> str | None:
    return at_least(FULL_WORK, results.max_work, "max_work")


def full_work_if_near(output: str, results: Results) -> str | None:
    """A small build can put a main index a few hundredths too low."""
    return full_work(results) if 0.85 < results.leading_input(output)["sobol_index"] <= 0.9 else None


def validation(results: Results) -> str | None:
    return at_least(MIN_VALIDATION_SAMPLES, results.validation_samples, "validation.samples")


def samples(count: int) -> Need[Results]:
    return lambda results: at_least(count, results.of(THERMAL_LAYER, "samples"), "densities.samples")


def mass_is_linear(results: Results) -> Finding:
    curve = results.curve("single", "mass")
    within = curve[curve["evaluations"] <= MASS_POINTS]
    step = within.iloc[-1] if len(within) else curve.iloc[0]
    error = "under 1e-12" if step["error"] < 1e-12 else f"{step['error']:.2g}"
    return Finding(f"error {error} with {step['evaluations']} points", len(within) > 0 and step["error"] < 1e-3)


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
    top = results.leading_input(output)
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


def _dominant(id: str, output: str, name: str) -> Claim[Results]:
    criterion, expected = "the paper's input, main index over 0.9", DOMINANT_INPUTS[output]
    return Claim(
        id,
        f"The dominant input of {name}",
        f"{expected}, over 0.9",
        criterion,
        partial(dominant_input, output, expected),
        needs=[inputs_that_matter],
        needs_to_differ=[partial(full_work_if_near, output)],
    )


CLAIMS = (
    Claim(
        "N1",
        "81 points represent mass",
        "accurate with 81 points",
        "error below 1e-3",
        mass_is_linear,
        needs=[all_inputs, inputs_that_matter, validation],
    ),
    Claim(
        "N2",
        "AMISC is up to ten times cheaper",
        "work ratio about 10",
        "work ratio of at least 8 at some error, for some output",
        ten_times_cheaper,
        needs=[all_levels, inputs_that_matter, validation],
        needs_to_differ=[full_work],
    ),
    Claim(
        "N3",
        "Flow and structure are hardly ever refined together",
        "one run",
        "under 1 % of runs",
        seldom_both,
        needs=[all_levels, inputs_that_matter, full_work],
    ),
    _dominant("N4", "mass", "mass"),
    _dominant("N5", "thrust", "thrust"),
    _dominant("N6", LOAD_LAYER, "the load-layer temperature ratio"),
    _dominant("N7", THERMAL_LAYER, "the thermal-layer failure criterion"),
    Claim(
        "N8",
        "Only two interactions count",
        "2",
        "two in Figure 15's set",
        two_interactions,
        needs=[inputs_that_matter, full_work],
    ),
    Claim(
        "N9",
        "Mass and thrust look uniform",
        "both look uniform",
        "Kolmogorov distance to the uniform of equal mean and variance below 0.05",
        look_uniform,
        needs=[inputs_that_matter, samples(10**4)],  # sampling alone then gives a distance of about 0.01
    ),
    Claim(
        "N10",
        "Small chance of load-layer failure, none in the thermal layer",
        "small; none",
        "between 0 and 10 %; no sample in 10^6",
        chance_of_failure,
        needs=[inputs_that_matter, samples(10**6)],
    ),
    Claim(
        "N11",
        "Models differ in cost by a factor of 20",
        "20",
        "Table 1's published ratio within 25 %",
        cost_ratio,
        needs=[all_levels],
    ),
)


def judge(
    verdicts: bool,
    backend: str,
    finest: tuple[int, int],
    max_work: float,
    validation_samples: int,
    variables: str,
    csv: str,
    **files: str,
) -> None:
    names = list(read_variables(variables))
    results = Results(
        **{name: read_csv(path) for name, path in files.items()},
        finest=finest,
        max_work=max_work,
        validation_samples=validation_samples,
        inputs=len(names),
        left_out=tuple(name for name in Inputs._fields if name not in names),
    )
    write_csv(judged(CLAIMS, results, backend, verdicts), csv)
