"""The claims A, about the advection-diffusion problem."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adaptive_misc.aliases import Array
from adaptive_misc.paper.advection.settings import METHODS, AdvectionSettings
from adaptive_misc.paper.claims.curves import Curve, Sample, errors_between, saving
from adaptive_misc.paper.claims.pool import read_samples
from adaptive_misc.paper.claims.savings import QOI, SATURATED, floor, whole_range
from adaptive_misc.paper.claims.verdicts import (
    MIN_VALIDATION_SAMPLES,
    NEAR,
    PAPER_MODEL,
    PAPERS_TEXT,
    Claims,
    Finding,
    Need,
    at_least,
    is_near,
    levels_of,
    on_each_sample,
)
from adaptive_misc.paper.departures import FULL_WORK, departures
from adaptive_misc.pipeline.sheets import read_csv, write_csv

AXES = ["alpha1", "alpha2", "alpha3"]
LEVELS = (3, 4, 5)
SNAPSHOTS = (500, 2000)
PRINTED_ENERGY = "99.99999996"


@dataclass(frozen=True)
class Results:
    settings: AdvectionSettings
    samples: Sequence[Sample]
    energy: pd.DataFrame  # of each term of the expansion
    grid: pd.DataFrame  # Figure 2
    early: pd.DataFrame  # Figure 10
    late: pd.DataFrame  # Figure 11

    def along(self, axis: str, column: str = "error") -> Array:
        """A column of Figure 2 for each level of one axis, with the other two at their finest."""
        others = self.grid[[other for other in AXES if other != axis]]
        return self.grid[(others == others.max()).all(axis=1)].sort_values(axis)[column].to_numpy()


def curve(sample: Sample, method: str, k: int | str) -> Curve:
    return sample[f"{method}-{k}", QOI]


def gains(sample: Sample, rival: str, floors: float) -> Array:
    """The rival's work over AMISC's for each k, to come within so many times the error of model (k,k,k)."""
    return np.array(
        [saving(curve(sample, rival, k), curve(sample, "amisc", k), floors * floor(sample, k)) for k in LEVELS]
    )


def papers(*keys: str) -> Need[Results]:
    def need(results: Results) -> str | None:
        return "; ".join(f"{each.key} = {each.paper}, not {each.ours}" for each in departures(results.settings, *keys))

    return need


def builds(*levels: int) -> Need[Results]:
    def need(results: Results) -> str | None:
        missing = [str(k) for k in levels if k not in results.settings.finest]
        return f"the builds for k = {', '.join(missing)} (finest)" if missing else papers("coarsest")(results)

    return need


def full_work(methods: Sequence[str], *levels: int) -> Need[Results]:
    def need(results: Results) -> str | None:
        short = [
            at_least(
                FULL_WORK[method][LEVELS.index(k)], results.settings.budget(method, k), f"max_work for {method}-{k}"
            )
            for method in methods
            for k in levels
            if k in results.settings.finest
        ]
        return "; ".join(filter(None, short))

    return need


def papers_points(results: Results) -> str | None:
    """The points are taken on the finest AMISC build, which must be the paper's."""
    if results.settings.finest[-1] > LEVELS[-1] or results.settings.snapshots != SNAPSHOTS:
        return f"snapshots at {SNAPSHOTS[0]} and {SNAPSHOTS[1]} runs, with k = {LEVELS[-1]} the last of finest"
    return None


def fine_grid(results: Results) -> str | None:
    return at_least(LEVELS[-1], results.settings.grid.finest, "grid.finest")


def validation(results: Results) -> str | None:
    return at_least(MIN_VALIDATION_SAMPLES, results.settings.validation.samples, "validation.samples")


FINEST_BUILDS, ALL_BUILDS = [builds(5), validation], [builds(*LEVELS), validation]
VARIED_BUILDS = [papers("finest", "coarsest", "snapshots"), validation]  # the keys that set those builds

CLAIMS = Claims[Results]()


@CLAIMS.add(
    "A1",
    f"Ten KLE terms hold {PRINTED_ENERGY} % of the energy",
    f"{PRINTED_ENERGY} %",
    "the printed coefficients give that share, to its digits",
    needs=[papers("constants.correlation_length")],
    basis=PAPERS_TEXT,
)
def energy_share(results: Results) -> Finding:
    energy = results.energy["energy"].to_numpy()
    share = 100 * (1 - energy[10:].sum() / energy.sum())
    return Finding(f"{share:.8f}" == PRINTED_ENERGY, f"{share:.12f} %")


@CLAIMS.add(
    "A2",
    "Orders 2, 2, 1 in h1, h2, dt",
    "2, 2, 1",
    "finest successive differences, within 0.15",
    "figure_2",
    [fine_grid],
)
def orders(results: Results) -> Finding:
    differences = np.array([np.diff(results.along(axis, "mean")) for axis in AXES])
    found = np.log2(np.abs(differences[:, -2] / differences[:, -1]))
    return Finding(np.allclose(found, [2, 2, 1], rtol=0, atol=0.15), "{}, {}, {}", found)


@CLAIMS.add(
    "A3",
    "AMISC saves over two orders of magnitude, until the discretisation error dominates",
    "work ratio over 100",
    "work ratio over 100 at every error down to 5e-3 (k = 5)",
    "figure_9",
    FINEST_BUILDS,
    [full_work(("single", "amisc"), 5)],
)
@on_each_sample
def saves_two_orders(sample: Sample) -> Finding:
    pair = curve(sample, "single", 5), curve(sample, "amisc", 5)
    least = saving(*pair, errors_between(pair[0].error[0], 5e-3, *pair)).min()
    return Finding(least > 100, "least work ratio {}", least)


@CLAIMS.add(
    "A4",
    "AMISC beats MLC at high accuracy",
    "less work",
    "less work at every error from 1e-2 to 2e-3 (k = 5)",
    "figure_9",
    FINEST_BUILDS,
    [full_work(("mlc", "amisc"), 5)],
)
@on_each_sample
def beats_multi_level(sample: Sample) -> Finding:
    pair = curve(sample, "mlc", 5), curve(sample, "amisc", 5)
    least = saving(*pair, errors_between(1e-2, 2e-3, *pair)).min()
    return Finding(least > 1, "least work ratio {}", least)


@CLAIMS.add(
    "A5",
    "The gain over MLC grows with k",
    "it grows",
    "work ratio at twice the error of model (k,k,k) rises over k = 3, 4, 5",
    "figure_9",
    ALL_BUILDS,
    [full_work(("mlc", "amisc"), *LEVELS)],
)
@on_each_sample
def gain_grows(sample: Sample) -> Finding:
    ratios = gains(sample, "mlc", 2)
    return Finding((np.diff(ratios) > 0).all(), "work ratios {}, {}, {}", ratios)


@CLAIMS.add(
    "A6",
    "All three methods level off at the same error, lower for larger k",
    "the same error",
    "each of the nine final errors within 10 % of model (k,k,k)'s, which falls with k",
    "figure_9",
    ALL_BUILDS,
    [full_work(METHODS, *LEVELS)],
)
@on_each_sample
def saturate_alike(sample: Sample) -> Finding:
    floors = np.array([floor(sample, k) for k in LEVELS])
    finals = np.array([[curve(sample, method, k).error[-1] for k in LEVELS] for method in METHODS])
    furthest = np.abs(finals / floors - 1).max()
    holds = furthest <= SATURATED and (np.diff(floors) < 0).all()
    return Finding(holds, "within {} % of the errors {}, {}, {}", [100 * furthest, *floors])


@CLAIMS.add(
    "A7",
    "Point 1 lies near the k = 3 floor, point 2 below the k = 4 floor",
    "near; below",
    "within a factor of 1.5; below",
    "figure_9",
    [*ALL_BUILDS, papers_points],
)
@on_each_sample
def marked_points(sample: Sample) -> Finding:
    first, second = (
        curve(sample, "amisc", 5).error_after(n) / floor(sample, k) for n, k in zip(SNAPSHOTS, (3, 4), strict=True)
    )
    return Finding(is_near(first, 1) and second < 1, "{} and {} times those floors", [first, second])


@CLAIMS.add(
    "A8",
    "Coarse models get most runs, and the effort shifts to fine ones from point 1 to point 2",
    "most runs; a shift; much of the work",
    "models with a level above 3: at point 2 under 20 % of runs and over 25 % of work, and both shares over 1.5 "
    "times those at point 1",
    "figure_11",
    [builds(5), papers_points],
)
def allocation(results: Results) -> Finding:
    early, late = (
        100 * profile.loc[levels_of(profile).max(axis=1) > 3, ["runs", "work"]].sum() / profile[["runs", "work"]].sum()
        for profile in (results.early, results.late)
    )
    holds = late["runs"] < 20 and late["work"] > 25 and (late > NEAR * early).all()
    return Finding(holds, "{} % of runs and {} % of work, then {} % and {} %", [early, late])


@CLAIMS.add(
    "A9",
    "For a fixed budget AMISC can be over 100 times more accurate (abstract)",
    "error ratio over 100",
    "error ratio over 100 at some work that both reach",
    "figure_9",
    FINEST_BUILDS,
    [full_work(("single", "amisc"), 5)],
)
@on_each_sample
def accuracy_at_equal_work(sample: Sample) -> Finding:
    single, amisc = curve(sample, "single", 5), curve(sample, "amisc", 5)
    work = np.union1d(single.work, amisc.work)
    best = np.fmax.reduce(single.error_at(work) / amisc.error_at(work))
    return Finding(best > 100, "error ratio {}", best)


@CLAIMS.add(
    "A10",
    "For a given accuracy AMISC saves over two orders of magnitude (conclusions)",
    "work ratio over 100",
    "work ratio over 100 at every error until the builds level off (k = 5)",
    "figure_9",
    [*FINEST_BUILDS, full_work(METHODS, 5)],  # a short build would end the range early
)
@on_each_sample
def saves_throughout(sample: Sample) -> Finding:
    least = saving(curve(sample, "single", 5), curve(sample, "amisc", 5), whole_range(sample, 5)).min()
    return Finding(least > 100, "least work ratio {}", least)


@CLAIMS.add(
    "A11",
    "For each k, AMISC reaches the single-fidelity error with a fraction of the work",
    "a fraction",
    "work ratio over 1.5, to come within 10 % of the error of model (k,k,k)",
    "figure_9",
    ALL_BUILDS,
    [full_work(("single", "amisc"), *LEVELS)],
)
@on_each_sample
def same_error_for_less(sample: Sample) -> Finding:
    ratios = gains(sample, "single", 1 + SATURATED)
    return Finding((ratios > NEAR).all(), "work ratios {}, {}, {}", ratios)


@CLAIMS.add(
    "A12",
    "Refining for the mean alone also lowers the largest error",
    "it falls",
    "by a factor over 10, for AMISC and single fidelity (k = 5)",
    "figure_9",
    [*FINEST_BUILDS, papers("kappa")],
    [full_work(("single", "amisc"), 5)],
)
@on_each_sample
def mean_is_enough(sample: Sample) -> Finding:
    falls = [np.divide(*curve(sample, method, 5).error[[0, -1]]) for method in ("amisc", "single")]
    return Finding(min(falls) > 10, "factors {} and {}", falls)


@CLAIMS.add(
    "A13",
    "AMISC comes near its final error much sooner than MLC",
    "much sooner",
    "for each k, work ratio over 1.5 at twice the error of model (k,k,k)",
    "figure_9",
    ALL_BUILDS,
    [full_work(("mlc", "amisc"), *LEVELS)],
)
@on_each_sample
def nears_the_floor_sooner(sample: Sample) -> Finding:
    ratios = gains(sample, "mlc", 2)
    return Finding((ratios > NEAR).all(), "work ratios {}, {}, {}", ratios)


@CLAIMS.add(
    "A14",
    "AMISC levels off later than MLC",
    "later",
    "for each k, work ratio under 1, to come within 10 % of the error of model (k,k,k)",
    "figure_9",
    ALL_BUILDS,
    [full_work(("mlc", "amisc"), *LEVELS)],
)
@on_each_sample
def saturates_later(sample: Sample) -> Finding:
    ratios = gains(sample, "mlc", 1 + SATURATED)
    return Finding((ratios < 1).all(), "work ratios {}, {}, {}", ratios)


@CLAIMS.add(
    "A15",
    "A finer top model spares AMISC that slow end",
    "it is avoided",
    "the build for k + 1 needs less work to come within 10 % of the error of model (k,k,k), for k = 3, 4",
    "figure_9",
    ALL_BUILDS,
    [full_work(["amisc"], *LEVELS)],
)
@on_each_sample
def finer_model_helps(sample: Sample) -> Finding:
    ratios = np.array(
        [
            saving(curve(sample, "amisc", k), curve(sample, "amisc", k + 1), (1 + SATURATED) * floor(sample, k))
            for k in (3, 4)
        ]
    )
    return Finding((ratios > 1).all(), "work ratios {}, {}", ratios)


@CLAIMS.add(
    "A16",
    "A finer top model costs AMISC nothing until it is needed",
    "no more work",
    "k = 5 needs at most 1.5 times the work of k = 3, at every error down to twice that of model (3,3,3)",
    "figure_9",
    ALL_BUILDS,
    [full_work(["amisc"], *LEVELS)],
)
@on_each_sample
def finer_model_is_free(sample: Sample) -> Finding:
    pair = curve(sample, "amisc", 5), curve(sample, "amisc", 3)
    most = saving(*pair, errors_between(pair[0].error[0], 2 * floor(sample, 3), *pair)).max()
    return Finding(most <= NEAR, "largest work ratio {}", most)


@CLAIMS.add(
    "A17",
    "A steeper cost raises AMISC's gain over single fidelity and over MLC",
    "both grow",
    "with the cost to the power 1.5, both work ratios at twice the error of model (4,4,4) are larger",
    needs=VARIED_BUILDS,
    needs_to_differ=[full_work(METHODS, 4)],
)
@on_each_sample
def steeper_cost_helps(sample: Sample) -> Finding:
    single, error = curve(sample, "single", 4), 2 * floor(sample, 4)
    plain, steep = (
        np.array([saving(rival, curve(sample, "amisc", k), error) for rival in (single, curve(sample, "mlc", k))])
        for k in (4, "steep")
    )
    return Finding((steep > plain).all(), "work ratios {} and {} become {} and {}", [plain, steep])


@CLAIMS.add(
    "A18",
    "Another hierarchy makes MLC much worse",
    "much worse",
    "refining only the time step needs over 1.5 times the work, at twice the error of model (4,4,4)",
    needs=VARIED_BUILDS,
    needs_to_differ=[full_work(["mlc"], 4)],
)
@on_each_sample
def hierarchy_matters(sample: Sample) -> Finding:
    ratio = saving(curve(sample, "mlc", "time"), curve(sample, "mlc", 4), 2 * floor(sample, 4))
    return Finding(bool(ratio > NEAR), "work ratio {}", ratio)


@CLAIMS.add(
    "A19",
    "Refining one setting ends at an error that the others set",
    "it levels off",
    "the last error of each curve in Figure 2 falls with the level that is held",
    "figure_2",
    [fine_grid],
)
def others_set_the_floor(results: Results) -> Finding:
    ends = np.array([results.along(axis) for axis in AXES[:2]])
    return Finding((np.diff(ends) < 0).all(), "from {} to {} with alpha1, from {} to {} with alpha2", ends[:, [0, -1]])


@CLAIMS.add(
    "A20",
    "With too long a time step, a finer mesh does not help",
    "no effect",
    "at the longest step, the last two refinements of the mesh change the error by under 10 %",
    "figure_2",
    [fine_grid],
)
def time_step_limits(results: Results) -> Finding:
    errors = results.grid.query("alpha1 == alpha2 and alpha3 == 0").sort_values("alpha1")["error"].to_numpy()
    change = 100 * abs(errors[-1] / errors[-3] - 1)
    return Finding(change < 10, "{} %", change)


@CLAIMS.add(
    "A21",
    "The error is more sensitive to h1 than to h2",
    "more sensitive",
    "at each level but the finest, a coarse h1 gives the larger error",
    "figure_2",
    [fine_grid],
)
def first_direction_matters_more(results: Results) -> Finding:
    ratios = (results.along("alpha1") / results.along("alpha2"))[:-1]
    return Finding(ratios.min() > 1, "error ratios from {} to {}", [ratios.min(), ratios.max()])


def judge(verdicts: bool, settings: AdvectionSettings, errors: str, csv: str, **files: str) -> None:
    results = Results(settings, read_samples(errors), **{name: read_csv(path) for name, path in files.items()})
    write_csv(CLAIMS.judged(results, PAPER_MODEL, verdicts, departures(settings)), csv)
