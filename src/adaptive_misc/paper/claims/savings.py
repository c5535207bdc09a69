"""The work that AMISC saves on the advection-diffusion problem, over the whole range of Figure 9."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adaptive_misc.aliases import Array
from adaptive_misc.paper.advection.settings import METHODS
from adaptive_misc.paper.claims.curves import Sample, errors_between, shared_errors
from adaptive_misc.paper.claims.pool import read_samples
from adaptive_misc.pipeline.sheets import write_csv

QOI = "qoi"
SATURATED = 0.1  # a build this close to the error of its finest model has levelled off


def floor(sample: Sample, k: int) -> float:
    """The error of model (k,k,k) itself."""
    return float(sample[f"model-{k}", QOI].error[0])


def whole_range(sample: Sample, k: int) -> Array:
    """The errors from the builds' first steps down to where those for k level off, or else where one ends."""
    largest, least = shared_errors(*(sample[f"{method}-{k}", QOI] for method in METHODS))
    return errors_between(largest, min(largest, max(least, (1 + SATURATED) * floor(sample, k))), *sample.values())


def _ranges(sample: Sample, levels: Sequence[int]) -> dict[str, tuple[float, ...]]:
    k = levels[-1]
    errors = whole_range(sample, k)

    def work(build: str) -> Array:
        return sample[build, QOI].work_to_reach(errors)

    rivals = {
        f"single fidelity, k = {k}": work(f"single-{k}"),
        "single fidelity, the cheapest k at each error": np.fmin.reduce([work(f"single-{each}") for each in levels]),
        f"multi-level, k = {k}": work(f"mlc-{k}"),
    }
    ratios = {rival: spent / work(f"amisc-{k}") for rival, spent in rivals.items()}
    return {rival: (errors[-1], errors[0], each.min(), each.max()) for rival, each in ratios.items()}


def tabulate(levels: Sequence[int], errors: str, csv: str) -> None:
    """Each rival's work over that of the finest AMISC build: on the figures' sample, and on any of the pool's."""
    columns = ["from_error", "to_error", "least_ratio", "largest_ratio"]
    tables = [pd.DataFrame(_ranges(sample, levels), columns).T for sample in read_samples(errors)]
    every = pd.concat(tables).groupby(level=0)
    table = tables[0].assign(
        least_on_any_sample=every["least_ratio"].min(), largest_on_any_sample=every["largest_ratio"].max()
    )
    write_csv(table.reset_index(names="against"), csv)
