"""The steps that run a study's model, or fit the runs that it was given."""

import shutil
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import adaptive_misc as am
from adaptive_misc.evaluation import CommandModel, run_model
from adaptive_misc.files.runs import write_runs
from adaptive_misc.pipeline.config.fields import Search
from adaptive_misc.pipeline.steps.runs import build_surrogate, points_at
from adaptive_misc.studies.progress import StateSoFar
from adaptive_misc.studies.settings import Aim, Problem
from adaptive_misc.studies.simulator import cost_of, load, load_correlation, load_goal, load_runs, load_variables


def build(
    problem: Problem,
    search: Search,
    aim: Aim,
    stem: str,
    page: str,
    earlier_runs: Sequence[str],
    surrogate: str,
    runs: str,
    threads: int,
) -> None:
    """`page` is the step that draws the state so far."""
    if problem.model is None:
        return _fit(problem, search, earlier_runs, surrogate, runs)
    simulator = load(problem, stem)
    inputs, settings = list(simulator.variables), list(problem.levels)
    columns = [f"{name} (output)" if name in inputs + settings else name for name in simulator.outputs]

    def write(refinement: am.Refinement, path: str | Path) -> None:
        write_runs(path, refinement.all_runs(), inputs, columns, settings)

    earlier = load_runs(problem, earlier_runs, simulator.outputs).runs or None
    state = StateSoFar(Path(surrogate).parent, page, write)
    levels, goal = list(problem.levels.values()), load_goal(aim, simulator.outputs)
    try:
        build_surrogate(simulator, levels, search, surrogate, threads, earlier, state, goal, load_correlation(problem))
    except am.ModelError:
        state.save()
        state.wait()
        raise
    assert state.refinement  # every build takes a step
    write(state.refinement, runs)
    state.remove()


def _fit(problem: Problem, search: Search, paths: Sequence[str], surrogate: str, runs: str) -> None:
    given, outputs = load_runs(problem, paths, problem.outputs)
    variables, cost = load_variables(problem), cost_of(problem)
    levels = list(problem.levels.values())
    am.fit(
        given,
        variables,
        levels,
        cost if callable(cost) else None,
        outputs=outputs,
        extrapolate=search.extrapolate,
        correlation=load_correlation(problem),
    ).save(surrogate)
    write_runs(runs, given, list(variables), outputs, list(problem.levels))


def try_once(problem: Problem, stem: str, folder: str) -> None:
    """One run at the inputs' medians on the coarsest level, here and now: no store, pool or retry."""
    model, variables, outputs, _, _ = load(problem, stem)
    alpha = tuple(values[0] for values in problem.levels.values())
    point = points_at(variables, np.full((1, len(variables)), 0.5))
    settings = zip([*variables, *problem.levels], [*point[0].tolist(), *alpha], strict=True)
    print("\nOne run, at " + ", ".join(f"{name} = {value}" for name, value in settings), flush=True)
    if isinstance(model, CommandModel):
        shutil.rmtree(folder, ignore_errors=True)
        trial = model.trial(alpha, point[0], folder)
        print(trial, end="\n\n", flush=True)
        if trial.error:
            raise ValueError(f"the trial run failed; its files are in {folder}")
        return
    start = time.perf_counter()
    values = run_model(model, variables, alpha, point).ravel()
    if len(values) != len(outputs):
        raise ValueError(f"the model returned {len(values)} values, but outputs has {len(outputs)} names")
    print(*(f"  {name} = {value}" for name, value in zip(outputs, values, strict=True)), sep="\n")
    print(f"It took {time.perf_counter() - start:.3g} s.\n")
