"""MULTI-F's files: the config and input that a run gets, and the results that it leaves."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.adapters.results import read_results
from adaptive_misc.files import read_text

CONFIG, INPUT, RESULTS = "run.cfg", "run.in", "results.out"

# MULTI-F's names for problem.OUTPUTS, in that order.
RESULT_NAMES = ("MASS", "THRUST", "LOAD_LAYER_INSIDE_PN_TEMP_RATIO", "THERMAL_LAYER_PN_FAILURE_CRITERIA")
RESIDUAL = "SU2_RESIDUAL"
MESHES = ("COARSE", "MEDIUM", "FINE")

# The develop branch needs this last field in a level's definition. With it, master ignores s.
_EXTERIOR = "ELLIPTICAL_NO_EDGE"
_SETTING = re.compile(r"\s*([^%=\s]+)\s*=([^%]*)")
_PLACEHOLDERS = {
    -1.0: "it was never computed",
    -2.0: "a result file of AERO-S is missing",
    0.0: "a result file of AERO-S is probably missing",
}


@dataclass(frozen=True)
class Example:
    """An installation's example case. `slots` names the lines of the input file, `values` fills them."""

    lines: tuple[str, ...]
    settings: dict[str, str]
    slots: tuple[str, ...]
    values: tuple[str, ...]

    @property
    def branch(self) -> str:
        return "develop" if any(_EXTERIOR in value for value in self.settings.values()) else "master"

    @property
    def aimed_orders(self) -> float:
        """By how many orders SU2 is asked to lower the flow's residual."""
        return float(self.settings.get("SU2_CONVERGENCE_ORDER", 6))

    def config(self, structural_levels: Sequence[float]) -> str:
        """The example's config with our levels, outputs and file names in place of its own."""
        exterior = f",{_EXTERIOR}" if self.branch == "develop" else ""
        levels = {
            f"a{flow}{structure}": f"(EULER,2D,{mesh},AEROTHERMOSTRUCTURAL,LINEAR,{s}{exterior})"
            for flow, mesh in enumerate(MESHES)
            for structure, s in enumerate(structural_levels)
        }
        ours = {
            "FIDELITY_LEVELS_TAGS": f"({','.join(levels)})",
            **{f"DEF_{tag}": definition for tag, definition in levels.items()},
            "OUTPUT_FUNCTIONS": f"({', '.join((*RESULT_NAMES, RESIDUAL))})",
            "INPUT_DV_NAME": INPUT,
            "INPUT_DV_FORMAT": "PLAIN",
            "OUTPUT_NAME": RESULTS,
            "OUTPUT_FORMAT": "DAKOTA",
        }
        old_levels = {f"DEF_{tag}" for tag in _items(self.settings.get("FIDELITY_LEVELS_TAGS", ""))}
        replaced = old_levels | set(ours)
        kept = [line for line in self.lines if not ((m := _SETTING.match(line)) and m[1] in replaced)]
        return "\n".join([*kept, *(f"{key}= {value}" for key, value in ours.items())]) + "\n"

    def input(self, values: dict[str, float]) -> str:
        """The example's input file with `values`, by slot, in place of its own."""
        return "".join(f"{values.get(slot, own)}\n" for slot, own in zip(self.slots, self.values, strict=True))


def read_example(root: Path) -> Example:
    """`example/general.cfg` and `example/general.in` of an installation. ValueError if they disagree."""
    config, inputs = root / "example" / "general.cfg", root / "example" / "general.in"
    lines = tuple(read_text(config).splitlines())
    settings = {match[1]: match[2].strip() for match in map(_SETTING.match, lines) if match}
    listed = _items(settings.get("DV_LIST", ""))
    if not listed or len(listed) % 2 or not all(count.isdigit() for count in listed[1::2]):
        raise ValueError(f"{config} has no DV_LIST of names and counts")
    slots = tuple(
        name if int(count) == 1 else f"{name}[{k}]"
        for name, count in zip(listed[::2], listed[1::2], strict=True)
        for k in range(int(count))
    )
    values = tuple(read_text(inputs).split())
    if len(values) != len(slots) or not _all_numbers(values):
        raise ValueError(f"{inputs} must hold {len(slots)} bare numbers, as DV_LIST says; it has {len(values)} words")
    return Example(lines, settings, slots, values)


def _items(value: str) -> list[str]:
    return [item.strip() for item in value.strip("() ").split(",") if item.strip()]


def _all_numbers(words: Iterable[str]) -> bool:
    try:
        return all(math.isfinite(float(word)) for word in words)
    except ValueError:
        return False


def read_run(results: Path, log: str) -> list[float]:
    """The four outputs of a run that exited with 0, which MULTI-F also does after most failures."""
    if "BOUNDARY.txt could not be written" in log:
        raise ModelError("MULTI-F could not read the wall data from the flow (BOUNDARY.txt), and used 0 K and 0 Pa")
    if not results.is_file():
        complaint = re.search(r"## error.*", log, re.IGNORECASE)
        raise ModelError("MULTI-F wrote no results" + (f": {complaint[0].strip()}" if complaint else ""))
    values = read_results(results, RESULT_NAMES, "MULTI-F's results file")
    for name, value in zip(RESULT_NAMES, values, strict=True):
        if value <= 0:
            raise ModelError(f"MULTI-F gives {name} as {value:g}: {_PLACEHOLDERS.get(value, 'it must be positive')}")
    return values


def read_orders(results: Path, log: str) -> float:
    """By how many orders the flow's residual fell; NaN if the run does not say."""
    # The log goes first, since some versions give the final residual as SU2_RESIDUAL, and not its fall.
    if printed := re.findall(r"Residual reduction = (-?\d+\.?\d*)", log):
        return abs(float(printed[-1]))
    try:
        [orders] = read_results(results, [RESIDUAL], "MULTI-F's results file")
    except ModelError:
        return math.nan
    return math.nan if orders == -1 else abs(orders)  # -1 marks what was never computed
