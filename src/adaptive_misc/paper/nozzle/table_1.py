"""Table 1: the paper's timings of the nozzle models, beside ours."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from adaptive_misc.evaluation.runner import Runner
from adaptive_misc.models.nozzle.problem import PUBLISHED_SECONDS
from adaptive_misc.paper import latex
from adaptive_misc.paper.nozzle.runs import load
from adaptive_misc.paper.nozzle.settings import Backend
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.pipeline.steps.runs import points_at, run_options

REPEATS = 25


def table(
    backend: Backend,
    name: str,
    caption: str,
    finest: Sequence[int],
    flow_seconds: Sequence[str],
    csv: str,
    tex: str,
    centre: str,
) -> None:
    """`centre` gets the outputs of the first of the timed runs, which are at the centre of the inputs."""
    model, variables, outputs, _, running = load(backend)
    # The median leaves out the embedded model's set-up. MULTI-F has none, and one run takes minutes.
    # Each repeat has a point of its own, since the embedded model remembers its solves.
    quantiles = np.linspace(0.5, 0.6, REPEATS if flow_seconds else 1)
    points = points_at(variables, np.outer(quantiles, np.ones(len(variables))))
    alphas = list(itertools.product(*(range(top + 1) for top in finest)))
    with run_options(running, 1) as how, Runner(model, variables, timed=True, **how) as runner:
        repeats = [runner.run(dict.fromkeys(alphas, point[None])) for point in points]
    values = [(*alpha, *repeats[0].values[alpha][0]) for alpha in alphas]
    write_csv(pd.DataFrame(values, columns=["alpha1", "alpha2", *outputs]).assign(backend=name), centre)
    rows = []
    for alpha in alphas:
        ours = np.median([outcome.seconds[alpha] for outcome in repeats])
        once = float(Path(flow_seconds[alpha[0]]).read_text()) if flow_seconds else np.nan
        rows.append((*alpha, PUBLISHED_SECONDS[alpha[0]][alpha[1]], float(f"{ours:.3g}"), round(once, 2)))
    columns = ["alpha1", "alpha2", "paper_seconds", "our_seconds", "our_flow_seconds"]
    write_csv(pd.DataFrame(rows, columns=columns).assign(backend=name), csv)
    header = [r"$\alpha_1$", r"$\alpha_2$", "Paper, one run (s)", "Ours, one run (s)", "Ours, flow solved once (s)"]
    cells = [
        ["--" if np.isnan(value) else np.format_float_positional(value, trim="-") for value in row] for row in rows
    ]
    latex.write_table(tex, caption, header, cells, "rrrrr")
