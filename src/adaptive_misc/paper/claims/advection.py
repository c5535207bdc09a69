"""Claims A1 to A9, about the advection-diffusion problem."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adaptive_misc.aliases import Array
from adaptive_misc.paper.claims.curves import error_at, work_to_reach
from adaptive_misc.paper.claims.verdicts import Claim, Finding, judged, listed
from adaptive_misc.pipeline.sheets import read_csv, write_csv

AXES = ["alpha1", "alpha2", "alpha3"]
LEVELS = (3, 4, 5)
OTHER_LEVELS = Finding("not computed: it needs the builds for k = 3, 4 and 5", None)


@dataclass(frozen=True)
class Results:
    energy: pd.DataFrame  # of each term of the expansion
    grid: pd.DataFrame  # Figure 2
    curves: pd.DataFrame  # every step of every build
    marks: pd.DataFrame  # Figure 9, for its rows point-N and model-K
    profile: pd.DataFrame  # Figure 11

    def curve(self, method: str, k: int) -> pd.DataFrame:
        return self.curves[self.curves["build"] == f"{method}-{k}"]

    def error(self, mark: str) -> float:
        return float(self.marks.loc[self.marks["build"] == mark, "error"].iloc[0])

    def saving(self, rival: str, k: int, errors: list[float]) -> Array:
        """The rival's work over AMISC's, shape (n,), to first reach each of the n errors."""
        return work_to_reach(self.curve(rival, k), errors) / work_to_reach(self.curve("amisc", k), errors)

    def lacks(self, *levels: int) -> bool:
        return any(self.curve("amisc", k).empty for k in levels)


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
    if results.lacks(5):
        return OTHER_LEVELS
    ratios = results.saving("single", 5, [3e-2, 1e-2, 5e-3])
    return Finding(f"work ratios {listed(list(ratios), '.0f')}", bool((ratios > 100).all()))


def beats_multi_level(results: Results) -> Finding:
    if results.lacks(5):
        return OTHER_LEVELS
    ratios = results.saving("mlc", 5, [1e-2, 5e-3, 3e-3, 2e-3])
    return Finding(f"work ratios {listed(list(ratios))}", bool((ratios > 1).all()))


def gain_grows(results: Results) -> Finding:
    if results.lacks(*LEVELS):
        return OTHER_LEVELS
    ratios = [results.saving("mlc", k, [2 * results.error(f"model-{k}")])[0] for k in LEVELS]
    return Finding(f"work ratios {listed(ratios)}", bool((np.diff(ratios) > 0).all()))


def saturate_alike(results: Results) -> Finding:
    if results.lacks(*LEVELS):
        return OTHER_LEVELS
    floors = np.array([results.error(f"model-{k}") for k in LEVELS])
    amisc, mlc = ([results.curve(method, k)["error"].iloc[-1] for k in LEVELS] for method in ("amisc", "mlc"))
    holds = np.allclose([amisc, mlc], floors, rtol=0.1, atol=0) and (np.diff(floors) < 0).all()
    return Finding(f"AMISC {listed(amisc)}; MLC {listed(mlc)}; the models {listed(list(floors))}", bool(holds))


def marked_points(results: Results) -> Finding:
    if results.lacks(*LEVELS):
        return OTHER_LEVELS
    first = results.error("point-1") / results.error("model-3")
    second = results.error("point-2") / results.error("model-4")
    return Finding(f"{first:.2f} and {second:.2f} times those floors", 1 / 1.5 <= first <= 1.5 and second < 1)


def allocation(results: Results) -> Finding:
    profile = results.profile
    fine = profile["model"].map(lambda model: max(map(int, model.strip("()").split(","))) > 3)
    runs, work = (profile.loc[fine, column].sum() / profile[column].sum() for column in ("runs", "work"))
    return Finding(f"{100 * runs:.1f} % of runs, {100 * work:.1f} % of work", runs < 0.2 and work > 0.25)


def accuracy_at_equal_work(results: Results) -> Finding:
    if results.lacks(5):
        return OTHER_LEVELS
    single, amisc = results.curve("single", 5), results.curve("amisc", 5)
    work = np.union1d(single["work"], amisc["work"])
    ratios = error_at(single, work) / error_at(amisc, work)
    if np.isnan(ratios).all():
        return Finding("not computed: the builds share no range of work", None)
    best = np.nanargmax(ratios)
    return Finding(f"error ratio {ratios[best]:.3g} at work {work[best]:.3g}", ratios[best] > 100)


CLAIMS = (
    Claim("A1", "Ten KLE terms hold 99.99999996 % of the energy", "99.99999996 %", "at least that share", energy_share),
    Claim("A2", "Orders 2, 2, 1 in h1, h2, dt", "2, 2, 1", "finest successive differences, within 0.15", orders),
    Claim(
        "A3",
        "AMISC saves over two orders of magnitude",
        "work ratio over 100",
        "work ratio over 100 at errors 3e-2, 1e-2 and 5e-3",
        saves_two_orders,
    ),
    Claim(
        "A4",
        "AMISC beats MLC at high accuracy",
        "less work",
        "less work at 1e-2, 5e-3, 3e-3 and 2e-3 (k = 5)",
        beats_multi_level,
    ),
    Claim(
        "A5",
        "That gain grows with k",
        "it grows",
        "work ratio at twice the error of model (k,k,k) rises over k = 3, 4, 5",
        gain_grows,
    ),
    Claim(
        "A6",
        "Both saturate at the same error, lower for larger k",
        "the same error",
        "final errors within 10 % of model (k,k,k)'s",
        saturate_alike,
    ),
    Claim(
        "A7",
        "Point 1 lies near the k = 3 floor, point 2 below the k = 4 floor",
        "near; below",
        "within a factor of 1.5; below",
        marked_points,
    ),
    Claim(
        "A8",
        "Coarse models get most runs, fine ones much of the work",
        "most runs; much of the work",
        "at point 2, models with a level above 3: under 20 % of runs, over 25 % of work",
        allocation,
    ),
    Claim(
        "A9",
        "For a fixed budget AMISC can be over 100 times more accurate (abstract)",
        "error ratio over 100",
        "error ratio over 100 at some work that both reach",
        accuracy_at_equal_work,
    ),
)


def judge(verdicts: bool, csv: str, **files: str) -> None:
    results = Results(**{name: read_csv(path) for name, path in files.items()})
    write_csv(judged(CLAIMS, results, "paper model", verdicts), csv)
