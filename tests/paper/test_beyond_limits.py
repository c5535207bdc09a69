import numpy as np
import pandas as pd
import pytest
from scipy import stats

from adaptive_misc import Limit
from adaptive_misc.paper.beyond_limits import importance_sampling, summarise
from adaptive_misc.pipeline.steps.runs import Simulator


def test_sampling_finds_two_regions_from_centres_that_are_off():
    variables = {"a": stats.norm(), "b": stats.lognorm(1)}
    simulator = Simulator(lambda alpha, z: z, variables, ["a", "b"], lambda alpha: 2.0)
    limit, centres = Limit("a", above=4) | Limit("b", above=np.exp(4)), [{"a": 3.5, "b": 1.5}, {"a": 0, "b": 70}]
    [row] = importance_sampling(simulator, (), limit, centres, 20_001, 1).itertuples()
    assert row.low < 2 * stats.norm.sf(4) < row.high < 1.1 * row.low
    assert row.work == pytest.approx(40_002)


def test_a_probability_counts_as_close_only_once_it_stays_so():
    rows = [("aimed", 1, 1.0), ("aimed", 2, 1.3), ("aimed", 3, 0.95), ("aimed", 4, 1.0), ("paper", 5, 1.0)]
    table = pd.DataFrame([*rows, ("paper", 6, 2.0), ("sampling", 7, 1.0)], columns=["method", "work", "probability"])
    np.testing.assert_array_equal(summarise(table.assign(problem="p"))["work_to_10_percent"], [3, np.nan, np.nan])
