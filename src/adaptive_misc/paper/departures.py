"""Where a run's settings depart from the paper's.

The paper's are written out here, since in a clone the user's config and the default one are the same file. Where the
paper gives none, as for seeds and budgets, they are ours.
"""

import hashlib
from functools import reduce
from pathlib import Path
from typing import NamedTuple

from adaptive_misc.paper.advection.settings import AdvectionSettings
from adaptive_misc.paper.nozzle.settings import NozzleSettings

FULL_WORK = {"single": [25, 500, 4000], "amisc": [3, 10, 30], "mlc": [10, 30, 100]}

PAPER: dict[str, dict[str, object]] = {
    "advection_diffusion": {
        "variant": "printed",
        "constants.terms": 10,
        "constants.correlation_length": 0.5,
        "constants.min_diffusivity": 0.5,
        "constants.velocity": [1, 1],
        "constants.forcing_offset": 1.5,
        "constants.final_time": 1,
        "constants.qoi_centre": [0.3, 0.5],
        "constants.qoi_width": 0.16,
        "truth": 6,
        "grid.finest": 5,
        "grid.samples": 10,
        "validation.samples": 1000,
        "validation.seed": 1,
        "validation.pool": 4,
        "kappa": 1,
        "coarsest": 1,
        "finest": [3, 4, 5],
        **{f"max_work.{method}": budgets for method, budgets in FULL_WORK.items()},
        "snapshots": [500, 2000],
    },
    "nozzle": {
        "geometry": "c055092c544b4db9",
        "variables": "761f5afdd5b0dd02",
        "finest": [2, 4],
        "kappa": 0.5,
        "max_work": 3400,
        "validation.samples": 500,
        "validation.seed": 1,
        "validation.pool": 4,
        "densities.samples": 1_000_000,
        "densities.seed": 2,
        "multif.structural_levels": [0.01, 0.2, 0.4, 0.6, 0.8],
    },
}
FILES = ("geometry", "variables")  # known by a digest of their words


class Departure(NamedTuple):
    section: str
    key: str
    paper: str
    ours: str


def _digest(path: str) -> str:
    return hashlib.sha256(b" ".join(Path(path).read_bytes().split())).hexdigest()[:16]


def _text(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def departures(settings: AdvectionSettings | NozzleSettings, *keys: str) -> list[Departure]:
    """Those among the keys, or groups of keys, that are given; else among all."""
    section = "nozzle" if isinstance(settings, NozzleSettings) else "advection_diffusion"
    used, found = settings.model_dump(mode="json"), []
    for key, papers in PAPER[section].items():
        if keys and not {key, key.partition(".")[0]} & {*keys}:
            continue
        ours = reduce(dict.__getitem__, key.split("."), used)
        if key in FILES:
            if _digest(str(ours)) != papers:
                found.append(Departure(section, key, "the released file", f"{Path(str(ours)).name}, edited"))
        elif ours != papers:
            found.append(Departure(section, key, _text(papers), _text(ours)))
    return found


def noted(subject: str, changes: list[Departure]) -> str:
    """The note at the top of a figure."""
    listed = "; ".join(f"{each.key}: {each.ours}" for each in changes)
    return f"{subject}. Not the paper's settings: {listed}" if changes else subject
