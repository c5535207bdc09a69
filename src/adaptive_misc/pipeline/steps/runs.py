"""Running a model in a job: for a surrogate, or at random points to validate one."""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np
from tqdm import tqdm

from adaptive_misc import Refinement, build
from adaptive_misc.aliases import Alpha, Array, Distribution, Model
from adaptive_misc.evaluation import dask_pool, local_pool, run_model
from adaptive_misc.pipeline.config.fields import Running, Search

logger = logging.getLogger(__name__)


class Simulator(NamedTuple):
    """A model, with all that a job must know to run it."""

    model: Model
    variables: Mapping[str, Distribution]
    outputs: Sequence[str]
    cost: Callable[[Alpha], float] | str
    running: Running = Running()


class RunOptions(TypedDict):
    store: str | None
    model_id: str | None
    retries: int
    on_failure: str
    executor: Executor | None


@contextmanager
def run_options(running: Running, threads: int) -> Iterator[RunOptions]:
    """Keywords of `build` and `run_model`, with a Dask cluster or a pool of the rule's threads."""
    if running.store:
        Path(running.store).parent.mkdir(parents=True, exist_ok=True)
    with dask_pool(running.dask) if running.dask else local_pool(max(1, threads // running.threads_per_run)) as pool:
        yield RunOptions(
            store=running.store,
            model_id=running.model_id,
            retries=running.retries,
            on_failure=running.on_failure,
            executor=pool,
        )


def build_surrogate(
    simulator: Simulator,
    levels: Sequence[Iterable[float | str]],
    search: Search,
    path: str,
    threads: int = 1,
    runs: Mapping[Alpha, tuple[Array, Array]] | None = None,
    callback: Callable[[Refinement], None] | None = None,
) -> None:
    model, variables, outputs, cost, running = simulator
    options = search.model_dump(exclude_unset=True)
    with run_options(running, threads) as how:
        result = build(
            model,
            variables,
            levels,
            cost,
            progress=Path(running.store or path).stem,
            outputs=outputs,
            runs=runs,
            callback=callback,
            **options,
            **how,
        )
    result.save(path)
    logger.info("%r; stopped by %s", result, result.stop_reason)


def points_at(variables: Mapping[str, Distribution], probabilities: Array) -> Array:
    """The points (n, d) whose entries are the inputs' quantiles at `probabilities` (n, d), which they replace."""
    for column, each in zip(probabilities.T, variables.values(), strict=True):
        column[:] = each if np.isscalar(each) else each.ppf(column)
    return probabilities


def draw_points(variables: Mapping[str, Distribution], count: int, random: np.random.Generator) -> Array:
    """Random points (count, d). For uniform variables they equal `random.uniform(lower, upper, (count, d))`."""
    return points_at(variables, random.uniform(size=(count, len(variables))))


def run_at_random(
    simulator: Simulator, alphas: Sequence[Alpha], samples: int, seed: int, path: str, threads: int = 1, skip: int = 0
) -> None:
    """Run each model at the same random points, which follow the seed's first `skip`.

    Saves alphas (m, a), points (n, d) and values (m, n, q).
    """
    model, variables, outputs, _, running = simulator
    points = draw_points(variables, skip + samples, np.random.default_rng(seed))[skip:]
    with (
        run_options(running, threads) as how,
        tqdm(
            total=len(alphas) * samples, desc=Path(running.store or path).stem, unit=" runs", delay=3, mininterval=2
        ) as bar,
    ):
        parts = []
        # A pool gets all points at once, to keep it busy; else small parts let the bar move.
        batches = np.array_split(points, 1 if how["executor"] else -(-samples // 25))
        for alpha, part in itertools.product(alphas, batches):
            values = run_model(model, variables, alpha, part, outputs=outputs, **how)
            if np.isnan(values).all():
                values = np.full((len(part), len(outputs)), np.nan)
            parts.append(values.reshape(len(part), -1))
            bar.update(len(part))
    np.savez(
        path,
        alphas=np.array(alphas, dtype=str),
        points=points,
        values=np.concatenate(parts).reshape(len(alphas), samples, -1),
        assembler=getattr(model, "assembler", ""),
    )
