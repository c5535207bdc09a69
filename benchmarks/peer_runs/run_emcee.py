"""Print the posterior means and standard deviations of the synthetic problems, by emcee on their true formulas."""

import json
import sys
from pathlib import Path

import emcee
import numpy as np

sys.path.append(str(Path(__file__).parents[1]))
from calibration_problems import Problem, synthetic

WALKERS, STEPS = 96, 5000


def moments(problem: Problem) -> list[list[float]]:
    def log_density(z: np.ndarray) -> np.ndarray:
        inside = ((z > problem.lower) & (z < problem.upper)).all(axis=1)
        residuals = (problem(z.clip(problem.lower, problem.upper)) - problem.y) / problem.noise
        return np.where(inside, -0.5 * np.sum(residuals**2, axis=1), -np.inf)

    prior = np.random.default_rng(0).uniform(problem.lower, problem.upper, (100_000, len(problem.lower)))
    start = emcee.State(
        prior[np.argsort(-log_density(prior))[:WALKERS]], random_state=np.random.RandomState(0).get_state()
    )
    # Steps of a whole difference between walkers carry them from one mode to another.
    moves = [(emcee.moves.DEMove(), 0.4), (emcee.moves.DEMove(gamma0=1.0), 0.2), (emcee.moves.StretchMove(), 0.4)]
    sampler = emcee.EnsembleSampler(WALKERS, prior.shape[1], log_density, moves=moves, vectorize=True)
    sampler.run_mcmc(start, STEPS)
    z = sampler.get_chain(discard=STEPS // 4, flat=True)
    return [z.mean(axis=0).tolist(), z.std(axis=0).tolist()]


print(json.dumps({name: moments(problem) for name, problem in synthetic().items()}))
