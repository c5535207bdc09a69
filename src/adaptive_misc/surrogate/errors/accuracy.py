"""A surrogate's RMS error under another distribution of its inputs, and whether its runs reach that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.predictor import Predictor
from adaptive_misc.surrogate.record import Record
from adaptive_misc.surrogate.summary import listed
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.law import InputLaw

POINTS = 1024
OUTSIDE = 0.1  # of an input's new distribution, beyond all runs
WORSE = 3.0  # times the error under the distribution of the build


@dataclass(frozen=True)
class Accuracy:
    error: Array  # (q,)
    notes: tuple[str, ...] = ()


def with_ranges_of(bases: Sequence[Basis], law: InputLaw) -> list[Basis]:
    """The same functions. An input whose marginal has changed ends where its table does, unless that is in a tail."""
    found = []
    for basis, table in zip(bases, law.quantiles, strict=True):
        if not np.array_equal(table, basis.quantiles):
            ends, inner = table[1, [0, -1]], np.interp([1e-9, 1 - 1e-9], *table)
            lower, upper = np.where(np.abs(ends - inner) > 0.05 * np.ptp(inner) + 1e-300, [-np.inf, np.inf], ends)
            basis = replace(basis, lower=float(lower), upper=float(upper), quantiles=table)
        found.append(basis)
    return found


def accuracy_under(
    law: InputLaw, predictor: Predictor, record: Record, bases: Sequence[Basis], deviation: Array
) -> Accuracy:
    """`bases` have the distribution of the build, and `deviation` (q,) is the outputs' under `law`."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    findings, built = record.findings, record.error_estimates[-1]
    if findings.runs is None or findings.scatter is None:
        note = (
            "this surrogate lacks its runs, as a file of version 1 or 2 does, so its error estimate is still for the "
            "distribution that it was built for. Build it again: a store repeats no run"
        )
        return Accuracy(built, (note,))
    z = law.from_normal(ndtri(qmc.Sobol(len(bases), seed=0).random(POINTS) + 2.0**-32))
    std = predictor.predict(z, np.arange(len(built)))[1]
    error = np.hypot(np.hypot.reduce(std, axis=0) / POINTS**0.5, findings.scatter)
    run = findings.runs.z[~findings.runs.failed]
    low, high = run.min(axis=0), run.max(axis=0)
    slack = 1e-9 * np.maximum(np.abs(low), np.abs(high))
    now = np.mean((z < low - slack) | (z > high + slack), axis=0)
    before = [
        1 - np.ptp(np.interp(ends, *basis.quantiles[::-1])) * (basis.lower < basis.upper)
        for basis, *ends in zip(bases, low, high, strict=True)
    ]
    is_beyond = now > np.where(
        [basis.lower < basis.upper for basis in bases], np.minimum(OUTSIDE + np.array(before), 0.9), 0.0
    )
    if is_beyond.any():
        which = listed([basis.name for basis, beyond in zip(bases, is_beyond, strict=True) if beyond])
        cause = f"up to {now[is_beyond].max():.0%} of {which} lies beyond all runs, where the surrogate extrapolates"
    elif (is_worse := (error > WORSE * built) & (error > 0.02 * deviation)).any():
        cause = f"the estimated error is {(error / (built + 1e-300))[is_worse].max():.2g} times that of the build"
    else:
        return Accuracy(error)
    return Accuracy(
        error, (f"this distribution lies where there are few runs: {cause}. Build on with a larger budget under it",)
    )
