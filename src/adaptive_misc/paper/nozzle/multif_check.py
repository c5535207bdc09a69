"""The numbers of `multif_check`: the embedded nozzle against recorded runs of the real MULTI-F."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from adaptive_misc import fit
from adaptive_misc.models import Nozzle
from adaptive_misc.models.nozzle.flow import Flow
from adaptive_misc.models.nozzle.geometry import load_geometry
from adaptive_misc.models.nozzle.inputs import Inputs
from adaptive_misc.models.nozzle.problem import DOMINANT_INPUTS, OUTPUTS
from adaptive_misc.paper import latex
from adaptive_misc.pipeline.sheets import read_csv, write_csv

LEVEL = ["flow_level", "structure_level"]
RECORDED_GEOMETRY = "76238b3476cb34a6"  # the digest of the shape that MULTI-F ran
HEADER = ["Output", r"$\alpha$", "Runs", "MULTI-F, recorded", "Embedded", r"Largest difference (\%)"]


def read_recorded(path: str) -> pd.DataFrame:
    return read_csv(path).rename(columns={"thrust_line": "thrust"})


def rerun(nozzle: Nozzle, recorded: pd.DataFrame) -> pd.DataFrame:
    """The same runs, with the embedded model's outputs."""
    ours = recorded.copy()
    for alpha, runs in recorded.groupby(LEVEL):
        ours.loc[runs.index, list(OUTPUTS)] = nozzle(alpha, runs[list(nozzle.variables)])
    return ours


def by_level(recorded: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """For each output and level, the values at the centre, and the largest relative difference of any run.

    The two thrusts are different integrals, so each is first divided by its own value at the coarsest centre.
    """
    centres = recorded[recorded["run"] == "centre"].sort_values(LEVEL)
    rows = []
    for output in OUTPUTS:
        ratio = ours[output] / recorded[output]
        difference = ratio / (ratio[centres.index[0]] if output == "thrust" else 1) - 1
        for centre, level in centres[LEVEL].iterrows():
            here = difference[(recorded[LEVEL] == level).all(axis=1)]
            values = recorded.loc[centre, output], ours.loc[centre, output]
            rows.append((output, "({},{})".format(*level), len(here), *values, 100 * here[here.abs().idxmax()]))
    columns = ["output", "model", "runs", "multif_recorded", "embedded", "largest_difference_percent"]
    return pd.DataFrame(rows, columns=columns)


def by_input(runs: pd.DataFrame) -> pd.DataFrame:
    """For each output and input: the change from its lower to its upper bound, and its main index in a fit.

    Only the coarsest level has runs away from the centre. The other 23 inputs change nothing in either model.
    """
    names, outputs = list(Inputs._fields), list(OUTPUTS)
    coarsest = runs[(runs[LEVEL] == 0).all(axis=1) & (runs["run"] != "inert inputs moved")].set_index("run")
    low, high = (coarsest.loc[[f"{name} {end}" for name in names]] for end in ("low", "high"))
    change = (high[outputs].to_numpy() - low[outputs].to_numpy()) / coarsest.loc["centre", outputs].to_numpy(float)
    lower, upper = np.diag(low[names]), np.diag(high[names])
    variables = {name: stats.uniform(a, b - a) for name, a, b in zip(names, lower, upper, strict=True)}
    surrogate = fit({(): (coarsest[names].to_numpy(), coarsest[outputs].to_numpy())}, variables, outputs=outputs)
    columns = {"change_percent": 100 * change.ravel(), "main_index": surrogate.sobol().main.ravel()}
    return pd.DataFrame(columns, index=pd.MultiIndex.from_product([names, outputs], names=["input", "output"]))


def side_by_side(recorded: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    return recorded.add_suffix("_multif_recorded").join(ours.add_suffix("_embedded")).reset_index()


def dominant_inputs(effects: pd.DataFrame) -> pd.DataFrame:
    """For each output, the input with the largest main index in the recorded runs, beside the paper's."""
    top = effects.loc[effects.groupby("output", sort=False)["main_index_multif_recorded"].idxmax()]
    papers = top["output"].map(DOMINANT_INPUTS)
    columns = {
        "output": top["output"],
        "paper": papers,
        "multif_recorded": top["input"],
        "main_index": top["main_index_multif_recorded"].round(3),
        "main_index_embedded": top["main_index_embedded"].round(3),
        "same_as_paper": np.where(top["input"] == papers, "yes", "no"),
    }
    return pd.DataFrame(columns)


def tabulate(caption: str, runs: str, flows: Sequence[str], csv: str, tex: str, effects: str, dominant: str) -> None:
    """`flows` are those of the workflow's geometry, and save their solves where that is the recorded one."""
    geometry = load_geometry()
    nozzle = Nozzle(geometry, flows={k: path for k, path in enumerate(flows) if Flow.load(path).fits(geometry)})
    recorded = read_recorded(runs)
    ours = rerun(nozzle, recorded)
    marks = {} if geometry.digest == RECORDED_GEOMETRY else {"warning": "geometry.json is not the shape MULTI-F ran"}

    levels = by_level(recorded, ours)
    write_csv(levels.assign(**marks), csv)
    cells = [
        [latex.text(output), model, str(count), f"{theirs:.6g}", f"{value:.6g}", f"${difference:+.3f}$"]
        for output, model, count, theirs, value, difference in levels.itertuples(index=False)
    ]
    latex.write_table(tex, " ".join([caption, *marks.values()]), HEADER, cells, "llrrrr")

    both = side_by_side(by_input(recorded), by_input(ours))
    write_csv(both, effects)
    write_csv(dominant_inputs(both), dominant)
