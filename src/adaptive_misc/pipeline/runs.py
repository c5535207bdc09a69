"""Steps that run a model: for a surrogate, or at random points to validate one."""

import itertools
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import adaptive_misc as am
from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.evaluation import run_model
from adaptive_misc.pipeline.subjects import Spec, draw_points, load_subject, run_options

logger = logging.getLogger(__name__)


def build(
    subject: Spec,
    levels: Sequence[Sequence[Any] | int],
    options: Spec,
    surrogate: str,
    diagonal: int = 0,
    running: Spec | None = None,
    threads: int = 1,
) -> None:
    """Build and save a surrogate. A number in `levels` starts an endless axis.

    With `diagonal`, the one axis of `levels` sets that many solver settings alike: a multi-level build.
    `running` says where and how runs are made and kept.
    """
    loaded = load_subject(subject)
    model, cost = loaded.model, loaded.cost
    if diagonal:

        def model(alpha: Alpha, z: Array) -> Array:
            return loaded.model(alpha * diagonal, z)

        def cost(alpha: Alpha) -> float:
            return loaded.model.cost(alpha * diagonal)

    with run_options(running, threads) as how:
        result = am.build(
            model,
            loaded.variables,
            [itertools.count(axis) if isinstance(axis, int) else axis for axis in levels],
            cost,
            outputs=loaded.outputs,
            progress=Path(surrogate).stem,
            **options,
            **how,
        )
    result.save(surrogate)
    logger.info("%r; stopped by %s", result, result.stop_reason)


def sample(
    subject: Spec,
    alphas: Sequence[Sequence[Any]],
    samples: int,
    seed: int,
    runs: str,
    running: Spec | None = None,
    threads: int = 1,
) -> None:
    """Run each model at the same random points. Saves alphas (m, a), points (n, d) and values (m, n, q)."""
    loaded = load_subject(subject)
    points = draw_points(loaded.variables, samples, np.random.default_rng(seed))
    with (
        run_options(running, threads) as how,
        tqdm(total=len(alphas) * samples, desc=Path(runs).stem, unit=" runs", delay=3, mininterval=2) as bar,
    ):
        parts = []
        # A pool gets all points at once, to keep it busy; else small parts let the bar move.
        for alpha, part in itertools.product(
            alphas, np.array_split(points, 1 if how["executor"] else -(-samples // 25))
        ):
            values = run_model(loaded.model, loaded.variables, tuple(alpha), part, **how)
            if np.isnan(values).all():
                values = np.full((len(part), len(loaded.outputs)), np.nan)
            parts.append(values.reshape(len(part), -1))
            bar.update(len(part))
    np.savez(
        runs,
        alphas=np.array(alphas, dtype=str),
        points=points,
        values=np.concatenate(parts).reshape(len(alphas), samples, -1),
        assembler=getattr(loaded.model, "assembler", ""),
    )
