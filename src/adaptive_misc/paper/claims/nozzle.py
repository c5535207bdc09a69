"""The claims N, about the nozzle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from adaptive_misc.aliases import Array
from adaptive_misc.files import read_variables
from adaptive_misc.models.nozzle.geometry import load_geometry
from adaptive_misc.models.nozzle.inputs import Inputs
from adaptive_misc.models.nozzle.problem import DOMINANT_INPUTS, OUTPUTS
from adaptive_misc.models.nozzle.wall.mass import layer_volumes
from adaptive_misc.paper.claims.curves import Curve, Sample, errors_between, saving, shared_errors
from adaptive_misc.paper.claims.pool import read_samples
from adaptive_misc.paper.claims.verdicts import (
    MIN_VALIDATION_SAMPLES,
    NEAR,
    PAPERS_TEXT,
    ROUND_OFF,
    Claims,
    Finding,
    Need,
    at_least,
    is_near,
    levels_of,
    on_each_sample,
)
from adaptive_misc.paper.departures import departures
from adaptive_misc.paper.nozzle.settings import NozzleSettings
from adaptive_misc.pipeline.sheets import read_csv, write_csv

MASS, THRUST, LOAD_LAYER, THERMAL_LAYER = OUTPUTS
FINEST, FULL_WORK, INPUTS = (2, 4), 3400.0, 40  # the paper's
FIRST_GRID = 81  # points


@dataclass(frozen=True)
class Results:
    settings: NozzleSettings
    samples: Sequence[Sample]
    ranges: Mapping[str, tuple[float, float]]  # of each input that is not fixed
    volumes: Array  # of the wall's layers, the thermal layer first
    profile: pd.DataFrame  # Figure 13
    summary: pd.DataFrame  # of the surrogate and the samples behind Figure 14
    sobol: pd.DataFrame  # Figure 15
    cost: pd.DataFrame  # Table 1
    centre: pd.DataFrame  # each model's outputs at the centre of the inputs

    def leading_input(self, output: str) -> pd.Series:
        rows = self.sobol[(self.sobol["output"] == output) & (self.sobol["order"] == 1)]
        return rows.sort_values("sobol_index").iloc[-1]

    def of(self, column: str, *outputs: str) -> Array:
        return self.summary.set_index("output").loc[list(outputs or OUTPUTS), column].to_numpy(float)

    def effects(self, alpha: tuple[int, int]) -> Array:
        """The change of each output (4,), in percent, from the coarsest model to `alpha`."""
        values = self.centre.set_index(["alpha1", "alpha2"])[list(OUTPUTS)]
        return 100 * np.abs(np.asarray(values.loc[alpha]) / np.asarray(values.loc[(0, 0)]) - 1)


def pair(sample: Sample, output: str) -> tuple[Curve, Curve]:
    return sample["single", output], sample["amisc", output]


def typical_saving(sample: Sample, output: str) -> float:
    """The median work ratio, over errors spread evenly on a log scale through those that both builds pass."""
    curves = pair(sample, output)
    largest, least = np.maximum(shared_errors(*curves), ROUND_OFF)
    errors = np.geomspace(largest, least, 103)[1:-1]
    return float(np.median(saving(*curves, errors)))


def all_inputs(results: Results) -> str | None:
    return f"the paper's {INPUTS} inputs, not {len(results.ranges)}" if len(results.ranges) != INPUTS else None


def inputs_that_matter(results: Results) -> str | None:
    if not (fixed := [name for name in Inputs._fields if name not in results.ranges]):
        return None
    names = ", ".join(fixed[:3]) + (", ..." if len(fixed) > 3 else "")
    return f"all {len(Inputs._fields)} inputs that affect the outputs, and {len(fixed)} are fixed ({names})"


def papers_inputs(results: Results) -> str | None:
    return "the released variable table" if departures(results.settings, "variables") else None


def all_levels(results: Results) -> str | None:
    finest = results.settings.finest
    return f"all levels up to {list(FINEST)}, not finest = {list(finest)}" if finest != FINEST else None


def work(needed: float = FULL_WORK) -> Need[Results]:
    return lambda results: at_least(needed, results.settings.max_work, "max_work")


def full_work_if_near(output: str, results: Results) -> str | None:
    """A small build can put a main index a few hundredths too low."""
    return work()(results) if 0.85 < results.leading_input(output)["sobol_index"] <= 0.9 else None


def validation(results: Results) -> str | None:
    return at_least(MIN_VALIDATION_SAMPLES, results.settings.validation.samples, "validation.samples")


def draws(count: int) -> Need[Results]:
    return lambda results: at_least(count, results.settings.densities.samples, "densities.samples")


CURVES = [all_levels, inputs_that_matter, validation]
FULL_CURVES = [*CURVES, all_inputs, work()]
AT_WORK_100 = [*CURVES, all_inputs, work(100)]
DENSITIES = [inputs_that_matter, draws(10**4)]  # sampling alone then moves a distribution function by about 0.01

CLAIMS = Claims[Results]()


@CLAIMS.add(
    "N1",
    "81 points represent mass",
    "accurate with 81 points",
    "error below 1e-3",
    "figure_12",
    [all_inputs, inputs_that_matter, validation],
)
@on_each_sample
def mass_is_linear(sample: Sample) -> Finding:
    curve = sample["single", MASS]
    step = max(0, int(np.searchsorted(curve.evaluations, FIRST_GRID, "right")) - 1)
    error, points = curve.error[step], curve.evaluations[step]
    remark = " (this mass is exactly linear, so the check cannot fail)" if error < ROUND_OFF else ""
    return Finding(points <= FIRST_GRID and error < 1e-3, "error {} with {} points" + remark, [error, points])


@CLAIMS.add(
    "N2",
    "AMISC is up to ten times cheaper",
    "work ratio about 10",
    "work ratio of at least 8 at some error, for some output",
    "figure_12",
    CURVES,
    [work()],
)
@on_each_sample
def ten_times_cheaper(sample: Sample) -> Finding:
    pairs = [pair(sample, output) for output in OUTPUTS]
    best = max(saving(*each, errors_between(*shared_errors(*each), *each)).max() for each in pairs)
    return Finding(best >= 8, "work ratio {}", best)


@CLAIMS.add(
    "N3",
    "Flow and structure are hardly ever refined together",
    "one run",
    "under 1 % of runs",
    "figure_13",
    [all_levels, inputs_that_matter, work()],
)
def seldom_both(results: Results) -> Finding:
    runs = results.profile["runs"]
    share = 100 * runs[levels_of(results.profile).min(axis=1) > 0].sum() / runs.sum()
    return Finding(share < 1, "{} % of runs", share)


def dominant_input(output: str, results: Results) -> Finding:
    name, index = results.leading_input(output)[["inputs", "sobol_index"]]
    return Finding(name == DOMINANT_INPUTS[output] and index > 0.9, f"{name}, {index:.3f}")


_NAMES = ("mass", "thrust", "the load-layer temperature ratio", "the thermal-layer failure criterion")
for _number, (_output, _name) in enumerate(zip(OUTPUTS, _NAMES, strict=True), 4):
    CLAIMS.add(
        f"N{_number}",
        f"The dominant input of {_name}",
        f"{DOMINANT_INPUTS[_output]}, over 0.9",
        "the paper's input, main index over 0.9",
        "figure_15",
        [inputs_that_matter],
        [partial(full_work_if_near, _output)],
    )(partial(dominant_input, _output))


@CLAIMS.add(
    "N8", "Only two interactions count", "2", "two in Figure 15's set", "figure_15", [inputs_that_matter, work()]
)
def two_interactions(results: Results) -> Finding:
    groups = results.sobol.loc[results.sobol["order"] > 1, "inputs"].unique()
    return Finding(len(groups) == 2, f"{len(groups)}: {'; '.join(groups) or 'none'}")


@CLAIMS.add(
    "N9",
    "Mass and thrust look uniform",
    "both look uniform",
    "Kolmogorov distance to the uniform of equal mean and variance below 0.05",
    "figure_14",
    DENSITIES,
)
def look_uniform(results: Results) -> Finding:
    distances = results.of("distance_to_uniform", MASS, THRUST)
    return Finding(distances.max() < 0.05, "distances {}, {}", distances)


@CLAIMS.add(
    "N10",
    "Small chance of load-layer failure, none in the thermal layer",
    "small; none",
    "between 0 and 10 %; no sample in 10^6",
    "figure_14",
    [inputs_that_matter, draws(10**6)],
)
def chance_of_failure(results: Results) -> Finding:
    (load, thermal), count = (
        results.of("share_above_one", LOAD_LAYER, THERMAL_LAYER),
        results.settings.densities.samples,
    )
    return Finding(0 < load < 0.1 and thermal == 0, f"{100 * load:.2f} %; {thermal * count:,.0f} of {count:,} samples")


@CLAIMS.add(
    "N11",
    "Models differ in cost by a factor of 20",
    "20",
    "Table 1's published ratio within 25 %",
    "table_1",
    [all_levels],
    basis=PAPERS_TEXT,
)
def cost_ratio(results: Results) -> Finding:
    ratio = results.cost["paper_seconds"].max() / results.cost["paper_seconds"].min()
    return Finding(abs(ratio / 20 - 1) <= 0.25, "{}, from the paper's own table", ratio)


@CLAIMS.add(
    "N12",
    "Apart from mass, AMISC reaches the same accuracy for a fraction of the work",
    "a fraction",
    "median work ratio over 1.5, for thrust, load layer and thermal layer",
    "figure_12",
    FULL_CURVES,
)
@on_each_sample
def cheaper_but_for_mass(sample: Sample) -> Finding:
    ratios = [typical_saving(sample, output) for output in OUTPUTS[1:]]
    return Finding(min(ratios) > NEAR, "work ratios {}, {}, {}", ratios)


@CLAIMS.add(
    "N13",
    "Both builds end at the same error in mass",
    "the same error",
    "within a factor of 1.5",
    "figure_12",
    FULL_CURVES,
)
@on_each_sample
def same_mass_error(sample: Sample) -> Finding:
    single, amisc = (curve.error[-1] for curve in pair(sample, MASS))
    return Finding(
        is_near(max(amisc, ROUND_OFF), max(single, ROUND_OFF)), "AMISC {}; single fidelity {}", [amisc, single]
    )


@CLAIMS.add(
    "N14",
    "At moderate work AMISC is a little less accurate in mass",
    "a little, up to work 600",
    "at work 300, a larger error by a factor under 10",
    "figure_12",
    [*CURVES, all_inputs, work(300)],
)
@on_each_sample
def mass_lags(sample: Sample) -> Finding:
    single, amisc = (float(curve.error_at(300)) for curve in pair(sample, MASS))
    return Finding(single < amisc < 10 * single, "AMISC {}; single fidelity {}", [amisc, single])


@CLAIMS.add(
    "N15",
    "AMISC gives a fair approximation of mass for less work than ten runs",
    "fairly accurate",
    "error below 1e-2 at work 10",
    "figure_12",
    [*CURVES, all_inputs, work(10)],
)
@on_each_sample
def early_mass(sample: Sample) -> Finding:
    error = float(sample["amisc", MASS].error_at(10))
    return Finding(error < 1e-2, "error {}", error)


@CLAIMS.add(
    "N16",
    "The error in thrust levels off, at the flow solver's tolerance",
    "a noisy floor",
    "in both builds, the second half of the work lowers the least error by a factor under 1.5",
    "figure_12",
    FULL_CURVES,
)
@on_each_sample
def thrust_saturates(sample: Sample) -> Finding:
    falls = [c.best[np.searchsorted(c.work, c.work[-1] / 2)] / c.best[-1] for c in pair(sample, THRUST)]
    return Finding(max(falls) < NEAR, "factors {} for single fidelity and {} for AMISC", falls)


@CLAIMS.add(
    "N17",
    "For the thermal layer, AMISC is cheaper down to an error of 1e-4",
    "cheaper",
    "less work at every error down to 1e-4",
    "figure_12",
    FULL_CURVES,
)
@on_each_sample
def thermal_is_cheaper(sample: Sample) -> Finding:
    curves = pair(sample, THERMAL_LAYER)
    least = saving(*curves, errors_between(shared_errors(*curves)[0], 1e-4, *curves)).min()
    return Finding(least > 1, "least work ratio {}", least)


@CLAIMS.add(
    "N18",
    "For the thermal layer, single fidelity is cheaper beyond 1e-4",
    "the curves cross",
    "at some error below 1e-4, single fidelity needs less work or AMISC does not get there",
    "figure_12",
    FULL_CURVES,
)
@on_each_sample
def thermal_crosses(sample: Sample) -> Finding:
    single, amisc = pair(sample, THERMAL_LAYER)
    errors = errors_between(1e-4, min(1e-4, single.best[-1]), single, amisc)
    least = (single.work_to_reach(errors) / np.nan_to_num(amisc.work_to_reach(errors), nan=np.inf)).min()
    return Finding(least < 1, "least work ratio {}", least)


def error_at_100(output: str, papers: float, sample: Sample) -> Finding:
    error = float(sample["amisc", output].error_at(100))
    return Finding(is_near(error, papers), "error {}", error)


for _id, _output, _name, _error in (("N19", THERMAL_LAYER, "thermal", "4e-2"), ("N20", LOAD_LAYER, "load", "2e-3")):
    CLAIMS.add(
        _id,
        f"At work 100, AMISC's error for the {_name} layer is about {_error}",
        _error,
        "within a factor of 1.5",
        "figure_12",
        AT_WORK_100,
    )(on_each_sample(partial(error_at_100, _output, float(_error))))


@CLAIMS.add(
    "N21",
    "At work 100, AMISC's errors in mass and thrust are smaller still",
    "smaller",
    "both below those of both layers",
    "figure_12",
    AT_WORK_100,
)
@on_each_sample
def mass_and_thrust_lead(sample: Sample) -> Finding:
    errors = np.array([sample["amisc", output].error_at(100) for output in OUTPUTS])
    return Finding(errors[:2].max() < errors[2:].min(), "errors {}, {}", errors[:2])


@CLAIMS.add(
    "N22",
    "The thermal layer's error is by far the largest throughout",
    "much the largest",
    "over 1.5 times each other error, on 90 % of each build's range of log work",
    "figure_12",
    FULL_CURVES,
)
@on_each_sample
def thermal_dominates(sample: Sample) -> Finding:
    shares = []
    for build in ("amisc", "single"):
        first, last = sample[build, MASS].work[[0, -1]]
        spent = np.geomspace(first, last, 100)
        *others, thermal = (sample[build, output].error_at(spent) for output in OUTPUTS)
        shares.append(np.count_nonzero(thermal > NEAR * np.max(others, axis=0)))
    return Finding(min(shares) >= 90, "on {} % for AMISC and {} % for single fidelity", shares)


@CLAIMS.add(
    "N23",
    "The savings are larger for the nonlinear outputs, and absent for the linear one (conclusions)",
    "larger; none",
    "median work ratio of each layer above that of thrust; that of mass at most 1",
    "figure_12",
    FULL_CURVES,
)
@on_each_sample
def nonlinear_outputs_gain(sample: Sample) -> Finding:
    ratios = [typical_saving(sample, output) for output in OUTPUTS]
    holds = ratios[0] <= 1 and min(ratios[2:]) > ratios[1]
    return Finding(holds, "mass {}, thrust {}, load layer {}, thermal layer {}", ratios)


@CLAIMS.add(
    "N24",
    "The algorithm starts from 81 points",
    "81",
    "the runs in the first step of the single-fidelity build",
    "figure_12",
    [all_inputs],
)
def first_step(results: Results) -> Finding:
    count = results.samples[0]["single", MASS].evaluations[0]
    return Finding(count == FIRST_GRID, "{}", count)


@CLAIMS.add(
    "N25",
    "The finest flow mesh and the finest structural mesh both get many runs",
    "many",
    "each more than the first grid's 81",
    "figure_13",
    [all_levels, all_inputs],
    [work()],
)
def both_are_refined(results: Results) -> Finding:
    levels = levels_of(results.profile)
    runs = [results.profile.loc[levels[axis] == top, "runs"].sum() for axis, top in enumerate(FINEST)]
    return Finding(min(runs) > FIRST_GRID, "{:,} and {:,} runs".format(*runs))


_EFFECTS = "mass {} %, thrust {} %, load layer {} %, thermal layer {} %"


@CLAIMS.add(
    "N26",
    "The flow mesh hardly affects the two layers' outputs",
    "little effect",
    "at the centre, from the coarsest flow mesh to the finest, each changes by under 1 %",
    needs=[all_levels, inputs_that_matter],
)
def flow_spares_the_wall(results: Results) -> Finding:
    effects = results.effects((FINEST[0], 0))[2:]
    return Finding(effects.max() < 1, "{} % and {} %", effects)


@CLAIMS.add(
    "N27",
    "Mass and thrust drive the refinement of the flow",
    "mass and thrust",
    "at the centre, these two change most from the coarsest flow mesh to the finest",
    needs=[all_levels, inputs_that_matter],
)
def flow_drivers(results: Results) -> Finding:
    effects = results.effects((FINEST[0], 0))
    return Finding(effects[:2].min() > effects[2:].max(), _EFFECTS, effects)


@CLAIMS.add(
    "N28",
    "The two layers' outputs drive the refinement of the structure",
    "the two layers",
    "at the centre, these two change most from the coarsest structural mesh to the finest",
    needs=[all_levels, inputs_that_matter],
)
def structure_drivers(results: Results) -> Finding:
    effects = results.effects((0, FINEST[1]))
    return Finding(effects[2:].min() > effects[:2].max(), _EFFECTS, effects)


@CLAIMS.add(
    "N29",
    "Mass and thrust are nearly linear in the inputs",
    "nearly linear",
    "a linear fit leaves under 1 % of each variance",
    needs=DENSITIES,
)
def nearly_linear(results: Results) -> Finding:
    left = 100 * (1 - results.of("linear_share", MASS, THRUST).min())
    return Finding(left < 1, "at most {} %", left)


@CLAIMS.add(
    "N30",
    "The densities of both layers' outputs lean to low values",
    "mostly low",
    "the median lies in the lower half between the 1 % and 99 % quantiles",
    "figure_14",
    DENSITIES,
)
def lean_low(results: Results) -> Finding:
    low, median, high = (results.of(f"quantile_{p}", LOAD_LAYER, THERMAL_LAYER) for p in (0.01, 0.5, 0.99))
    places = 100 * (median - low) / (high - low)
    return Finding(places.max() < 50, "at {} % and {} % of that span", places)


@CLAIMS.add(
    "N31",
    "Thrust is orders of magnitude larger than the other outputs",
    "orders of magnitude",
    "the ratio of medians is two orders or more, to the nearest order",
    "figure_14",
    DENSITIES,
)
def thrust_is_largest(results: Results) -> Finding:
    medians = results.of("quantile_0.5")
    ratio = medians[1] / np.delete(medians, 1).max()
    return Finding(np.log10(ratio) >= 1.5, "{} times the next", ratio)


@CLAIMS.add(
    "N32",
    "Single inputs explain almost all of each variance",
    "almost all",
    "the main indices of each output add up to over 99 %",
    "figure_15",
    [inputs_that_matter, work()],
)
def mostly_additive(results: Results) -> Finding:
    least = 100 * results.of("main_share").min()
    return Finding(least > 99, "at least {} %", least)


@CLAIMS.add(
    "N33",
    "Interactions of three or more inputs are small, but not zero",
    "small, not zero",
    "their largest share of an output's variance lies between 1e-12 and 1e-3",
    needs=[inputs_that_matter, work()],
)
def high_orders_exist(results: Results) -> Finding:
    share = results.of("high_order_share").max()
    return Finding(ROUND_OFF < share < 1e-3, "{}", share)


@CLAIMS.add(
    "N34",
    "Less heat transfer to the air makes the load layer hotter",
    "hotter",
    "the temperature ratio falls as the heat transfer coefficient rises",
    needs=DENSITIES,
)
def cooling(results: Results) -> Finding:
    [correlation] = results.of("correlation_with_dominant_input", LOAD_LAYER)
    return Finding(correlation < 0, "correlation {}", correlation)


@CLAIMS.add(
    "N35",
    "The thermal layer has the largest volume of all layers",
    "the largest",
    "larger than each other layer of the geometry file",
    "figure_16",
    basis="embedded nozzle",
)
def largest_layer(results: Results) -> Finding:
    ratio = results.volumes[0] / results.volumes[1:].max()
    return Finding(ratio > 1, "{} times the next", ratio)


@CLAIMS.add(
    "N36",
    "The CMC is an order of magnitude denser than the other materials",
    "about 10 times",
    "its least density over their largest is one order or more, to the nearest order",
    "table_3",
    [papers_inputs],
    basis=PAPERS_TEXT,
)
def densest_layer(results: Results) -> Finding:
    ratio = results.ranges["cmc_density"][0] / max(results.ranges[f"{each}_density"][1] for each in ("gr_bmi", "ti_hc"))
    return Finding(np.log10(ratio) >= 0.5, "{} times, from the paper's own tables", ratio)


def judge(verdicts: bool, settings: NozzleSettings, errors: str, csv: str, **files: str) -> None:
    geometry, inputs = load_geometry(settings.geometry), read_variables(settings.variables)
    results = Results(
        settings,
        read_samples(errors),
        {name: each.support() for name, each in inputs.items() if not isinstance(each, float)},
        layer_volumes(geometry, np.linspace(0, geometry.length, 201)),
        **{name: read_csv(path) for name, path in files.items()},
    )
    write_csv(CLAIMS.judged(results, settings.backend_name, verdicts, departures(settings)), csv)
