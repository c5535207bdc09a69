"""The step that makes a study's validation runs, or takes them from its store."""

from collections.abc import Mapping, Sequence

import numpy as np

from adaptive_misc.aliases import Alpha, Array, BoolArray
from adaptive_misc.evaluation.runner import Runner, StoredRun
from adaptive_misc.pipeline.config.fields import Sampling
from adaptive_misc.pipeline.steps.runs import Simulator, draw_points, run_at, run_options
from adaptive_misc.studies.settings import Problem
from adaptive_misc.studies.simulator import load, load_correlation
from adaptive_misc.variables.distributions import Marginal, read_marginals
from adaptive_misc.variables.law import NormalCopula, joint_law

SAME = 1e-6  # of an input's spread: the tables of a joint law give its quantiles more closely than this


def validate(problem: Problem, sampling: Sampling, stem: str, runs: str, threads: int) -> None:
    """Runs that were drawn under other distributions or correlations stand in for new ones.

    The file counts them as `other_law`. It leaves out those at inputs that can no longer occur.
    """
    from scipy.special import ndtri

    simulator, finest = load(problem, stem, ".validation"), tuple(values[-1] for values in problem.levels.values())
    marginals, random = read_marginals(simulator.variables), np.random.default_rng(sampling.seed)
    if isinstance(law := joint_law(marginals, load_correlation(problem)), NormalCopula):
        wanted = law.from_normal(ndtri(random.uniform(size=(sampling.samples, len(marginals)))))
    else:
        wanted = draw_points(simulator.variables, sampling.samples, random)
    stored = _stored(simulator, finest, marginals)
    made = np.reshape([run.point for run in stored], (-1, len(marginals)))
    is_made, is_wanted = _among(wanted, made), _among(made, wanted)
    # The store knows no correlations. They leave the first input that varies as it was, and another seed does not.
    first = [int(np.argmax(np.ptp(wanted, axis=0) > 0))]
    is_other = _among(made[:, first], wanted[:, first]) | np.array([run.is_other_law for run in stored], dtype=bool)
    others = made[is_other & ~is_wanted][: np.count_nonzero(~is_made)]
    new = wanted[~is_made][len(others) :]
    lower, upper = np.transpose([(each.lower, each.upper) for each in marginals.values()])
    kept = others[((lower <= others) & (others <= upper)).all(axis=1)]
    points = np.vstack([wanted[is_made], kept, new])
    run_at(simulator, [finest], points, runs, threads, other_law=len(others))


def _stored(simulator: Simulator, alpha: Alpha, marginals: Mapping[str, Marginal]) -> Sequence[StoredRun]:
    """Those of one model at which the fixed and discrete inputs have values that they can still take."""
    model, variables, outputs, _, running = simulator
    with (
        run_options(running.model_copy(update={"dask": None}), 1) as how,
        Runner(model, variables, outputs=outputs, **how) as runner,
    ):
        found = [run for run in runner.stored() if run.alpha == alpha]
    for column, marginal in enumerate(marginals.values()):
        if (values := marginal.coordinate.values).size:
            found = [run for run in found if np.isclose(run.point[column], values, rtol=1e-12, atol=0).any()]
    return found


def _among(points: Array, others: Array) -> BoolArray:
    """Which of the points (n, d) are also in `others` (m, d)."""
    from scipy.spatial import KDTree

    if not len(points) or not len(others):
        return np.zeros(len(points), dtype=bool)
    spread = np.ptp(np.vstack([points, others]), axis=0)
    scale = np.where(spread > 0, spread, np.inf)
    return KDTree(others / scale).query(points / scale, p=np.inf, distance_upper_bound=SAME)[0] < SAME
