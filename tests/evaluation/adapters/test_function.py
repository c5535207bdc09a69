import pickle
import sys

import numpy as np
import pytest

import adaptive_misc as am
from adaptive_misc.evaluation import FunctionModel, run_model

Z = np.ones((1, 2))


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def study(folder, k, comment=""):
        folder = tmp_path / folder
        folder.mkdir(exist_ok=True)
        (folder / "study_constants.py").write_text(f"K = {k}")
        code = f"from study_constants import K {comment}\ndef solve(alpha, z): return K * z[:, 0]"
        (folder / "study_model.py").write_text(code)
        return folder

    return study


@pytest.mark.parametrize("target", ["study_model.py:solve", "study_model:solve"])
def test_values_and_fingerprint_follow_the_source(study, target):
    folders = [("one", 1), ("two", 2), ("two", 3), ("three", 1, "# a remark")]
    models, values = [], []
    for folder in folders:
        models.append(FunctionModel(target, base=study(*folder)))
        values.append(pickle.loads(pickle.dumps(models[-1]))((), Z)[0])
    assert values == [model((), Z)[0] for model in models] == [1, 2, 3, 1]
    assert len({model.fingerprint for model in models[:3]}) == 3
    assert models[3].fingerprint == models[0].fingerprint


def test_a_worker_refuses_a_file_that_has_changed(study):
    sent = pickle.dumps(FunctionModel("study_model.py:solve", base=study("one", 1)))
    study("one", 2)
    with pytest.raises(ValueError, match="changed after it was loaded"):
        pickle.loads(sent)((), Z)
    with pytest.raises(am.ModelError, match="changed after it was loaded"):
        run_model(pickle.loads(sent), {}, (), Z, on_failure="skip")


def test_data_files_count(study):
    folder = study("one", 1)
    (folder / "data").write_text("1")
    model = FunctionModel("study_model.py:solve", base=folder, depends_on=["data"])
    before = model.fingerprint
    (folder / "data").write_text("2")
    assert model.fingerprint != before


def test_installed_module():
    assert FunctionModel("numpy:multiply")((2,), Z).tolist() == [[2, 2]]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("study_model.py", "file.py:name"),
        ("absent.py:solve", "does not exist"),
        ("absent.module:solve", "no module"),
        ("study_model.py:solver", "did you mean 'solve'"),
        ("study_model.py:K", "must be a function"),
    ],
)
def test_bad_targets(study, target, message):
    with pytest.raises((ValueError, TypeError), match=message):
        FunctionModel(target, base=study("one", 1))
