"""Many validation samples from one pool of runs.

The paper's error is a maximum over its sample, so it moves with the draw. The pool is cut into blocks, and a sample is
a choice of blocks. Its largest error is then the largest of theirs, and a surrogate meets each point only once.
"""

from collections.abc import Sequence

import numpy as np

from adaptive_misc import load
from adaptive_misc.aliases import IntArray
from adaptive_misc.paper.claims.curves import Curve, Sample

SAMPLES = 100
BLOCKS = 20  # in a sample


def tabulate(
    builds: Sequence[str], surrogates: Sequence[str], first: Sequence[str], rest: Sequence[str], errors: str
) -> None:
    """Write the largest error of each build, at each step, in each block.

    `first` has a file for each model's runs at the figures' points, and the last model is the truth. `rest` is empty,
    or has one file with all those models' runs at the other points. The others are named `model-K`, like builds.
    """
    saved, more = [dict(np.load(path)) for path in first], [dict(np.load(path)) for path in rest]
    size = len(saved[0]["points"])
    points = np.concatenate([each["points"] for each in [saved[0], *more]])
    values = np.concatenate([each["values"] for each in saved])
    *models, truth = np.concatenate([values, *(each["values"] for each in more)], axis=1)
    parts = np.arange(len(points)).reshape(-1, size)
    blocks = [block for part in parts for block in np.array_split(part, min(BLOCKS, size))]

    found = {
        "parts": np.array(len(parts)),
        "ends": np.array([[f(truth[b], 0) for f in (np.min, np.max)] for b in blocks]),
    }
    for name, surrogate in zip(builds, map(load, surrogates), strict=True):
        shape = (-1, *np.shape(surrogate.mean))
        largest = [surrogate.errors_by_step(points[block], truth[block].reshape(shape))[0] for block in blocks]
        found[f"largest/{name}"] = np.reshape(largest, (len(blocks), -1, truth.shape[1]))
        found[f"steps/{name}"] = np.array([(step.evaluations, step.work) for step in surrogate.history])
        found["outputs"] = np.array(surrogate.outputs)
    for runs, model in zip(saved, models, strict=False):
        name = f"model-{runs['alphas'][0, 0]}"
        found[f"largest/{name}"] = np.array([np.abs(model - truth)[block].max(0, keepdims=True) for block in blocks])
        found[f"steps/{name}"] = np.zeros((1, 2))
    np.savez(errors, **found)  # type: ignore[arg-type]


def _choices(blocks: int, parts: int) -> list[IntArray]:
    """The parts that share no point, of which the first is the figures' sample; then random choices."""
    random, disjoint = np.random.default_rng(0), list(np.arange(blocks).reshape(parts, -1))
    return disjoint + [
        random.choice(blocks, blocks // parts, replace=False) for _ in range(parts, SAMPLES) if parts > 1
    ]


def read_samples(path: str) -> list[Sample]:
    """The curves on each validation sample, from the file of `tabulate`. The first are those of the figures."""
    saved = dict(np.load(path))
    builds = [key.removeprefix("steps/") for key in saved if key.startswith("steps/")]
    samples: list[Sample] = []
    for chosen in _choices(len(saved["ends"]), int(saved["parts"])):
        span = np.ptp(saved["ends"][chosen], axis=(0, 1))
        errors = {name: saved[f"largest/{name}"][chosen].max(axis=0) / np.where(span > 0, span, 1.0) for name in builds}
        samples.append(
            {
                (name, str(output)): Curve(saved[f"steps/{name}"][:, 0], saved[f"steps/{name}"][:, 1], error)
                for name in builds
                for output, error in zip(saved["outputs"], errors[name].T, strict=True)
            }
        )
    return samples
