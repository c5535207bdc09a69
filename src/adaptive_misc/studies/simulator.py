"""From a study's settings to its inputs and its model."""

import math
from collections.abc import Callable

from adaptive_misc import evaluation
from adaptive_misc.aliases import Alpha, Distribution
from adaptive_misc.files import make_distribution, read_variables
from adaptive_misc.pipeline.config.fields import Running
from adaptive_misc.pipeline.steps.runs import Simulator
from adaptive_misc.studies.settings import Problem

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
    model, names, levels = problem.model, list(load_variables(problem)), list(problem.levels)
    if model.function is not None:
        return evaluation.FunctionModel(model.function, **model.options)
    if model.umbridge is not None:
        return evaluation.UMBridgeModel(model.umbridge, levels=levels, **model.options)
    return evaluation.CommandModel(
        model.command or [], names, problem.outputs, levels=levels, workdir=workdir, **model.options
    )


def _cost(problem: Problem) -> Callable[[Alpha], float] | str:
    """The product of one factor for each setting."""
    costs = problem.cost or ("measured" if problem.levels else {})
    if isinstance(costs, str):
        return costs
    factors = [dict(zip(values, costs[name], strict=True)) for name, values in problem.levels.items()]
    return lambda alpha: float(math.prod(factor[level] for factor, level in zip(factors, alpha, strict=True)))


def load(problem: Problem, stem: str, store_suffix: str = "") -> Simulator:
    """`stem` is the path, without an ending, of the study's stores and of the folder of its failed runs."""
    model, version = load_model(problem, f"{stem}.runs"), problem.model.version
    running = Running(
        store=f"{stem}{store_suffix}.sqlite",
        model_id=version and f"{model.fingerprint} {version}",
        retries=problem.retries,
        on_failure=problem.on_failure,
        dask=problem.dask,
    )
    return Simulator(model, load_variables(problem), problem.outputs, _cost(problem), running)


def fingerprint(name: str, problem: Problem) -> str:
    """For a rule's params, so that a changed model reruns its study. It also finds mistakes before any job starts."""
    try:
        return load_model(problem).fingerprint
    except Exception as error:  # loading a Python model runs the user's code
        raise ValueError(f"studies.{name}: {error}") from None
