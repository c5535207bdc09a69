"""Running a model in a job: for a surrogate, or at random points to validate one."""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np
from tqdm import tqdm

from adaptive_misc import Limit, Measurements, Refinement, build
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
    goal: Limit | Measurements | None = None,
    correlation: Mapping[tuple[str, str], float] | None = None,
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
            goal=goal,
            correlation=correlation,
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
    """Run each model at the same random points, which follow the seed's first `skip`."""
    points = draw_points(simulator.variables, skip + samples, np.random.default_rng(seed))[skip:]
    run_at(simulator, alphas, points, path, threads)


def run_at(
    simulator: Simulator, alphas: Sequence[Alpha], points: Array, path: str, threads: int = 1, **more: Any
) -> None:
    """Saves alphas (m, a), points (n, d), values (m, n, q), and `more`."""
    (model, variables, outputs, _, running), samples = simulator, len(points)
    with (
        run_options(running, threads) as how,
        tqdm(
            total=len(alphas) * samples, desc=Path(running.store or path).stem, unit=" runs", delay=3, mininterval=2
        ) as bar,
    ):
        parts = [np.empty((0, len(outputs)))]
        # A pool gets all points at once, to keep it busy; else small parts let the bar move.
        batches = np.array_split(points, 1 if how["executor"] else -(-samples // 25)) if samples else []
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
        values=np.concatenate(parts).reshape(len(alphas), samples, len(outputs)),
        assembler=getattr(model, "assembler", ""),
        **more,
    )
