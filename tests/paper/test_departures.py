import shutil

import pandas as pd

from adaptive_misc.paper.claims import nozzle
from adaptive_misc.paper.departures import PAPER, departures, noted
from adaptive_misc.paper.settings import load_config
from adaptive_misc.resources import project_root

# These choose how the numbers are computed, or name the backend, which every result states anyway.
NOT_OF_THE_PROBLEM = {"solver", "assembler", "backend", "multif"}


def test_the_default_config_has_the_papers_settings_and_no_others():
    config = load_config({})
    for section, papers in PAPER.items():
        settings = getattr(config, section)
        assert departures(settings) == []
        keys = pd.json_normalize(settings.model_dump(exclude=NOT_OF_THE_PROBLEM)).columns
        assert set(keys) == {key for key in papers if key.partition(".")[0] not in NOT_OF_THE_PROBLEM}
    assert (config.nozzle.max_work, config.nozzle.finest) == (nozzle.FULL_WORK, nozzle.FINEST)


def test_a_note_names_only_the_settings_that_it_is_asked_for():
    changes = {"constants": {"terms": 3, "velocity": [2, 0]}, "validation": {"seed": 2}, "solver": "stepping"}
    settings = load_config({"advection_diffusion": changes}).advection_diffusion
    assert [each.key for each in departures(settings)] == ["constants.terms", "constants.velocity", "validation.seed"]
    note = noted("Model", departures(settings, "constants", "validation.samples"))
    assert note == "Model. Not the paper's settings: constants.terms: 3; constants.velocity: [2, 0]"
    assert noted("Model", departures(settings, "kappa")) == "Model"


def test_an_input_file_departs_by_its_content_and_not_by_its_place_or_line_ends(tmp_path):
    copy = shutil.copy(project_root() / "config/nozzle/variables.csv", tmp_path / "mine.csv")
    settings = load_config({"nozzle": {"variables": str(copy)}}).nozzle
    copy.write_bytes(copy.read_bytes().replace(b"\n", b"\r\n"))
    assert departures(settings) == []
    copy.write_bytes(copy.read_bytes().replace(b"4.043", b"5"))
    assert [(each.key, each.ours) for each in departures(settings)] == [("variables", "mine.csv, edited")]
