"""The embedded nozzle against 57 recorded runs of MULTI-F with SU2 and AERO-S."""

import numpy as np
import pandas as pd

from adaptive_misc.resources import project_root

COMPARABLE = ["mass", "load_layer_temperature_ratio", "thermal_layer_failure"]


def test_every_run_is_within_two_tenths_of_a_percent_and_the_thrusts_move_together(nozzle):
    recorded = pd.read_csv(project_root() / "config/nozzle/multif_runs.csv")
    alphas, points = recorded[["flow_level", "structure_level"]].to_numpy(), recorded[list(nozzle.variables)].to_numpy()
    ours = pd.DataFrame(
        [nozzle(alpha, [z])[0] for alpha, z in zip(alphas, points, strict=True)], columns=nozzle.outputs
    )
    assert len(ours) == 57
    np.testing.assert_allclose(ours[COMPARABLE], recorded[COMPARABLE], rtol=2e-3)
    coarsest = recorded["flow_level"] == 0
    assert ours["thrust"][coarsest].corr(recorded["thrust_line"][coarsest]) > 0.999
