from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.cli import main


@pytest.fixture
def predict(tmp_path, capsys):
    variables = {"load": stats.uniform(0.1, 0.2), "width": stats.uniform(1, 1)}
    surrogate = am.build(lambda alpha, z: z * [10, 100], variables, max_evaluations=5, outputs=["a, b", "c"])
    surrogate.save(tmp_path / "saved")

    def predict(points, surrogate="saved", *flags):
        (tmp_path / "points.csv").write_bytes(points)
        return main(["predict", str(tmp_path / surrogate), str(tmp_path / "points.csv"), *flags]), *capsys.readouterr()

    return predict


def test_predict_matches_columns_by_name(predict):
    code, out, err = predict("My runs\r\nCase;Width; LOAD\r\nA;1,5;0,3\r\n;;\r\nB;2;0,1\r\n".encode("utf-16"))
    header, *rows = out.splitlines()
    assert (code, header, err) == (0, '"a, b",c', "")
    np.testing.assert_allclose(np.loadtxt(rows, delimiter=","), [[3, 150], [1, 200]])


def test_predict_adds_the_errors_after_the_values(predict, tmp_path):
    rough = am.build(lambda alpha, z: np.abs(z - 0.3) * [1, 9], {"x": stats.uniform()}, max_evaluations=7)
    rough.save(tmp_path / "rough")
    header, *rows = predict(b"x\n0.25\n0.7\n", "rough", "--std")[1].splitlines()
    assert header == "y1,y2,y1 std,y2 std"
    np.testing.assert_allclose(np.loadtxt(rows, delimiter=","), np.hstack(rough.predict([[0.25], [0.7]], True)))


def test_an_old_file_says_that_it_has_no_pointwise_error(predict):
    old = Path(__file__).parent / "data/surrogates/version1.surrogate"
    names = am.load(old).names
    code, out, err = predict(f"{','.join(names)}\n{','.join('0' * len(names))}\n".encode(), old, "--std")
    assert (code, out) == (1, "")
    assert "lacks the runs" in err


def test_predict_warns_of_points_outside_the_range(predict):
    code, out, err = predict(b"load,width\n0.2,1\n0.2,2.5\n")
    assert (code, len(out.splitlines())) == (0, 3)
    assert "width is outside its range [1, 2]" in err
    assert "at 1 of 2 points, first at point 2" in err


@pytest.mark.parametrize(
    ("points", "surrogate", "message"),
    [
        (b"load\n0.2\n", "saved", "width"),
        (b"load,width\n0.2,\n", "saved", "row 2"),
        (b"load,width\n0.2,1\n", "points.csv", "not a surrogate file"),
        (b"load,width\n0.2,1\n", "missing", "No such file"),
    ],
)
def test_predict_names_what_is_wrong(predict, points, surrogate, message):
    code, out, err = predict(points, surrogate)
    assert (code, out) == (1, "")
    assert message in err


def test_init_overwrites_nothing(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    (tmp_path / "config/config.yaml").write_text("mine")
    (tmp_path / "Snakefile").unlink()
    assert main(["init", str(tmp_path)]) == 1
    assert "config.yaml" in capsys.readouterr().err
    assert (tmp_path / "config/config.yaml").read_text() == "mine"
    assert not (tmp_path / "Snakefile").exists()


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"adaptive-misc {version('adaptive-misc')}\n"


def test_a_quoted_tilde_is_the_home_folder_and_a_fixed_input_needs_no_column(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    am.build(lambda alpha, z: z.sum(axis=1), {"g": 10, "x": stats.uniform()}, max_evaluations=3).save("~/s")
    (tmp_path / "p.csv").write_text("x\n0.25\n")
    assert main(["predict", "~/s", "~/p.csv"]) == 0
    assert float(capsys.readouterr().out.split()[1]) == pytest.approx(10.25)
    assert main(["init", "~/new"]) == 0
    assert (tmp_path / "new/Snakefile").exists()


def test_predict_repeats_the_surrogates_warnings(predict, tmp_path):
    z = np.random.default_rng(0).random((40, 2))
    with pytest.warns(RuntimeWarning):
        useless = am.fit({(): (z[:, :1], z[:, 1])}, {"load": stats.uniform()})
    useless.save(tmp_path / "useless")
    code, out, err = predict(b"load\n0.2\n", "useless")
    assert (code, len(out.splitlines())) == (0, 2)
    assert err.splitlines() == [f"warning: {text}" for text in useless.warnings] != []
