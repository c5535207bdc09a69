"""A failure probability on each of the paper's models: from aimed runs, from the paper's algorithm, and by sampling."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adaptive_misc import Limit, Surrogate, analysis, load
from adaptive_misc.aliases import Alpha
from adaptive_misc.evaluation import run_model
from adaptive_misc.paper.advection import runs as advection_runs
from adaptive_misc.paper.advection.settings import ModelSettings
from adaptive_misc.paper.nozzle import runs as nozzle_runs
from adaptive_misc.paper.nozzle.settings import Backend
from adaptive_misc.pipeline.config.fields import Search
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import read_csv, write_csv
from adaptive_misc.pipeline.steps.runs import Simulator, build_surrogate, run_options
from adaptive_misc.plots import style
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.law import joint_law

STEPS = 24  # of the paper's build at which its probability is taken, evenly in the logarithm of the work
STEP_SAMPLES = 2**14  # for each of those: an error of a few percent, at a small share of the default's time
CLOSE = 0.1  # to the sampled probability, relatively
LOOKS = {
    "aimed": ("Aimed runs, with their interval", style.BLUE, "-"),
    "paper": ("The paper's algorithm", style.BLACK, "--"),
}


def advection(
    model: ModelSettings,
    levels: list[list[int]],
    search: Search,
    exceedance: float,
    samples: int,
    paper: str,
    surrogate: str,
    csv: str,
) -> None:
    """The limit is the value that the paper's last surrogate exceeds with about this probability."""
    limit = Limit("qoi", above=float(f"{load(paper).quantile(1 - exceedance, outputs=['qoi'])[0]:.3g}"))
    table = _compare(advection_runs.load(model), levels, search, limit, samples, paper, surrogate, 1)
    write_csv(table.assign(problem="Advection-diffusion"), csv)


def nozzle(
    backend: Backend,
    levels: list[list[int]],
    search: Search,
    samples: int,
    title: str,
    paper: str,
    surrogate: str,
    csv: str,
    threads: int,
) -> None:
    limit = Limit("load_layer_temperature_ratio", above=1) | Limit("thermal_layer_failure", above=1)
    table = _compare(nozzle_runs.load(backend), levels, search, limit, samples, paper, surrogate, threads)
    write_csv(table.assign(problem=title), csv)


def _compare(
    simulator: Simulator,
    levels: Sequence[Sequence[int]],
    search: Search,
    limit: Limit,
    samples: int,
    paper: str,
    surrogate: str,
    threads: int,
) -> pd.DataFrame:
    build_surrogate(simulator, levels, search, surrogate, threads, goal=limit)
    aimed, finest = load(surrogate), tuple(each[-1] for each in levels)
    centres = [point for each in limit.singles if (point := analysis.quiet_probability(aimed, each).design_point)]
    tables = {
        "aimed": analysis.probability_history(aimed),
        "paper": _by_step(load(paper), limit),
        "sampling": importance_sampling(simulator, finest, limit, centres, samples, threads),
    }
    return pd.concat(tables, names=["method", None]).reset_index("method").assign(limit=str(limit))


def _by_step(surrogate: Surrogate, limit: Limit) -> pd.DataFrame:
    """The paper's algorithm gives no interval."""
    work, event = np.array([step.work for step in surrogate.history]), limit.event(surrogate.outputs)
    steps = np.unique(np.searchsorted(work, np.geomspace(work[0], work[-1], STEPS)).clip(max=len(work) - 1))
    earlier = (surrogate.after_step(step + 1) for step in steps.tolist())
    rows = [(each.evaluations, each.work, each._probability(event, n=STEP_SAMPLES).value) for each in earlier]
    return pd.DataFrame(rows, columns=["evaluations", "work", "probability"])


def importance_sampling(
    simulator: Simulator, alpha: Alpha, limit: Limit, centres: Sequence[dict[str, float]], samples: int, threads: int
) -> pd.DataFrame:
    """One row: the model's own probability, two standard errors either way, and the work that this took.

    The samples are standard normals about the inputs `centres` (Melchers, 1989). Poor centres cost precision, but
    cause no bias, so the result owes nothing to the surrogate that proposed them.
    """
    from scipy.special import logsumexp

    model, variables, outputs, cost, running = simulator
    law = joint_law(read_marginals(variables))
    means = (
        law.to_normal(np.array([list(each.values()) for each in centres])) if centres else np.zeros((1, len(variables)))
    )
    own = np.arange(samples) % len(means)
    u = means[own] + np.random.default_rng(1).normal(size=(samples, len(variables)))
    log_ratios = u @ means.T - np.sum(means**2, axis=1) / 2
    weights = np.exp(-logsumexp(log_ratios, axis=1, b=np.bincount(own, minlength=len(means)) / samples))
    with run_options(running, threads) as how:
        values = run_model(model, variables, alpha, law.from_normal(u), outputs=outputs, **how).reshape(samples, -1)
    event = limit.event(outputs)
    terms = weights * (event.combine(event.margins(values[:, event.columns])) < 0)
    value, error = terms.mean(), 2 * terms.std(ddof=1) / np.sqrt(samples)
    assert callable(cost)
    row = {"evaluations": samples, "work": samples * cost(alpha), "probability": value}
    return pd.DataFrame([row | {"low": max(value - error, 0.0), "high": value + error}])


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Each method's last row, with the work from which its probability stays `CLOSE` to the sampled one."""
    truth = table["problem"].map(table[table["method"] == "sampling"].set_index("problem")["probability"])
    is_close = (table["probability"] / truth - 1).abs() <= CLOSE
    keys = [table["problem"], table["method"]]
    stays = is_close[::-1].groupby(keys).cummin().astype(bool) & (table["method"] != "sampling")
    marked = table.assign(work_to_10_percent=table["work"].where(stays).groupby(keys).transform("min"))
    return marked.groupby(["problem", "method"], sort=False).tail(1)


def draw(note: str, tables: Sequence[str], csv: str, summary: str, pdf: str, png: str) -> None:
    table = pd.concat(map(read_csv, tables), ignore_index=True)
    table = table[["problem", *table.columns.drop("problem")]]
    write_csv(table, csv)
    write_csv(summarise(table), summary)
    figure, panels = style.panels(len(tables), 2, 3.0)
    for axes, (problem, rows) in zip(panels, table.groupby("problem", sort=False), strict=True):
        sampled = rows[rows["method"] == "sampling"].iloc[0]
        axes.axhspan(
            sampled["low"], sampled["high"], color=style.ORANGE, alpha=0.5, lw=0, label="Sampling the finest model"
        )
        for method, (label, colour, dash) in LOOKS.items():
            own = rows[rows["method"] == method]
            axes.plot(own["work"], own["probability"], color=colour, linestyle=dash, label=label)
            if own["low"].notna().any():
                axes.fill_between(own["work"], own["low"], own["high"], color=colour, alpha=0.15, linewidth=0)
        top = 2.5 * (sampled["high"] or rows["probability"].max() or 1.0)
        axes.set(title=style.plain(problem), xlabel="Work", ylabel="Probability", xscale="log", ylim=(0, top))
        axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    finish(figure, pdf, png, note)
