"""What a build is about, made from plain data that a rule can carry in its params."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_misc.aliases import Alpha, Array, Distribution
from adaptive_misc.evaluation import dask_pool, local_pool
from adaptive_misc.files import make_distribution, read_variables
from adaptive_misc.pipeline.jobs import resolve

type Spec = Mapping[str, Any]


@dataclass(frozen=True)
class Subject:
    model: Any
    variables: dict[str, Distribution]
    outputs: list[str]
    cost: Callable[[Alpha], float] | str


def load_variables(source: str | Spec) -> dict[str, Distribution]:
    """From a table's path, or from each name's parameters."""
    if isinstance(source, str):
        return read_variables(source)
    variables = {}
    for name, parameters in source.items():
        try:
            variables[name] = make_distribution(parameters)
        except (TypeError, ValueError) as error:
            raise ValueError(f"variable {name!r}: {error}") from None
    return variables


def load_subject(spec: Spec) -> Subject:
    """`model` names a class and `arguments` are its own. `variables`, `outputs` and `cost` replace the model's."""
    arguments = dict(spec["arguments"])
    if "flows" in arguments:  # JSON has no integer keys
        arguments["flows"] = dict(enumerate(arguments["flows"]))
    model = resolve(spec["model"])(**arguments)
    variables = load_variables(spec["variables"]) if "variables" in spec else model.variables
    cost = _cost(spec["cost"]) if "cost" in spec else model.cost
    return Subject(model, variables, list(spec.get("outputs") or model.outputs), cost)


def _cost(cost: str | list[list[list[Any]]]) -> Callable[[Alpha], float] | str:
    """The product of one factor for each setting, from each setting's (value, factor) pairs."""
    if isinstance(cost, str):
        return cost
    factors = [dict(pairs) for pairs in cost]
    return lambda alpha: float(math.prod(factor[level] for factor, level in zip(factors, alpha, strict=True)))


def draw_points(variables: Mapping[str, Distribution], count: int, random: np.random.Generator) -> Array:
    """Random points (count, d). For uniform variables they equal `random.uniform(lower, upper, (count, d))`."""
    points = random.uniform(size=(count, len(variables)))
    for column, distribution in enumerate(variables.values()):
        points[:, column] = distribution.ppf(points[:, column])
    return points


@contextmanager
def run_options(running: Spec | None, threads: int) -> Iterator[dict[str, Any]]:
    """Keyword arguments for `build` and `run_model`, with a Dask cluster or a pool of the rule's threads."""
    options = dict(running or {})
    address, workers = options.pop("dask", None), max(1, threads // options.pop("threads_per_run", 1))
    if "store" in options:
        Path(options["store"]).parent.mkdir(parents=True, exist_ok=True)
    with dask_pool(address) if address else local_pool(workers) as executor:
        yield options | {"executor": executor}
