"""`fit`: a surrogate from runs that the user already has."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from adaptive_misc.aliases import Alpha, Distribution, Level
from adaptive_misc.building.refinement import Refinement
from adaptive_misc.building.reporting import warn_of
from adaptive_misc.building.runs.given import GivenRuns
from adaptive_misc.collocation.default.options import Extrapolate
from adaptive_misc.surrogate.surrogate import Surrogate
from adaptive_misc.variables.joint.correlation import Correlation


def fit(
    runs: GivenRuns,
    variables: Mapping[str, Distribution] | Sequence[Distribution],
    levels: Sequence[Iterable[Level]] = (),
    cost: Callable[[Alpha], float] | None = None,
    *,
    outputs: Sequence[str] | None = None,
    extrapolate: Extrapolate = "auto",
    correlation: Correlation = None,
) -> Surrogate:
    """Fit a surrogate of the finest model to runs made anywhere. No model is run.

    Args:
        runs: `{alpha: (points, values)}`, with alpha = () for one model. Points have shape (n, d) and values
            (n,) or (n, q); the columns of a DataFrame are matched by name. NaN marks a run that failed.
        variables: the inputs, name to distribution, in the order of the points' columns.
        levels: each solver setting's values, coarse to fine.
        cost: the cost of one run as a function of alpha. It is only reported; by default each run costs 1.
        outputs: the outputs' names.
        extrapolate: as for `build`. It matters only where the finest of `levels` has no runs.
        correlation: as for `build`.
    """
    if runs is None or (isinstance(runs, Mapping) and not runs):
        raise ValueError("runs holds no run: give {alpha: (points, values)}, with alpha = () for one model")
    cost = (lambda alpha: 1.0) if cost is None else cost
    refinement = Refinement(
        variables,
        levels,
        cost,
        method="regression",
        runs=runs,
        extrapolate=extrapolate,
        outputs=outputs,
        correlation=correlation,
    )
    return warn_of(refinement._end_with_given_runs())
