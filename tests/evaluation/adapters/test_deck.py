"""Templates, files, marks and chains. `cat` and `sh` are the solvers."""

import math
import shutil
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import adaptive_misc as am
from adaptive_misc.evaluation import CommandModel, run_model
from adaptive_misc.evaluation.adapters import deck
from adaptive_misc.evaluation.adapters.marks import Marks, spell


@pytest.fixture
def model(tmp_path):
    def model(texts, command=("cat", "deck"), inputs=("a",), outputs="y", **keywords):
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        keywords = {"templates": ["deck"], "base": tmp_path, "workdir": "runs"} | keywords
        return CommandModel(command, inputs, outputs, **keywords)

    return model


@settings(max_examples=400)
@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e308, max_value=1e308))
def test_a_number_takes_20_characters_and_keeps_what_fits(value):
    text = spell(value)
    assert len(text) <= 20
    assert math.isclose(float(text), value, rel_tol=0 if len(repr(value)) <= 20 else 5e-13)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.234567890123456e-05, "1.234567890123456e-5"),
        (-1.2345678901234568e-05, "-1.23456789012346e-5"),
        (-0.012345678901234568, "-0.01234567890123457"),
        (1.2345678901234567e20, "1.234567890123457e20"),
        (2e11, "200000000000.0"),
    ],
)
def test_spellings(value, text):
    assert spell(value) == text


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (-0.1234564, "8.6f", "-.123456"),
        (-1.2345678, "8.6f", "-1.23457"),
        (1234567.8, "8.2f", "1234568."),
        (-1.2345e-5, "10.4e", "-1.2345e-5"),
        (2e11, "8.4E", "2.000E11"),
        (1 / 3, "8", ".3333333"),
        (0.5, "<8.2f", "0.50    "),
        (-1.5, "1.3e", "-1.500e+00"),
    ],
)
def test_a_number_is_shortened_to_its_width(value, form, text):
    assert spell(value, form) == text


@settings(max_examples=400, derandomize=True)
@given(
    st.floats(-1e12, 1e12),
    st.sampled_from(["", "+", " ", "<", "0"]),
    st.integers(2, 16),
    st.integers(0, 9),
    st.sampled_from("feEg"),
)
def test_a_number_fills_its_width_or_is_refused(value, flag, width, digits, kind):
    form = f"{flag}{width}.{digits}{kind}"
    try:
        text = Marks(("{", "}"), ["x"]).fill(f"{{x:{form}}}", {"x": value})
    except am.ModelError:
        assert len(format(value, form)) > width
    else:
        assert len(text) == width
        assert abs(float(text) - value) <= max(abs(float(format(value, form)) - value), 1e-4 * abs(value))


@pytest.mark.parametrize(("mark", "value"), [("{a:5.2f}", -12.345), ("{a:8.2f}", 2e11), ("{a:03d}", 1234.0)])
def test_a_number_that_does_not_fit_fails_only_its_run(model, mark, value):
    solver = model({"deck": f"y = {mark}"})
    assert "does not fit in" in solver.trial((), [value]).error.cause
    values = run_model(solver, {"a": stats.norm()}, (), np.array([[value], [1]]), on_failure="skip")
    np.testing.assert_array_equal(values, [np.nan, 1])


@given(
    st.lists(st.text("xy {}:@$%<>\n\\", max_size=6), min_size=3, max_size=3),
    st.sampled_from([("{", "}"), ("@", "@"), ("${", "}"), ("<<", ">>"), ("%", "%")]),
)
def test_only_marks_change(around, signs):
    marks = Marks(signs, ["a", "a.b"])
    text = around[0] + marks.of("a") + around[1] + marks.of("a.b:.1e") + around[2]
    assert marks.fill(text, {"a": 1.5, "a.b": 20.0}) == f"{around[0]}1.5{around[1]}2.0e+01{around[2]}"


def test_folders_arrive_filled_in_and_files_as_they_are(model, tmp_path):
    texts = {
        "in/case/system/dict": b"\xef\xbb\xbfsub { v @a:.2e@; n @n:03d@; {a: 1} }\r\n// 20 \xb0C\r\n",
        "in/case/mesh.bin": b"\0\1\2\xff@a@",
        "in/case/.hidden": "as it is\r\n",
        "in/case/.git/x": "",
        "in/case/out": "y = 99",
        "in/run": "#!/bin/sh\necho y = @a@ > case/out\n",
        "more/mesh.inc": "@a@",
    }
    read = {"y": {"file": "case/out"}}
    keywords = {"templates": ["in/case", "in/run"], "files": "more/mesh.inc", "marks": ["@", "@"], "read": read}
    (tmp_path / "in/case/empty").mkdir(parents=True)
    (tmp_path / "in/run").touch(0o555)
    with warnings.catch_warnings(action="error"):
        trial = model(texts, ["./run"], levels=["n"], **keywords).trial((7,), [0.25])
    assert trial.values == {"y": 0.25}
    assert (trial.folder / "case/system/dict").read_bytes() == b"sub { v 2.50e-01; n 007; {a: 1} }\n// 20 \xb0C\n"
    assert (trial.folder / "case/mesh.bin").read_bytes() == texts["in/case/mesh.bin"]
    assert (trial.folder / "mesh.inc").read_text() == "@a@"
    assert sorted(p.name for p in (trial.folder / "case").iterdir()) == [
        ".hidden",
        "empty",
        "mesh.bin",
        "out",
        "system",
    ]
    assert ("run", 2, "echo y = 0.25 > case/out") in trial.lines
    # The result of a run by hand is not mistaken for this run's.
    assert "did not write case/out" in model({}, ["true"], **keywords).trial((), [0.25]).error.cause


def test_an_argument_that_names_a_template_means_the_filled_copy(model):
    assert model({"in/deck": "y = {a}"}, ["cat", "in/deck"], templates=["in/deck"])((), [[2.5]]) == [2.5]


def test_so_does_the_full_path_of_a_folder(model, tmp_path):
    command = ["sh", "-c", 'cat "$0/deck"', tmp_path / "in" / "case"]
    assert model({"in/case/deck": "y = {a}"}, command, templates=["in/case"])((), [[2.5]]) == [2.5]


def test_a_deck_that_is_edited_stops_a_build_without_a_store_too(model, tmp_path):
    solver = model({"deck": "y = {a}\n"}, ["sh", "-c", 'cat deck; echo >> "$DECK"'], env={"DECK": tmp_path / "deck"})
    with pytest.raises(ValueError, match="changed during the build"):
        run_model(solver, {"a": stats.uniform()}, (), np.ones((2, 1)))


def test_a_chain_shares_a_folder_and_a_time_limit(model, tmp_path):
    chain = [["cp", "deck", "mesh"], ["sh", "-c", "echo z = 3; cp /bin/cat made"], ["./made", "mesh"]]
    assert model({"deck": "y = {a}"}, chain, outputs=["y", "z"])((), [[2]]).tolist() == [[2, 3]]
    with pytest.raises(am.ModelError, match=r"command 2 \(sh\) exited with code 4.*tangled"):
        model({}, [["true"], ["sh", "-c", "echo tangled; exit 4"], ["sleep", "600"]])((), [[2]])
    with pytest.raises(am.ModelError, match=r"command \d+ \(sleep\) passed its time limit of 0.5 s"):
        model({}, [["sleep", "0.2"]] * 20, timeout=0.5)((), [[2]])
    assert model({"mesh": "y = 9"}, [["sh", "-c", "cp deck mesh"], ["cat", "mesh"]])((), [[2]]) == [2]
    stale = model({}, chain)
    with pytest.raises(am.ModelError, match="mesh changed during command 1"):
        run_model(stale, {"a": stats.uniform()}, (), np.ones((1, 1)), on_failure="skip")


@pytest.mark.parametrize("named_only", [False, True])
def test_integer_inputs_arrive_as_integers(model, named_only):
    laws = {
        "a": stats.randint(1, 5),
        "b": stats.rv_discrete(values=([2, 8], [0.5, 0.5])),
        "c": 3,
        "d": 3.0,
        "e": stats.rv_discrete(values=([1, 1.5], [0.9, 0.1])),
        "f": stats.uniform(0, 4),
    }
    command = ["sh", "-c", 'test "$(cat deck)" = "2 8 3 3.0 1.0 2.0 2" && echo y 1']
    solver = model({"deck": "{a} {b} {c} {d} {e} {f} {f:d}"}, command, list(laws) if named_only else laws)
    z = np.array([[2, 8, 3, 3, 1, 2.0]])
    assert (run_model(solver, laws, (), z) if named_only else solver((), z)) == [1]


@pytest.mark.parametrize(
    ("text", "marks", "warns"),
    [
        (".param R=20\nR1 {R}\nR2 {R*2}", "{}", True),
        (".param r=20\nR1 @R@\nR2 {r*2}", "@@", True),
        ("R1 @R@ @R*2@", "@@", True),
        ("R1 {R} {R:%g}", "{}", True),
        (".param R=@R@\nR2 {R*2} @R@ R @R@", "@@", False),
        ("R1 {R} {Rload*2} sub { x {R}; }", "{}", False),
    ],
)
def test_braces_that_keep_a_nominal_value_are_warned_of(model, text, marks, warns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model({"deck": text}, inputs=["R"], marks=tuple(marks))
    assert ["is not filled in" in str(each.message) for each in caught] == [True] * warns


def test_a_format_that_loses_the_input_is_warned_of(model):
    with pytest.warns(UserWarning, match=r"\{a:.3f\} rounds a"):
        model({"deck": "y {a:.3f}"}, inputs={"a": stats.uniform(1e-6, 1e-6)})((), [[1.5e-6]])


def test_all_of_it_counts_in_the_fingerprint(model, tmp_path):
    texts = {"deck": "{a} @a@", "data/mesh": "1", "node": "1"}
    plain = model(texts, ["cat", "deck", "node"], files=["data"])
    seen = [plain.fingerprint]
    moved = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name} moved"))
    assert model({}, ["cat", "deck", "node"], files=["data"], base=moved).fingerprint == seen[0]
    for change in (
        {"marks": ("@", "@")},
        {"files": []},
        {"files": [], "templates": ["deck", "data"], "inputs": {"a": 3}},
        {"command": [["cat", "deck", "node"], ["true"]]},
        {"read": {"y": {"pattern": "(.*)"}}},
        {"read": {"y": {"column": 1}}},
        {"read": {"y": {"column": 2}}},
    ):
        seen.append(model({}, **{"command": ["cat", "deck", "node"], "files": ["data"]} | change).fingerprint)
    for name in texts:
        (tmp_path / name).write_text("{a:.9e}")
        seen.append(plain.fingerprint)
    assert len(set(seen)) == len(seen)


def test_the_home_folder_may_be_a_tilde(model, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    keywords = {"templates": ["~/deck"], "template": "~/old", "input_file": "in", "workdir": "~/kept", "base": "/"}
    texts = {"deck": "x {a}\n", "old": "y {a}\n", "data": "z 5\n"}
    trial = model(texts, ["cat", "deck", "in", "~/data"], outputs=list("xyz"), **keywords).trial((), [1])
    assert (trial.values, trial.folder.parent) == ({"x": 1, "y": 1, "z": 5}, tmp_path / "kept")


def test_a_trial_shows_the_line_of_each_value(model):
    rules = {"p": {"pattern": r"peak (\S+)"}, "c": {"column": "u"}, "v": {"column": 2, "against": 1, "at": [0.5]}}
    solver = model({"deck": "y = {a}\npeak 3 K\nt u\n0 1\n1 2\n2 4\n"}, outputs=["y", *rules], read=rules)
    trial = solver.trial((), [0.5])
    assert {name: line.number for name, line in trial.sources.items()} == {"y": 1, "p": 2, "c": 6, "v[0.5]": 5}
    assert "c = 4    from stdout.log, line 6: 2 4" in str(trial)


def test_a_trial_shows_what_went_in_and_what_went_wrong(model, tmp_path):
    solver = model({"deck": "title\ny = {a}\n"})
    report = str(solver.trial((), [0.5], tmp_path / "try"))
    assert all(part in report for part in ("deck, line 2: y = 0.5", "cat deck", "Values read", str(tmp_path / "try")))
    with pytest.raises(ValueError, match="not empty"):
        solver.trial((), [0.5], tmp_path / "try")
    assert "{a:d} does not suit the value 0.5" in str(model({"deck": "{a:d}"}).trial((), [0.5]))


@pytest.mark.parametrize(
    ("texts", "keywords", "message"),
    [
        ({"deck": "{A*2}"}, {}, r"never gets 'a': is \{A\*2\}"),
        ({}, {"marks": ("@", "@")}, "add @a@"),
        ({}, {"marks": "@"}, "an opening and a closing sign"),
        ({}, {"marks": ("", "@")}, "must not be empty"),
        ({}, {"files": ["absent"]}, "files names .*absent, which does not exist"),
        ({}, {"templates": {"deck": "in"}}, "must be a list of paths"),
        ({}, {"files": ["."]}, "workdir lies inside"),
        ({"other/deck": ""}, {"files": ["other/deck"]}, "would both be deck"),
        ({"run.log": ""}, {"files": ["run.log"]}, "name of a log"),
        ({"deck": b"\0\1\2\xff" * 3 + b"x" * 101}, {}, "list it in files"),
        ({"deck": "{a}" * 400}, {}, "a template may have"),
        ({f"many/{k}": "" for k in range(6)}, {"files": ["many"]}, "more than 5 files"),
        ({}, {"command": [["true"], "cat deck"]}, "must be a list"),
    ],
)
def test_refusals(model, monkeypatch, texts, keywords, message):
    monkeypatch.setattr(deck, "MAX_TEMPLATE_BYTES", 1000)
    monkeypatch.setattr(deck, "MAX_DECK_FILES", 5)
    with pytest.raises((ValueError, TypeError), match=message):
        model({"deck": "{a}"} | texts, **keywords)
