"""The embedded nozzle against the recorded runs of the real MULTI-F."""

import numpy as np
import pytest

from adaptive_misc.models import Nozzle
from adaptive_misc.models.nozzle.problem import DOMINANT_INPUTS
from adaptive_misc.paper.nozzle import multif_check
from adaptive_misc.resources import project_root

RECORDED = multif_check.read_recorded(project_root() / "config/nozzle/multif_runs.csv")


@pytest.fixture(scope="module")
def coarse():
    """Recorded and embedded runs on the coarsest flow mesh. tests/models/nozzle has the finer ones."""
    recorded = RECORDED[RECORDED["flow_level"] == 0]
    return recorded, multif_check.rerun(Nozzle(), recorded)


def test_the_default_geometry_is_the_recorded_one():
    assert Nozzle().geometry.digest == multif_check.RECORDED_GEOMETRY


def test_a_level_reports_its_worst_run_and_thrust_relative_to_the_centre():
    ours = RECORDED.assign(thrust=1.6 * RECORDED["thrust"])
    ours.loc[ours["run"] == "cmc_density low", ["mass", "thrust"]] *= 0.97
    table = multif_check.by_level(RECORDED, ours).set_index(["output", "model"])
    assert list(table.loc["mass", "runs"].items()) == [
        ("(0,0)", 53),
        ("(0,1)", 1),
        ("(0,2)", 1),
        ("(1,0)", 1),
        ("(2,0)", 1),
    ]
    found = table["largest_difference_percent"]
    assert found[found.abs() > 1e-9].to_dict() == pytest.approx({("mass", "(0,0)"): -3, ("thrust", "(0,0)"): -3})
    assert table.loc[("thrust", "(2,0)"), "multif_recorded"] == pytest.approx(11257, abs=1)


def test_the_papers_dominant_inputs_are_multifs_and_act_alike_in_both_models(coarse):
    theirs, ours = map(multif_check.by_input, coarse)
    # Mass is linear, so a main index is the input's squared change over the sum of all.
    mass = theirs.xs("mass", level="output")
    np.testing.assert_allclose(
        mass["main_index"], mass["change_percent"] ** 2 / sum(mass["change_percent"] ** 2), atol=1e-4
    )
    assert mass.loc["cmc_density", "change_percent"] == pytest.approx(100 * (250.890 - 239.973) / 245.431, rel=1e-4)
    np.testing.assert_allclose(ours["main_index"], theirs["main_index"], atol=0.02)
    effects = multif_check.side_by_side(theirs, ours)
    dominant = multif_check.dominant_inputs(effects).set_index("output")
    assert (dominant["multif_recorded"].to_dict(), set(dominant["same_as_paper"])) == (DOMINANT_INPUTS, {"yes"})
    upside_down = effects.assign(main_index_multif_recorded=-effects["main_index_multif_recorded"])
    assert set(multif_check.dominant_inputs(upside_down)["same_as_paper"]) == {"no"}
