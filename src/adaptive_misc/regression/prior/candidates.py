"""Tune a prior for each family of functions, of the values and of their logarithm, and rank them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.regression.prior.families import Family
from adaptive_misc.regression.prior.tuning import Tuned, tune_softly

TUNING_RUNS = 400  # at most; the prior has few parameters, and its cost grows with the cube
FEW_RUNS, MODEST = 30, 100  # up to these numbers of runs, searching more often costs little
LOSING = 0.25  # a candidate so far behind the best in the log of its errors is tuned again only after a doubling
STEADY = 0.02  # of the deviation: a fit with a smaller error seldom has a better optimum
NOISY, QUIET = 0.2, 1e-5  # the noise at which a search begins, over the variance


@dataclass(frozen=True)
class Past:
    """What an earlier fit found out about a candidate."""

    tuned: Tuned
    behind: float
    restarted: int  # the runs when its search last began afresh


type Searches = dict[Hashable, Past]


@dataclass(frozen=True)
class Candidate:
    family: Family
    is_logarithm: bool
    tuned: Tuned
    loss: float


def rms(values: Array) -> Array:
    """Over the first axis."""
    return np.sqrt(np.mean(np.square(values), axis=0))


def candidates(
    families: Sequence[Family],
    z: Array,
    y: Array,
    trend: Array,
    judges: int,
    memory: Searches,
    key: Hashable,
    is_whole: bool,
) -> list[Candidate]:
    """Each tuned, the best first. The first runs, `judges` of them, are those whose residuals count."""
    most = max(TUNING_RUNS, min(8 * z.shape[1], 800))
    may_take_logarithm = is_whole and y.shape[1] == 1 and bool((y > 0).all() or (y < 0).all())
    runs, z, y, trend = len(y), z[:most], y[:most], trend[:most]
    mixture = _mixture(y)
    y, trend = y @ mixture, np.einsum("nqp,q->np", trend, mixture)
    trend[:, 0] = 1.0
    kinds = [(family, log) for family in families for log in (False, True)[: 1 + may_take_logarithm]]
    kinds.sort(key=lambda kind: getattr(memory.get((key, kind[0].squeeze, kind[1])), "behind", np.inf))
    found: list[Candidate] = []
    restarts = {}
    for family, log in kinds:
        past = memory.get((key, family.squeeze, log))
        if past is None and family is families[-1] and _is_past_its_best(families, found, log):
            continue
        restarted = past.restarted if past else 0
        is_due = runs >= (2 if runs > FEW_RUNS else 1.25) * restarted
        if past and past.behind > LOSING * min((MODEST / runs) ** 2, 1.0) and found and not is_due:
            continue
        values, features = np.log(np.abs(y)) if log else y, family.features(z)
        spread = values.std() or 1.0
        data = family.prior, features, trend, (values - values.mean()) / spread, judges
        tunings = [tune_softly(*data, past.tuned)] if past and past.behind <= 4 * LOSING else []
        # Few runs can lead the search to an optimum that more would not. There are often two: one calls the
        # finest detail noise and one does not, so a fresh search begins on the side that the last did not end on.
        is_unsure = bool(tunings) and not found and (tunings[0].error > STEADY or tunings[0].is_noisy)
        if is_due or not tunings or (is_unsure and 1.3 * restarted <= runs <= 2 * MODEST):
            for noise in (NOISY, QUIET) if not tunings else (QUIET if tunings[0].is_noisy else NOISY,):
                tunings.append(tune_softly(*data, noise))
                if tunings[-1].error < STEADY and not tunings[-1].is_noisy:
                    break
            restarted = runs
        tuned = min(tunings, key=lambda each: each.score / len(y) + np.log(each.error))
        residuals = tuned.residuals[:judges] * spread
        residuals = y[:judges] * np.expm1(np.minimum(-residuals, 30.0)) if log else residuals
        # Both are the log of a typical error: the likelihood is the steadier, the residuals are what counts.
        loss = tuned.score / (len(y) - trend.shape[1]) + np.log(spread) + log * values.mean()
        loss = (loss + np.log(rms(residuals) + 1e-300)) / 2
        found.append(Candidate(family, log, tuned, float(np.nan_to_num(loss, nan=np.inf))))
        restarts[family, log] = restarted
    found.sort(key=lambda each: each.loss)
    for each in found:
        past = Past(each.tuned, each.loss - found[0].loss, restarts[each.family, each.is_logarithm])
        memory[key, each.family.squeeze, each.is_logarithm] = past
    return found


def _is_past_its_best(families: Sequence[Family], found: list[Candidate], log: bool) -> bool:
    """Whether some squeezing has done clear harm, so that the most need not be tried."""
    losses = {each.family: each.loss for each in found if each.is_logarithm == log}
    return len(families) > 2 and losses.get(families[-2], np.inf) > losses.get(families[0], -np.inf) + LOSING


def _mixture(y: Array) -> Array:
    """Weights (q,) that make one output of many. It stands for them all, their lesser patterns included."""
    if y.shape[1] == 1:
        return np.ones(1)
    spread = y.std(axis=0) + 1e-100
    _, values, vectors = np.linalg.svd((y - y.mean(axis=0)) / spread, full_matrices=False)
    vectors *= np.sign(vectors @ np.sqrt(np.arange(2, y.shape[1] + 2)))[:, None]
    weights = (values / values[0] + 0.01) ** -0.5 * (values > 1e-10 * values[0]) @ vectors / spread
    return weights / np.linalg.norm(weights)
