"""`build`: refinement and model runs, joined in a loop."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor

from adaptive_misc.aliases import Alpha, Distribution, Level, Model
from adaptive_misc.building.proposers.goal import Aim
from adaptive_misc.building.refinement import Refinement
from adaptive_misc.building.reporting import warn_of, with_progress
from adaptive_misc.building.runs.given import GivenRuns
from adaptive_misc.collocation.default.options import Extrapolate
from adaptive_misc.evaluation.adapters.time_limit import with_timeout
from adaptive_misc.evaluation.runner import Runner
from adaptive_misc.surrogate.surrogate import Surrogate
from adaptive_misc.variables.joint.correlation import Correlation


def build(
    model: Model,
    variables: Mapping[str, Distribution] | Sequence[Distribution],
    levels: Sequence[Iterable[Level]] = (),
    cost: Callable[[Alpha], float] | str | None = None,
    *,
    max_work: float | None = None,
    max_evaluations: int | None = None,
    tol: float | None = None,
    method: str = "auto",
    runs: GivenRuns | None = None,
    extrapolate: Extrapolate = "auto",
    indicator: str = "surplus",
    kappa: float = 0.5,
    rule: str = "auto",
    growth: str = "auto",
    look_ahead: bool = True,
    explore: float = 0.02,
    batch: int = 1,
    outputs: Sequence[str] | None = None,
    store: str | os.PathLike[str] | None = None,
    model_id: str | None = None,
    executor: Executor | None = None,
    retries: int = 0,
    on_failure: str = "raise",
    progress: bool | str = False,
    callback: Callable[[Refinement], None] | None = None,
    asynchronous: bool = False,
    goal: Aim | None = None,
    correlation: Correlation = None,
    timeout: float | None = None,
) -> Surrogate:
    """Build a surrogate of the finest model from many coarse runs and a few fine ones.

    Args:
        model: `model(alpha, z)`, with alpha a tuple of one value from each entry of `levels` and z of shape
            (n, d). Returns shape (n,) or (n, q).
        variables: the inputs, name to scipy.stats distribution or number, in the order of z's columns.
        levels: each solver setting's values, coarse to fine. An entry may be endless.
        cost: the cost of one run as a function of alpha, or "measured": the default when there are levels.
        max_work, max_evaluations, tol: limits, checked between steps; give at least one. `tol` is for the estimated
            RMS error over the output's standard deviation; under Algorithm 1, for the sum of the candidates' gains.
        method: "collocation", "regression", or "auto" for whichever suits each output.
        runs: `{alpha: (points, values)}`, runs made elsewhere to start from, as for `fit`. They count toward limits.
        extrapolate: "auto" extrapolates along the levels where the runs confirm it; or False; or a list with the
            order of each setting, or None for one that is not to be extrapolated.
        indicator: "surplus", or "moments" for exactly the paper's algorithm.
        kappa: the weight of the mean against the variance in "moments".
        rule: "auto" (Clenshaw-Curtis for uniform inputs, else weighted Leja), "clenshaw-curtis" or "leja".
        growth: nodes added by a level: "single", "pairs" or "doubling", which "auto" takes under Algorithm 1.
        look_ahead: False runs the paper's Algorithm 1 with the "surplus" indicator, and no safeguard.
        explore: the share of work spent against the forecast. 0 also ends the search for blind spots.
        batch: indices or runs in a step: exactly so many under Algorithm 1, else at least. Raise it for many workers.
        outputs: the outputs' names; by default `model.outputs`, if it has them.
        store: a file that keeps every run, from which a later build takes its model's runs before it makes any.
        model_id: the model's identity in the store, in place of the one derived from its code.
        executor: runs the model in parallel. Results do not depend on it, unless `asynchronous`.
        retries: how often a failed run is tried again.
        on_failure: "raise" stops with `ModelError`; "skip" goes on without the run.
        progress: show a progress bar; a string is its label.
        callback: called with the `Refinement` after each step.
        asynchronous: give each free worker its next run at once. Results then depend on how long the runs take.
        goal: a `Limit` or `Measurements`, to place the runs where they settle its probability or the posterior.
            `tol` is then for that.
        correlation: Pearson's correlations of the inputs, as `{("a", "b"): 0.6}` or a matrix (d, d).
        timeout: the seconds after which a run is ended and has failed. A function then runs in another process.
    """
    if not callable(model):
        raise TypeError(f"model must be callable as model(alpha, z), not be a {type(model).__name__}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the Refinement, not {callback!r}")
    if max_work is None and max_evaluations is None and tol is None:
        raise ValueError("give at least one of max_work, max_evaluations and tol")
    outputs = getattr(model, "outputs", None) if outputs is None else outputs
    refinement = Refinement(
        variables,
        levels,
        cost,
        max_work=max_work,
        max_evaluations=max_evaluations,
        tol=tol,
        method=method,
        runs=runs,
        extrapolate=extrapolate,
        indicator=indicator,
        kappa=kappa,
        rule=rule,
        growth=growth,
        look_ahead=look_ahead,
        explore=explore,
        batch=batch,
        outputs=outputs,
        goal=goal,
        correlation=correlation,
    )
    if not isinstance(asynchronous, bool):
        raise TypeError(f"asynchronous must be True or False, not {asynchronous!r}")
    if asynchronous and (indicator == "moments" or not look_ahead):
        raise ValueError('the paper\'s algorithm (indicator="moments", or look_ahead=False) cannot be asynchronous')
    named = variables if isinstance(variables, Mapping) else dict(zip(refinement.names, variables, strict=True))
    model = with_timeout(model, timeout)
    with Runner(
        model, named, store, executor, retries, on_failure, model_id, refinement.needs_seconds, outputs
    ) as runner:
        steps: Iterable[None] = refinement._steps(
            runner, skips_failures=on_failure == "skip", asynchronous=asynchronous
        )
        for _ in with_progress(steps, refinement, progress, max_work, max_evaluations) if progress else steps:
            if callback:
                callback(refinement)
    return warn_of(refinement.surrogate())
