"""From a study's settings to its inputs, its model, its earlier runs and its measurements."""

import difflib
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import JsonValue

from adaptive_misc import Limit, Measurements, evaluation
from adaptive_misc.aliases import Alpha, Array, Distribution
from adaptive_misc.files import make_distribution, read_correlation, read_measurements, read_variables
from adaptive_misc.files.runs import Runs, read_runs
from adaptive_misc.pipeline.config.fields import Running
from adaptive_misc.pipeline.steps.runs import Simulator
from adaptive_misc.studies.questions import Measured
from adaptive_misc.studies.settings import Aim, Problem, Study, within_limit
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.law import joint_law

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


def load_correlation(problem: Problem) -> dict[tuple[str, str], float] | None:
    """Pearson's, by pairs of names."""
    if not (given := problem.correlation):
        return None
    names = list(load_variables(problem))
    if isinstance(given, str):
        return read_correlation(given, names)
    pairs: dict[tuple[str, str], float] = {}
    for first, second, entry in _correlation_entries(given, names):
        if (value := _as_number(entry)) is None:
            raise ValueError(f"the correlation of {first!r} and {second!r} must be a number, not {entry!r}")
        if pairs.setdefault((str(first), str(second)), value) != value:
            raise ValueError(f"the correlation of {first!r} and {second!r} is given twice")
    return {pair: value for pair, value in pairs.items() if pair[0] != pair[1] or value != 1}


def _as_number(entry: JsonValue) -> float | None:
    """YAML hands over 5e-1 as a string."""
    try:
        return float(str(entry))
    except ValueError:
        return None


def _correlation_entries(given: Any, names: list[str]) -> list[Sequence[JsonValue]]:
    if isinstance(given, dict):
        return [(first, second, value) for first, row in given.items() for second, value in row.items()]
    if any(row and (row[0] in names or _as_number(row[0]) is None) for row in given):
        if wrong := [row for row in given if len(row) != 3]:
            raise ValueError(f"a pair under correlation is two names and a number, not {wrong[0]}")
        return list(given)
    if {len(given), *map(len, given)} != {len(names)}:
        raise ValueError(f"the correlation matrix needs a row and a column for each input: {', '.join(names)}")
    return [(first, second, given[i][j]) for i, first in enumerate(names) for j, second in enumerate(names)]


def load_measurements(given: Measured, outputs: Sequence[str]) -> Measurements:
    if given.file:
        return read_measurements(given.file, outputs, given.noise, given.relative_noise)
    return Measurements(given.values or {}, given.noise, relative_noise=given.relative_noise)


def load_goal(aim: Aim, outputs: Sequence[str]) -> Limit | Measurements | None:
    if aim.measurements:
        return load_measurements(aim.measurements, outputs)
    return aim.limit.load() if aim.limit else None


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


def _check_name(key: str, kind: str, name: str, names: Sequence[str]) -> None:
    if name not in names:
        nearest = difflib.get_close_matches(name, names, n=1, cutoff=0)[0]
        raise ValueError(f"{key}: there is no {kind} {name!r}; did you mean {nearest!r}?")


def check_outputs(study: Study, outputs: Sequence[str]) -> None:
    for output in (name for limit in study.limits for name in limit.outputs):
        _check_name("limits", "output", output, outputs)
    if study.measurements:
        load_measurements(study.measurements, outputs).of(outputs)


def _check_inputs(study: Study) -> None:
    variables, pairs = load_variables(study), load_correlation(study) or {}
    joint_law(marginals := read_marginals(variables), pairs)
    fixed = [
        ("measurements.at", name, [x]) for name, x in (study.measurements.at if study.measurements else {}).items()
    ]
    if asked := study.solve_for:
        fixed.append(("solve_for", asked.input, list(asked.between or ())))
    for key, name, values in fixed:
        _check_name(key, "input", name, list(variables))
        lower, upper = marginals[name].lower, marginals[name].upper
        if any(value and name in pair for pair, value in pairs.items()):
            raise ValueError(f"{key} fixes {name!r}, so it cannot be correlated with another input")
        if outside := [value for value in values if not lower <= value <= upper]:
            raise ValueError(f"{key}: {outside[0]:g} is outside the range of {name!r}, {lower:g} to {upper:g}")
    if asked:
        family = getattr(getattr(variables[asked.input], "dist", None), "name", "")
        if family != "uniform" and marginals[asked.input].coordinate.values.size < 2:
            raise ValueError(f"solve_for: give {asked.input!r} a range, as lower and upper, or a list of values")
        if asked.between and asked.between[0] >= asked.between[1]:
            raise ValueError("solve_for: between must have the smaller number first")


def check(name: str, study: Study, results: str) -> str:
    """Find mistakes before any job starts. Returns the model's fingerprint, so that a changed one reruns its study."""
    try:
        _check_inputs(study)
        for path in study.runs:
            if Path(path).resolve().is_relative_to(Path(results).resolve()):
                raise ValueError(f"runs: {path} is among this study's results, which a build replaces; copy it first")
        if study.model is None:
            return ""
        model = load_model(study)
        check_outputs(study, outputs_of(study, model))
        return model.fingerprint
    except Exception as error:  # loading a Python model runs the user's code
        raise ValueError(f"studies.{name}: {error}") from None
