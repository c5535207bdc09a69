"""The steps that run a study's model."""

from adaptive_misc.pipeline.config.fields import Sampling, Search
from adaptive_misc.pipeline.steps.runs import build_surrogate, run_at_random
from adaptive_misc.studies.settings import Problem
from adaptive_misc.studies.simulator import load


def build(problem: Problem, search: Search, stem: str, surrogate: str, threads: int) -> None:
    build_surrogate(load(problem, stem), list(problem.levels.values()), search, surrogate, threads)


def validate(problem: Problem, sampling: Sampling, stem: str, runs: str, threads: int) -> None:
    finest = tuple(values[-1] for values in problem.levels.values())
    run_at_random(load(problem, stem, ".validation"), [finest], sampling.samples, sampling.seed, runs, threads)
