"""OpenTURNS' FORM and subset simulation on the reliability problems. Prints JSON: the estimate and the runs of each."""

import json

import numpy as np
import openturns as ot
from reliability_problems import FURTHER, PUBLISHED, Problem
from scipy.special import ndtr

SUBSET_SAMPLES = 1000  # at each level, the usual choice


def event_of(problem: Problem) -> tuple[ot.ThresholdEvent, list[int]]:
    """Both methods work in standard normal space. The list gains an entry for each call, with its number of runs."""
    calls, d = [], len(problem.variables)

    def margin(points):
        calls.append(len(points))
        columns = zip(problem.variables, np.array(points).T, strict=True)
        z = [np.where(u < 0, law.ppf(ndtr(u)), law.isf(ndtr(-u))) for law, u in columns]
        return problem.formula(*z)[:, None]

    function = ot.PythonFunction(d, 1, func_sample=margin)
    function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-6, function.getEvaluation()))
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(d))), ot.Less(), 0.0), calls


def form(problem: Problem) -> tuple[float | None, int]:
    """By the search of Abdo and Rackwitz, or by COBYLA where that fails. Only the runs of the one that works count."""
    for solver in (ot.AbdoRackwitz(), ot.Cobyla()):
        event, calls = event_of(problem)
        solver.setStartingPoint([0.0] * len(problem.variables))
        solver.setMaximumCallsNumber(2000)
        algorithm = ot.FORM(solver, event)
        try:
            algorithm.run()
        except (RuntimeError, TypeError):  # OpenTURNS raises both for a search that does not converge
            continue
        return algorithm.getResult().getEventProbability(), sum(calls)
    return None, sum(calls)


def subset(problem: Problem) -> tuple[float, int]:
    event, calls = event_of(problem)
    ot.RandomGenerator.SetSeed(0)
    algorithm = ot.SubsetSampling(event)
    algorithm.setMaximumOuterSampling(SUBSET_SAMPLES)
    algorithm.setBlockSize(1)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate(), sum(calls)


if __name__ == "__main__":
    ot.Log.Show(ot.Log.NONE)
    print(json.dumps({name: [form(each), subset(each)] for name, each in (PUBLISHED | FURTHER).items()}))
