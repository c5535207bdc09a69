"""The results of the runs, as Markdown."""

import re
from statistics import geometric_mean
from typing import NamedTuple

from peer_runs.measure import PREDICTIONS, Result
from sections import table

TIMES = [("build", "Build time"), ("predict", f"Time of {PREDICTIONS:,} predictions")]


class Comparison(NamedTuple):
    """Results by label. A peer that raised has only a "refusal"."""

    d: int
    peers: dict[str, Result]
    ours: dict[str, Result]

    def finished_peers(self) -> dict[str, Result]:
        return {label: result for label, result in self.peers.items() if "refusal" not in result}

    def best_peer(self, measure: str) -> Result:
        return min((peer["timed"] for peer in self.finished_peers().values()), key=lambda run: run[measure])

    def better_peers(self) -> list[Result]:
        """For each budget, the peers' checkpoint of least error."""
        by_budget = zip(*(peer["checkpoints"] for peer in self.finished_peers().values()), strict=True)
        return [min(checkpoints, key=lambda each: (each["error"], each["work"])) for checkpoints in by_budget]

    def speed_up(self, label: str, measure: str) -> float:
        return self.best_peer(measure)[measure] / self.ours[label]["timed"][measure]

    def error_ratios(self, label: str) -> list[float]:
        pairs = zip(self.ours[label]["checkpoints"], self.better_peers(), strict=True)
        return [ours["error"] / peer["error"] for ours, peer in pairs]


def markdown(common: Comparison, high: Comparison, round_ratios: list[float], requirements: str) -> str:
    """The ratios, for the manual. The measurements behind them are printed."""
    versions = ", ".join(map(" ".join, re.findall(r"^(amisc|pyapprox|numba|numpy)==(\S+)", requirements, re.M)))
    parts = [
        f"Against the peers ({versions}), for d = {common.d}:",
        _ratios(common),
        f"By round, the first ratio of build times was from {min(round_ratios):.0f} to {max(round_ratios):.0f}.",
    ]
    details = [
        "**Where we lose**",
        "\n".join(f"- {line}" for line in _losses(common, high) or ["Nowhere in this run."]),
        "**Time**, in CPU seconds on one thread, without imports and compilation. Other peers' times are from "
        "one run. We run at least as many evaluations as the faster peer. Peers predict from their "
        "accepted indices alone, which is quickest, and PyApprox after an untimed conversion to "
        "polynomial chaos.",
        _times(common, high),
        "**Error at equal work**, with the work spent in brackets. We get no more work than the better peer "
        "spent. A peer's error is the smaller of those with and without its candidate indices, although "
        "PyApprox's own `result()` leaves them out.",
        _errors(common),
    ]
    print("\n\n".join(details))
    return "\n\n".join(parts)


def _ratios(common: Comparison) -> str:
    rows = [
        [
            f"{name}: the faster peer's over ours",
            *(f"{common.speed_up(label, measure):,.1f}" for label in common.ours),
        ]
        for measure, name in TIMES
    ]
    means = [f"{geometric_mean(common.error_ratios(label)):.2f}" for label in common.ours]
    name = "Error at equal work: ours over the better peer's, geometric mean"
    rows.append([name, *means])
    return table(["Ratio", *common.ours], rows)


def _times(*comparisons: Comparison) -> str:
    rows = []
    for comparison in comparisons:
        for label, result in (comparison.ours | comparison.peers).items():
            if "refusal" in result:
                cells = [f"stops with `{result['refusal']}`", "", "", "", ""]
            else:
                run = result["timed"]
                cells = [f"{run['evaluations']:,}", f"{run['work']:,.0f}"]
                cells += [f"{run[measure]:.3g}" for measure in ("build", "predict", "error")]
            rows.append([label, str(comparison.d), *cells])
    return table(["Library", "d", "Evaluations", "Work", "Build", f"{PREDICTIONS:,} predictions", "Error"], rows)


def _errors(common: Comparison) -> str:
    rows = [
        [label, *(f"{each['error']:.3g} ({each['work']:,.0f})" for each in result["checkpoints"])]
        for label, result in (common.ours | common.finished_peers()).items()
    ]
    rows += [
        [f"{label}, over the better peer", *(f"{ratio:.2f}" for ratio in common.error_ratios(label))]
        for label in common.ours
    ]
    return table(["Better peer's work", *(f"{each['work']:,.0f}" for each in common.better_peers())], rows)


def _losses(common: Comparison, high: Comparison) -> list[str]:
    lines = []
    for label in common.ours:
        ratios = zip(common.error_ratios(label), common.better_peers(), strict=True)
        # Two libraries that hold the same polynomial differ by round-off, which is no loss.
        if lost := [f"{peer['work']:,.0f} ({ratio:.3f} times)" for ratio, peer in ratios if ratio > 1.0005]:
            lines.append(f"{label}: the error is larger than the better peer's at work {', '.join(lost)}.")
        for comparison in (common, high):
            for measure, name in TIMES:
                if (ratio := comparison.speed_up(label, measure)) < 1:
                    lines.append(f"{label}: {name.lower()} at d = {comparison.d} is {1 / ratio:.1f} times a peer's.")
        ours = high.ours[label]["timed"]
        peer = high.best_peer("error")
        if ours["error"] > peer["error"]:
            lines.append(f"{label}: at d = {high.d} the error is {ours['error'] / peer['error']:.2f} times a peer's.")
    return lines
