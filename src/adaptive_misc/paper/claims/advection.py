"""Claims A1 to A9, about the advection-diffusion problem."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from adaptive_misc.aliases import Array
from adaptive_misc.paper.advection.settings import METHODS, AdvectionSettings
from adaptive_misc.paper.claims.curves import error_at, work_to_reach
from adaptive_misc.paper.claims.verdicts import MIN_VALIDATION_SAMPLES, Claim, Finding, Need, at_least, judged, listed
from adaptive_misc.pipeline.sheets import read_csv, write_csv

AXES = ["alpha1", "alpha2", "alpha3"]
LEVELS = (3, 4, 5)
COARSEST = 1
SNAPSHOTS = (500, 2000)
FULL_WORK = {  # the budgets of the default config
    f"{method}-{k}": float(work)
    for method, budgets in {"single": (25, 200, 1500), "amisc": (3, 10, 30), "mlc": (10, 30, 100)}.items()
    for k, work in zip(LEVELS, budgets, strict=True)
}


@dataclass(frozen=True)
class Results:
    energy: pd.DataFrame  # of each term of the expansion
    grid: pd.DataFrame  # Figure 2
    curves: pd.DataFrame  # every step of every build
    marks: pd.DataFrame  # Figure 9, for its rows point-N and model-K
    profile: pd.DataFrame  # Figure 11
    # The settings, by default the paper's.
    coarsest: int = COARSEST
    grid_finest: int = LEVELS[-1]
    snapshots: tuple[int, int] = SNAPSHOTS
    validation_samples: int = 1000
    max_work: dict[str, float] = field(default_factory=FULL_WORK.copy)  # of each build

    def curve(self, method: str, k: int) -> pd.DataFrame:
        return self.curves[self.curves["build"] == f"{method}-{k}"]

    def error(self, mark: str) -> float:
        return float(self.marks.loc[self.marks["build"] == mark, "error"].iloc[0])

    def saving(self, rival: str, k: int, errors: list[float]) -> Array:
        """The rival's work over AMISC's, shape (n,), to first reach each of the n errors."""
        return work_to_reach(self.curve(rival, k), errors) / work_to_reach(self.curve("amisc", k), errors)


def builds(*levels: int) -> Need[Results]:
    def need(results: Results) -> str | None:
        missing = [k for k in levels if results.curve("amisc", k).empty]
        return f"the builds for k = {listed(missing)} (finest)" if missing else None

    return need


def full_work(methods: tuple[str, str], *levels: int) -> Need[Results]:
    def need(results: Results) -> str | None:
        names = [f"{method}-{k}" for method in methods for k in levels]
        short = [at_least(FULL_WORK[name], results.max_work[name], f"max_work for {name}") for name in names]
        return "; ".join(filter(None, short))

    return need


def papers_coarsest(results: Results) -> str | None:
    return f"coarsest = {COARSEST}, not {results.coarsest}" if results.coarsest != COARSEST else None


def papers_points(results: Results) -> str | None:
    """The points are taken on the finest AMISC build, which must be the paper's."""
    finer = any(int(build.rpartition("-")[2]) > LEVELS[-1] for build in results.max_work)
    if finer or results.snapshots != SNAPSHOTS:
        return f"snapshots at {SNAPSHOTS[0]} and {SNAPSHOTS[1]} runs, with k = {LEVELS[-1]} the last of finest"
    return None


def fine_grid(results: Results) -> str | None:
    return at_least(LEVELS[-1], results.grid_finest, "grid.finest")


def validation(results: Results) -> str | None:
    return at_least(MIN_VALIDATION_SAMPLES, results.validation_samples, "validation.samples")


def energy_share(results: Results) -> Finding:
    energy = results.energy["energy"].to_numpy()
    beyond = energy[10:].sum() / energy.sum()
    return Finding(f"{100 * (1 - beyond):.12f} %", beyond <= 4e-10)


def orders(results: Results) -> Finding:
    grid, found = results.grid, []
    for axis in AXES:
        others = grid[[other for other in AXES if other != axis]]
        differences = np.diff(grid[(others == others.max()).all(axis=1)].sort_values(axis)["mean"])
        found.append(np.log2(abs(differences[-2] / differences[-1])))
    return Finding(listed(found, ".2f"), np.allclose(found, [2, 2, 1], rtol=0, atol=0.15))


def saves_two_orders(results: Results) -> Finding:
    ratios = results.saving("single", 5, [3e-2, 1e-2, 5e-3])
    return Finding(f"work ratios {listed(list(ratios), '.0f')}", bool((ratios > 100).all()))


def beats_multi_level(results: Results) -> Finding:
    ratios = results.saving("mlc", 5, [1e-2, 5e-3, 3e-3, 2e-3])
    return Finding(f"work ratios {listed(list(ratios))}", bool((ratios > 1).all()))


def gain_grows(results: Results) -> Finding:
    ratios = [results.saving("mlc", k, [2 * results.error(f"model-{k}")])[0] for k in LEVELS]
    return Finding(f"work ratios {listed(ratios)}", bool((np.diff(ratios) > 0).all()))


def saturate_alike(results: Results) -> Finding:
    floors = np.array([results.error(f"model-{k}") for k in LEVELS])
    amisc, mlc = ([results.curve(method, k)["error"].iloc[-1] for k in LEVELS] for method in ("amisc", "mlc"))
    holds = np.allclose([amisc, mlc], floors, rtol=0.1, atol=0) and (np.diff(floors) < 0).all()
    return Finding(f"AMISC {listed(amisc)}; MLC {listed(mlc)}; the models {listed(list(floors))}", bool(holds))


def marked_points(results: Results) -> Finding:
    first = results.error("point-1") / results.error("model-3")
    second = results.error("point-2") / results.error("model-4")
    return Finding(f"{first:.2f} and {second:.2f} times those floors", 1 / 1.5 <= first <= 1.5 and second < 1)


def allocation(results: Results) -> Finding:
    profile = results.profile
    fine = profile["model"].map(lambda model: max(map(int, model.strip("()").split(","))) > 3)
    runs, work = (profile.loc[fine, column].sum() / profile[column].sum() for column in ("runs", "work"))
    return Finding(f"{100 * runs:.1f} % of runs, {100 * work:.1f} % of work", runs < 0.2 and work > 0.25)


def accuracy_at_equal_work(results: Results) -> Finding:
    single, amisc = results.curve("single", 5), results.curve("amisc", 5)
    work = np.union1d(single["work"], amisc["work"])
    ratios = error_at(single, work) / error_at(amisc, work)
    if np.isnan(ratios).all():
        return Finding("the builds share no range of work", False)
    best = np.nanargmax(ratios)
    return Finding(f"error ratio {ratios[best]:.3g} at work {work[best]:.3g}", ratios[best] > 100)


CLAIMS = (
    Claim("A1", "Ten KLE terms hold 99.99999996 % of the energy", "99.99999996 %", "at least that share", energy_share),
    Claim(
        "A2",
        "Orders 2, 2, 1 in h1, h2, dt",
        "2, 2, 1",
        "finest successive differences, within 0.15",
        orders,
        needs=[fine_grid],
    ),
    Claim(
        "A3",
        "AMISC saves over two orders of magnitude",
        "work ratio over 100",
        "work ratio over 100 at errors 3e-2, 1e-2 and 5e-3",
        saves_two_orders,
        needs=[builds(5), papers_coarsest, validation],
        needs_to_differ=[full_work(("single", "amisc"), 5)],
    ),
    Claim(
        "A4",
        "AMISC beats MLC at high accuracy",
        "less work",
        "less work at 1e-2, 5e-3, 3e-3 and 2e-3 (k = 5)",
        beats_multi_level,
        needs=[builds(5), papers_coarsest, validation],
        needs_to_differ=[full_work(("mlc", "amisc"), 5)],
    ),
    Claim(
        "A5",
        "That gain grows with k",
        "it grows",
        "work ratio at twice the error of model (k,k,k) rises over k = 3, 4, 5",
        gain_grows,
        needs=[builds(*LEVELS), papers_coarsest, validation],
        needs_to_differ=[full_work(("mlc", "amisc"), *LEVELS)],
    ),
    Claim(
        "A6",
        "Both saturate at the same error, lower for larger k",
        "the same error",
        "final errors within 10 % of model (k,k,k)'s",
        saturate_alike,
        needs=[builds(*LEVELS), papers_coarsest, validation],
        needs_to_differ=[full_work(("mlc", "amisc"), *LEVELS)],
    ),
    Claim(
        "A7",
        "Point 1 lies near the k = 3 floor, point 2 below the k = 4 floor",
        "near; below",
        "within a factor of 1.5; below",
        marked_points,
        needs=[builds(*LEVELS), papers_coarsest, papers_points, validation],
    ),
    Claim(
        "A8",
        "Coarse models get most runs, fine ones much of the work",
        "most runs; much of the work",
        "at point 2, models with a level above 3: under 20 % of runs, over 25 % of work",
        allocation,
        needs=[builds(5), papers_coarsest, papers_points],
    ),
    Claim(
        "A9",
        "For a fixed budget AMISC can be over 100 times more accurate (abstract)",
        "error ratio over 100",
        "error ratio over 100 at some work that both reach",
        accuracy_at_equal_work,
        needs=[builds(5), papers_coarsest, validation],
        needs_to_differ=[full_work(("single", "amisc"), 5)],
    ),
)


def judge(verdicts: bool, settings: AdvectionSettings, csv: str, **files: str) -> None:
    results = Results(
        **{name: read_csv(path) for name, path in files.items()},
        coarsest=settings.coarsest,
        grid_finest=settings.grid.finest,
        snapshots=settings.snapshots,
        validation_samples=settings.validation.samples,
        max_work={
            f"{method}-{k}": work
            for method in METHODS
            for k, work in zip(settings.finest, getattr(settings.max_work, method), strict=True)
        },
    )
    write_csv(judged(CLAIMS, results, "paper model", verdicts), csv)
