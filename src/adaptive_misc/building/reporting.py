"""What a build tells its caller: progress while it runs, and warnings at its end."""

import warnings
from collections.abc import Iterable

from adaptive_misc.building.refinement import Refinement
from adaptive_misc.surrogate.surrogate import Surrogate


def with_progress[Item](
    steps: Iterable[Item], refinement: Refinement, label: bool | str, max_work: float | None, max_runs: int | None
) -> Iterable[Item]:
    from tqdm import tqdm

    unit, name = " work" if max_work else " runs", label if isinstance(label, str) else None
    with tqdm(total=max_work or max_runs, desc=name, unit=unit, unit_scale=True, delay=3, mininterval=2) as bar:
        for step in steps:
            yield step
            reached = refinement.work if max_work else refinement.evaluations
            state = (
                f"work {refinement.work:.4g}, error {refinement.relative_error:.2g}, {len(refinement.failures)} failed"
            )
            bar.set_postfix_str(state, refresh=False)
            bar.update(min(reached, bar.total or reached) - bar.n)


def warn_of(surrogate: Surrogate) -> Surrogate:
    """Raise each of its warnings at the line that called `build` or `fit`."""
    for sentence in surrogate.warnings:
        warnings.warn(sentence, RuntimeWarning, stacklevel=3)
    return surrogate
