import shutil
from pathlib import Path

import numpy as np
import pytest

import adaptive_misc as am
from adaptive_misc.evaluation import CommandModel, process
from adaptive_misc.evaluation.adapters.results import read_results

Z = np.array([[0.1 + 0.2, 1e-300], [2.0, 3.0]])


@pytest.fixture
def solver(tmp_path):
    def solver(code, *arguments, outputs="y", **settings):
        (tmp_path / "my solver.py").write_text(f"import json, os, subprocess, sys, time\n{code}")
        command = ["{python}", "-S", "my solver.py", *arguments]
        return CommandModel(command, ["a", "b"], outputs, base=tmp_path, workdir="runs", **settings)

    return solver


def test_arguments_arrive_exactly_and_meet_no_shell(solver, tmp_path):
    code = """
assert sorted(os.listdir()) == ["run.log", "stdout.log"]
open("litter", "w").close()
assert sys.argv[3] == "--mesh=$(echo x); {a} *" and os.environ["CASE"] == "7"
print("b =", sys.argv[2]); print("a = 9", file=sys.stderr); print("a:", sys.argv[1])
"""
    model = solver(code, "{a}", "{b}", "--mesh={mesh}", outputs=["a", "b"], levels=["mesh"], env={"CASE": 7})
    np.testing.assert_array_equal(model(("$(echo x); {a} *",), Z), Z)
    assert not list((tmp_path / "runs").iterdir())


def test_input_files(solver, tmp_path):
    (tmp_path / "out.json").write_text("left by a run by hand")
    code = 'x = json.load(open("in.json")); json.dump({"y": x["a"] * x["n"]}, open(sys.argv[1], "w"))'
    model = solver(code, "out.json", levels=["n"], input_file="in.json", results_file="out.json")
    assert model((np.int64(2),), Z).tolist() == (2 * Z[:, 0]).tolist()

    assert solver('print(open("in").read())', outputs="b", input_file="in")((), Z).tolist() == [1e-300, 3]

    (tmp_path / "deck").write_text("wall { gap {a}; {other} {b} }", encoding="utf-16")
    code = 'assert open("case/deck").read() == "wall { gap 2.0; {other} 3.0 }"; print("y 1")'
    assert solver(code, input_file="case/deck", template="deck")((), Z[1:]) == [1]


@pytest.mark.parametrize(
    "text",
    [
        '{"y": 0.0015, "other": "x"}',
        'starting\n{"y": 1.5e-3}\n',
        "y = 9\nyy = 3\ny=1.5D-03 m\n",
        "y,0.0015",
        "y is coming\n  y   0.0015\n",
        "0.0015 y\n2 y_2\n",
    ],
)
def test_result_forms(tmp_path, text):
    (tmp_path / "out").write_text(text)
    assert read_results(tmp_path / "out", ["y"], "out") == [0.0015]


@pytest.mark.parametrize(
    ("code", "settings", "message"),
    [
        ("sys.exit('mesh tangled')", {}, "code 1.*mesh tangled"),
        ("os.kill(os.getpid(), 9)", {}, "signal: Killed"),
        ("print('x = 1')", {}, "no value for y"),
        ("print('y = 1'); print('y = ******')", {}, "not a finite number"),
        ("print('y = 1,5')", {}, "not a finite number"),
        ("print('y NaN')", {}, "not a finite number"),
        ("pass", {"results_file": "out"}, "did not write out"),
    ],
)
def test_a_failed_run_keeps_its_folder_and_log(solver, variables, code, settings, message):
    model = solver(f"print('hello', flush=True)\n{code}", input_file="in", **settings)
    with pytest.raises(am.ModelError, match=message) as caught:
        am.build(model, variables, max_evaluations=5)
    log = Path(caught.value.log)
    assert "hello" in log.read_text()
    assert (log.parent / "in").read_text() == "a = 0.5\nb = 0.5\n"
    assert caught.value.point == [0.5, 0.5]


def test_time_limit_ends_a_whole_group_that_ignores_sigterm(solver, family, wait_until):
    code = "import signal; signal.signal(15, signal.SIG_IGN); subprocess.run(['sleep', '600'])"
    with pytest.raises(am.ModelError, match=r"time limit of 0\.5 s") as caught:
        solver(code, "{a}{b}", timeout=0.5)((), Z)
    assert isinstance(caught.value.__cause__, TimeoutError)
    wait_until(lambda: not family())


STALLED = """
from adaptive_misc.evaluation import CommandModel
CommandModel(["sh", "-c", "touch started; sleep 600", "{a}"], ["a"], "y", workdir="runs")((), [[1]])
"""


@pytest.mark.parametrize("with_guard", [False, True])
def test_a_killed_build_leaves_no_folder(solver, start_python, family, wait_until, tmp_path, with_guard):
    runs = tmp_path / "runs"
    with pytest.raises(am.ModelError) as caught:
        solver("sys.exit(1)", "{a}{b}")((), Z)
    failed = Path(caught.value.log).parent
    build = start_python("-c", STALLED)
    wait_until(lambda: list(runs.glob("*/started")))
    process._remove_leftovers.cache_clear()
    solver("print('y 1')", "{a}{b}")((), Z)
    assert list(runs.glob("*/started")), "a run under way lost its folder"
    # A batch system kills all of a job's processes at once. The next build then cleans up.
    for each in family("killpg") + family("sleep") if with_guard else [build]:
        each.kill()
    build.wait()
    if with_guard:
        process._remove_leftovers.cache_clear()
        solver("print('y 1')", "{a}{b}")((), Z)
    wait_until(lambda: list(runs.iterdir()) == [failed])


def test_a_finished_command_leaves_no_stragglers(solver, family, wait_until):
    assert solver("subprocess.Popen(['sleep', '600']); print('y 1')", "{a}{b}")((), Z[:1]) == [1]
    wait_until(lambda: not family())


def test_fingerprint_follows_content_not_place(tmp_path):
    def make(base, *extra, **settings):
        return CommandModel(["./solve", "{a}", *extra], ["a"], "y", depends_on=["data"], base=base, **settings)

    first = tmp_path / "first"
    (first / "data").mkdir(parents=True)
    (first / "solve").write_text("#!/bin/sh\n")
    (first / "solve").chmod(0o755)
    model = make(first)
    seen = [model.fingerprint, make(first, "--fast").fingerprint]
    assert make(shutil.copytree(first, tmp_path / "moved"), timeout=5).fingerprint == seen[0]
    for file in ("solve", "data/mesh"):
        (first / file).write_text("changed")
        seen.append(model.fingerprint)
    assert len(set(seen)) == 4


@pytest.mark.parametrize(
    ("command", "settings", "message"),
    [
        ("solver {gap}", {}, "must be a list"),
        (["{python}", {"gap": None}], {}, "put it in quotes"),
        (["./absent", "{gap}"], {}, "neither on PATH"),
        (["{python}", "{gaps}"], {}, r"never gets 'gap': is \{gaps\}"),
        (["{python}", "{gap}"], {"levels": ["gap"]}, "repeated"),
        (["{python}", "{gap}"], {"results_file": "../out"}, "inside the run's folder"),
        (["{python}", "{gap}"], {"timeout": 0}, "above zero"),
        (["{python}", "{gap}"], {"depends_on": ["absent"]}, "does not exist"),
    ],
)
def test_bad_arguments(command, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        CommandModel(command, ["gap"], "y", **settings)


def test_variables_in_another_order_are_refused(solver, variables):
    with pytest.raises(ValueError, match="in the order"):
        am.build(solver("", "{a}{b}"), dict(reversed(variables.items())), max_evaluations=5)
