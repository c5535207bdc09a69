import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am

VERSION_1 = Path(__file__).parents[1] / "data/surrogates/version1.surrogate"
VARIABLES = {"a": stats.uniform(0, 1), "größe": stats.lognorm(0.2), "c": stats.norm(1, 2)}
POINTS = np.array([[0.2, 0.9, -1.0], [0.7, 1.3, 2.5]])


def model(alpha, z):
    """Also the model of the stored file. Its coarse level fails at one point."""
    values = np.column_stack([z[:, 0] * z[:, 2], np.log(z[:, 1]) + (alpha == ("coarse",))])
    return np.where((z[:, :1] == 1) & (z[:, 1:2] > 1.01), np.nan, values)


def build():
    with pytest.warns(RuntimeWarning, match="runs failed"):
        return am.build(
            model,
            VARIABLES,
            [["coarse", "fine"]],
            lambda alpha: 1.0 if alpha == ("coarse",) else 3.0,
            max_evaluations=60,
            outputs=["product", "log"],
            on_failure="skip",
        )


def rewritten(path, name, content):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            new.writestr(member, content(old.read(member)) if member == name else old.read(member))
    return path


def test_a_saved_surrogate_comes_back_whole(tmp_path):
    built = build()
    built.save(tmp_path / "first")
    loaded = am.load(tmp_path / "first")
    assert loaded(POINTS).tolist() == built(POINTS).tolist()
    for name in ("names", "outputs", "work", "runs", "skipped", "retired", "stop_reason"):
        assert getattr(loaded, name) == getattr(built, name)
    assert list(map(str, loaded.failures)) == list(map(str, built.failures))
    loaded.save(tmp_path / "second")
    assert (tmp_path / "second").read_bytes() == (tmp_path / "first").read_bytes()


def test_version_1_opens():
    surrogate = am.load(VERSION_1)
    np.testing.assert_allclose(surrogate(POINTS), model(("fine",), POINTS), atol=1e-10)
    np.testing.assert_allclose(surrogate.mean, [0.5, 0], atol=1e-10)
    np.testing.assert_allclose(surrogate.variance, [5 / 3 - 1 / 4, 0.04])
    assert (surrogate.names, surrogate.outputs) == (tuple(VARIABLES), ("product", "log"))
    assert (surrogate.evaluations, set(surrogate.runs)) == (60, {("coarse",), ("fine",)})
    assert surrogate.failures[0].alpha == ("coarse",)
    assert surrogate.skipped[0].beta == {"a": 1, "größe": 1}


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_cut_off_file_is_refused_and_left_alone(tmp_path, share):
    content = VERSION_1.read_bytes()[: int(share * VERSION_1.stat().st_size)]
    (tmp_path / "cut").write_bytes(content)
    with pytest.raises(ValueError, match=r"cut off or damaged|not a surrogate file"):
        am.load(tmp_path / "cut")
    assert (tmp_path / "cut").read_bytes() == content


def test_foreign_and_newer_files_are_refused(tmp_path):
    np.savez(tmp_path / "other.npz", a=[1])
    with pytest.raises(ValueError, match="not a surrogate file"):
        am.load(tmp_path / "other.npz")
    newer = rewritten(tmp_path / "newer", "header.json", lambda old: json.dumps(json.loads(old) | {"version": 99}))
    with pytest.raises(ValueError, match="version 99, newer"):
        am.load(newer)


def test_loading_never_unpickles(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    pickled = io.BytesIO()
    np.save(pickled, np.array([Touch()]))
    with pytest.raises(ValueError, match="damaged"):
        am.load(rewritten(tmp_path / "pickled", "coefficient.npy", lambda old: pickled.getvalue()))
    assert not (tmp_path / "ran").exists()


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(*arguments, **keywords):
        raise OSError("No space left on device")

    (tmp_path / "kept").write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(OSError, match="No space"):
        am.load(VERSION_1).save(tmp_path / "kept")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]


def test_version_3_opens_with_its_errors_its_law_and_its_local_fit():
    """A kink by regression and a cubic by collocation; and a + b, with a correlation of 0.5, built for a + b > 6."""
    surrogate, aimed = (am.load(VERSION_1.with_name(f"version3{each}.surrogate")) for each in ("", "-goal"))
    assert surrogate.methods == ("regression", "collocation")
    mean, std = surrogate.predict({"a": 0.8, "b": 0.5}, return_std=True)
    assert (np.abs(mean - [0.3, 0.637]) < 3 * std + 1e-12).all() and std[1] < 1e-5 < std[0] < 0.1
    assert aimed.probability(above=6).value == pytest.approx(stats.norm.sf(6 / 3**0.5), rel=0.05)
    assert aimed.goal and aimed.variance == pytest.approx(3, rel=0.02)


def test_version_2_opens():
    """It holds a kink by regression, a cubic by collocation, and a constant."""
    surrogate = am.load(VERSION_1.with_name("version2.surrogate"))
    assert surrogate.methods[:2] == ("regression", "collocation")
    np.testing.assert_allclose(surrogate({"a": 0.8, "b": 2.0}), [2.5, 8.8, 7], rtol=0.01)
    np.testing.assert_allclose(surrogate.mean, [1.29, 2.25, 7], rtol=0.005)
    np.testing.assert_allclose(surrogate.quantile([0.5])[0, 2], 7)
    assert (surrogate.evaluations, surrogate.validation.actual.shape[1]) == (80, 3)
    assert surrogate.warnings == ("output 'fixed': constant to round-off in all runs; Sobol indices are zero",)
    assert surrogate.after_step(1).evaluations == 3
