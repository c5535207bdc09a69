"""From a study's settings to its inputs, its model and its earlier runs."""

import difflib
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from adaptive_misc import evaluation
from adaptive_misc.aliases import Alpha, Array, Distribution
from adaptive_misc.files import make_distribution, read_variables
from adaptive_misc.files.runs import Runs, read_runs
from adaptive_misc.pipeline.config.fields import Running
from adaptive_misc.pipeline.steps.runs import Simulator
from adaptive_misc.studies.settings import Problem, Study, within_limit
from adaptive_misc.variables.distributions import read_marginals

type Adapter = evaluation.FunctionModel | evaluation.CommandModel | evaluation.UMBridgeModel


def load_variables(problem: Problem) -> dict[str, Distribution]:
    if isinstance(problem.variables, str):
        return read_variables(problem.variables)
    variables = {}
    for name, parameters in problem.variables.items():
        try:
            variables[name] = make_distribution(parameters)  # type: ignore[arg-type]
        except (TypeError, ValueError) as error:
            raise ValueError(f"variable {name!r}: {error}") from None
    return variables


def load_model(problem: Problem, workdir: str | None = None) -> Adapter:
    if (model := problem.model) is None:
        raise ValueError("this study has no model to run")
    if model.function is not None:
        return evaluation.FunctionModel(model.function, **model.options)
    if model.umbridge is not None:
        return evaluation.UMBridgeModel(model.umbridge, levels=list(problem.levels), **model.options)
    return evaluation.CommandModel(
        model.command or [],
        load_variables(problem),
        problem.outputs or list(model.read),
        levels=list(problem.levels),
        workdir=workdir and Path(workdir).absolute(),
        **model.options,
    )


def outputs_of(problem: Problem, model: Adapter) -> Sequence[str]:
    """A command's curve has an output for each abscissa."""
    return model.outputs if isinstance(model, evaluation.CommandModel) else problem.outputs


def cost_of(problem: Problem) -> Callable[[Alpha], float] | str:
    """The product of one factor for each setting."""
    costs = problem.cost or ("measured" if problem.levels else {})
    if isinstance(costs, str):
        return costs
    factors = [dict(zip(values, costs[name], strict=True)) for name, values in problem.levels.items()]
    return lambda alpha: float(math.prod(factor[level] for factor, level in zip(factors, alpha, strict=True)))


def load(problem: Problem, stem: str, store_suffix: str = "") -> Simulator:
    """`stem` is the path, without an ending, of the study's stores and of the folder of its failed runs."""
    model, version = load_model(problem, f"{stem}.runs"), problem.model and problem.model.version
    running = Running(
        store=f"{stem}{store_suffix}.sqlite",
        model_id=f"{model.fingerprint} {version}" if version else None,
        retries=problem.retries,
        on_failure=problem.on_failure,
        dask=problem.dask,
    )
    return Simulator(model, load_variables(problem), outputs_of(problem, model), cost_of(problem), running)


def load_runs(problem: Problem, paths: Sequence[str], outputs: Sequence[str]) -> Runs:
    """The runs of all the files. Without `outputs`, they are the first file's other columns."""
    inputs, joined = load_variables(problem), dict[Alpha, tuple[Array, Array]]()
    for path in paths:
        runs, outputs = read_runs(path, inputs, outputs or None, list(problem.levels), list(problem.levels.values()))
        for alpha, (points, values) in runs.items():
            earlier = joined.get(alpha, (points[:0], values[:0]))
            joined[alpha] = np.concatenate([earlier[0], points]), np.concatenate([earlier[1], values])
    return Runs(joined, tuple(within_limit(outputs)))


def check_limits(study: Study, outputs: Sequence[str]) -> None:
    for limit in study.limits:
        if limit.output not in outputs:
            nearest = difflib.get_close_matches(limit.output, outputs, n=1, cutoff=0)[0]
            raise ValueError(f"limits: there is no output {limit.output!r}; did you mean {nearest!r}?")


def check(name: str, study: Study, results: str) -> str:
    """Find mistakes before any job starts. Returns the model's fingerprint, so that a changed one reruns its study."""
    try:
        read_marginals(load_variables(study))
        for path in study.runs:
            if Path(path).resolve().is_relative_to(Path(results).resolve()):
                raise ValueError(f"runs: {path} is among this study's results, which a build replaces; copy it first")
        if study.model is None:
            return ""
        model = load_model(study)
        check_limits(study, outputs_of(study, model))
        return model.fingerprint
    except Exception as error:  # loading a Python model runs the user's code
        raise ValueError(f"studies.{name}: {error}") from None
