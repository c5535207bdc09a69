"""Run the common problem in this library, PyApprox and amisc, and write the tables in docs/benchmarks.md."""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from peer_environment import ONE_THREAD, python_with
from peer_runs.measure import Result
from peer_runs.report import Comparison, markdown
from sections import write_section

HERE = Path(__file__).resolve().parent
REQUIREMENTS = HERE / "peer_runs" / "requirements.txt"

DIMENSION, HIGH_DIMENSION = 10, 40
EVALUATIONS = 250
ROUNDS = 9
BUDGETS = [100, 200, 400, 600, 800, 1200]


class Entry(NamedTuple):
    label: str
    script: str
    settings: dict[str, Any]


OURS = [
    Entry('adaptive-misc, `method="collocation"`', "run_adaptive_misc", {"method": "collocation"}),
    Entry("adaptive-misc, defaults", "run_adaptive_misc", {}),
    Entry('adaptive-misc, `indicator="moments"`', "run_adaptive_misc", {"indicator": "moments"}),
]
# Each peer's script says which other settings were tried.
ACCURATE_PEERS = [
    Entry("PyApprox, Clenshaw-Curtis", "run_pyapprox", {}),
    Entry("amisc, 2 knots a level", "run_amisc", {"knots_per_level": 2, "refinement_samples": 30}),
]
FAST_PEERS = [
    Entry("PyApprox, Leja, 4 points a level", "run_pyapprox", {"leja_points_per_level": 4}),
    Entry("amisc, 4 knots a level", "run_amisc", {"knots_per_level": 4, "refinement_samples": 30}),
]


def run(python: Path, entry: Entry, d: int, evaluations: int, budgets: list[Any]) -> Result:
    """Measure one entry in a single-threaded process of its own."""
    print(f"Running {entry.label}, d = {d}", file=sys.stderr)
    job = {"d": d, "evaluations": evaluations, "budgets": budgets, "settings": entry.settings}
    output = subprocess.check_output(
        [python, "-m", f"peer_runs.{entry.script}", json.dumps(job)],
        cwd=HERE,
        env=os.environ | ONE_THREAD | {"PYTHONHASHSEED": "0"},
        text=True,
    )
    return json.loads(output.splitlines()[-1])


def compare(python: Path, d: int, entries: list[Entry], budgets: list[int]) -> Comparison:
    """Run the peers, then ours: with no fewer evaluations when timed, and no more work when validated."""
    peers = {entry.label: run(python, entry, d, EVALUATIONS, budgets) for entry in entries}
    comparison = Comparison(d, peers, {})
    evaluations = max(comparison.best_peer(measure)["evaluations"] for measure in ("build", "predict"))
    spent = [checkpoint["work"] for checkpoint in comparison.better_peers()]
    ours = {entry.label: run(Path(sys.executable), entry, d, evaluations, spent) for entry in OURS}
    return comparison._replace(ours=ours)


def retime(python: Path, comparison: Comparison) -> list[float]:
    """Time the fastest peer and ours again, in turns, as a machine's speed drifts. Their times become medians.

    Returns each round's ratio of build times for collocation.
    """
    fastest = min(ACCURATE_PEERS + FAST_PEERS, key=lambda entry: comparison.peers[entry.label]["timed"]["build"])
    evaluations = max(comparison.best_peer(measure)["evaluations"] for measure in ("build", "predict"))
    turns = [(python, fastest, EVALUATIONS), *((Path(sys.executable), entry, evaluations) for entry in OURS)]
    rounds = [[run(by, entry, comparison.d, count, [])["timed"] for by, entry, count in turns] for _ in range(ROUNDS)]
    for (_, entry, _), timings in zip(turns, zip(*rounds, strict=True), strict=True):
        timed = (comparison.peers | comparison.ours)[entry.label]["timed"]
        timed |= timings[0] | {measure: median(each[measure] for each in timings) for measure in ("build", "predict")}
    return [peer["build"] / grid["build"] for peer, grid, *_ in rounds]


def main() -> None:
    python = python_with(REQUIREMENTS)
    common = compare(python, DIMENSION, ACCURATE_PEERS + FAST_PEERS, BUDGETS)
    ratios = retime(python, common)
    high = compare(python, HIGH_DIMENSION, FAST_PEERS, [])
    write_section("peers", markdown(common, high, ratios, REQUIREMENTS.read_text("utf-8")))


if __name__ == "__main__":
    main()
