"""Tables of a limit: how its interval narrowed, the runs beside it, and what the finest model's error does to it."""

import warnings

import numpy as np
import pandas as pd

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.probability import Probability, UnresolvedWarning
from adaptive_misc.surrogate.reliability.limit import GOAL, Limit, columns_of
from adaptive_misc.surrogate.surrogate import Surrogate

RESOLUTION = 101  # points along each input of a plane
BULK = 1e-3, 1 - 1e-3  # the quantiles of an input that a plane covers at least


def quiet_probability(surrogate: Surrogate, limit: Limit, seed: int = 0) -> Probability:
    """For a table, which has a column for what the warning would say."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnresolvedWarning)
        return surrogate.probability(limit, seed=seed)


def probability_history(surrogate: Surrogate) -> pd.DataFrame:
    """A row for each step of a build whose goal was a limit: `evaluations`, `work`, `probability`, `low` and `high`.

    The last row is the result. Those before it are from fewer samples.
    """
    history = surrogate._record.findings.goal_history
    if history is None or not (surrogate.goal or "").startswith(GOAL):
        raise ValueError("this surrogate was not built with goal=limit, so it has no history of a probability")
    table = pd.DataFrame(history[:, [0, 1, 3, 4, 5]], columns=["evaluations", "work", "probability", "low", "high"])
    return table.astype({"evaluations": int})


def finest_model_range(surrogate: Surrogate, limit: Limit, seed: int = 0) -> tuple[float, float] | None:
    """The probability if each output were off by `level_report.finest_error`, to the safe side and to the other.

    That error is the finest model's own, which a probability's interval leaves out. None if it is not known.
    """
    limit.event(surrogate.outputs)
    if (report := surrogate.level_report) is None:
        return None
    errors = {each.output: report.finest_error[columns_of(report.outputs, each.output)[0]] for each in limit.singles}
    if None in errors.values():
        return None
    moved = (limit.widened({name: sign * (error or 0.0) for name, error in errors.items()}) for sign in (-1, 1))
    low, high = (quiet_probability(surrogate, each, seed).value for each in moved)
    return low, high


def limit_plane(surrogate: Surrogate, limit: Limit, seed: int = 0) -> pd.DataFrame:
    """What lies in the plane of the two inputs that matter most to a limit. Its first two columns are named for them.

    `kind` is "design point", "safe run", "run past the limit", "failed run", or "grid". `is_finest` marks runs of the
    finest model. On the grid the other inputs are as at the design point, and `margin` is negative past the limit.
    """
    p, event, names = quiet_probability(surrogate, limit, seed), limit.event(surrogate.outputs), surrogate.names
    bulk = np.array([surrogate.input_quantile(name, (BULK[0], 0.5, BULK[1])) for name in names])
    centre = np.array(list(p.design_point.values()) or bulk[:, 1])
    shares = list(p.importance.values()) or surrogate.sobol().total.reshape(len(names), -1)[:, event.columns].sum(
        axis=1
    )
    if len(names) < 2:
        raise ValueError("a plane needs two inputs, and this surrogate has one")
    pair = np.sort(np.lexsort((-np.nan_to_num(shares), bulk[:, 0] == bulk[:, 2]))[:2])
    columns = [names[column] for column in pair]
    parts: list[tuple[Array, dict[str, object]]] = [(centre[None], {"kind": "design point"})] if p.design_point else []
    if (runs := surrogate._record.findings.runs) is not None:
        is_past = event.combine(event.margins(runs.y[:, event.columns])) < 0
        kind = np.where(runs.failed, "failed run", np.where(is_past, "run past the limit", "safe run"))
        parts.append((runs.z, {"kind": kind, "is_finest": runs.model == runs.models.index(max(runs.rows, key=sum))}))
    shown = np.vstack([bulk.T, *(z for z, _ in parts)])[:, pair]
    z = np.tile(centre, (RESOLUTION**2, 1))
    z[:, pair] = np.stack(np.meshgrid(*np.linspace(shown.min(axis=0), shown.max(axis=0), RESOLUTION).T), -1).reshape(
        -1, 2
    )
    y = surrogate._plain.mean(z, event.columns)
    spread = np.abs(y - np.median(y, axis=0)).mean(axis=0)[event.which]
    parts.append((z, {"kind": "grid", "margin": event.combine(event.margins(y) / np.where(spread > 0, spread, 1.0))}))
    places = pd.DataFrame(np.vstack([z[:, pair] for z, _ in parts]), columns=columns)
    facts = pd.concat([pd.DataFrame(own, index=range(len(z))) for z, own in parts], ignore_index=True)
    return pd.concat([places, facts.reindex(columns=["kind", "is_finest", "margin"])], axis=1)
