"""A stored run is served only to the model that made it, but to that model on any machine."""

import dataclasses
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.evaluation import CommandModel, FunctionModel, run_model
from adaptive_misc.evaluation.runner import Runner
from adaptive_misc.evaluation.storage import bytecode, fingerprint, identity

Z = np.array([[0.25, 0.5], [0.75, 0.125]])
calls = []


def total(alpha, z):
    calls.append(z)
    return np.cos(z).sum(axis=1)


@pytest.fixture
def store(tmp_path):
    calls.clear()
    return tmp_path / "runs.db"


def change(store, *statements):
    with closing(sqlite3.connect(store)) as db, db:
        db.create_function("moved", 2, lambda point, row: moved(np.frombuffer(point), row).tobytes())
        for statement in statements:
            db.execute(statement)


def moved(point, seed):
    ulps = np.random.default_rng(seed).integers(-8, 9, len(point))
    return np.where(np.abs(point) < 1e-15, point + 4e-18, point + ulps * np.spacing(point))


def as_version_1(store):
    change(
        store,
        "CREATE TABLE old AS SELECT id, fingerprint, variables, label FROM models",
        "DROP TABLE models",
        "ALTER TABLE old RENAME TO models",
        "PRAGMA user_version = 1",
    )


@pytest.mark.parametrize("version", [1, 2])
def test_a_build_is_served_points_that_differ_in_their_last_bits(store, version):
    variables = {
        "a": stats.t(9),
        "b": stats.uniform(0, 1),
        "c": stats.lognorm(0.5, scale=1e-9),
        "d": stats.norm(1e6, 1),
    }
    settings = {"max_evaluations": 40, "indicator": "moments", "store": store}
    first = am.build(total, variables, **settings)
    change(store, "UPDATE runs SET point = moved(point, rowid)")
    if version == 1:
        as_version_1(store)
    variables["c"] = stats.lognorm(np.nextafter(0.5, 1), scale=1e-9)
    assert am.build(total, variables, **settings).mean == pytest.approx(first.mean, rel=1e-12)
    assert len(calls) == first.evaluations


@pytest.mark.parametrize(
    ("law", "stored", "same", "distinct"),
    [
        (stats.t(9), 1.2490e-16, 1.2125e-16, 1e-11),
        (stats.uniform(0, 1), 0, 5e-17, 1e-12),
        (stats.uniform(0, 1e-20), 5e-21, 5.000000000000003e-21, 5.00000000001e-21),
        (stats.uniform(1e9, 1), 1e9 + 0.5, 1e9 + 0.5 + 5e-7, 1e9 + 0.5 + 2e-5),
        (stats.uniform(1, 1e-14), 1, 1, 1 + 2.3e-16),
        (stats.lognorm(5), 1e-20, 1.000000000000002e-20, 1.001e-20),
        (stats.loguniform(1e-30, 1), 1e-30, 1.000000000000002e-30, 2e-30),
        (stats.beta(0.2, 2), 1e-18, 1e-18, 1e-17),
        (stats.cauchy(), 1e25, 1.000000000000002e25, 1.00000000001e25),
        (stats.randint(10**15, 10**15 + 9), 1e15, 1e15, 1e15 + 1),
        (stats.rv_discrete(values=([1e-20, 2e-20, 1], [0.3, 0.3, 0.4])), 1e-20, 1e-20, 2e-20),
    ],
)
def test_round_off_is_on_the_scale_of_each_input(store, law, stored, same, distinct):
    counts = []
    for x in (stored, same, distinct):
        run_model(total, {"x": law, "large": stats.norm(0, 1e12)}, (), np.array([[x, 3e11]]), store=store)
        counts.append(len(calls))
    assert counts == [1, 1, 2]


def test_levels_may_differ_in_their_last_bits_too(store, variables):
    for level in (0.1**3, 0.001, 0.0010000001):
        run_model(total, variables, (level, (np.int64(2), "a")), Z, store=store)
    assert len(calls) == 2 * len(Z)


def test_runs_of_other_laws_are_told_apart(store):
    def listed(weights):
        return stats.rv_discrete(values=([1, 2], weights))

    laws = [
        1,
        2,
        stats.randint(1, 3),
        stats.randint(1, 4),
        listed([0.5, 0.5]),
        listed([0.51, 0.49]),
        listed([0.5, 0.5])(1),
    ]
    laws += [stats.rv_histogram((counts, [0, 0.5, 1]))() for counts in ([1, 2], [2, 1])]
    for k, law in enumerate(laws):
        run_model(total, {"x": law}, (), np.array([[k]]), store=store)
    for k, law in [*enumerate(laws), (0, 1.0), (4, listed([0.5, 0.5])())]:
        with Runner(total, {"x": law}, store) as runner:
            assert [run.is_other_law for run in runner.stored()] == [other != k for other in range(len(laws))]


@pytest.fixture
def other_python(monkeypatch):
    """The same source compiles to other bytecode."""

    def usage(code):
        return dataclasses.replace(bytecode.usage(code), operations=[("NEW",), *bytecode.usage(code).operations])

    def other_python(*on_path):
        monkeypatch.setattr(fingerprint, "usage", usage)
        monkeypatch.setattr("ast.unparse", lambda tree: "spelt in another way")
        monkeypatch.setattr(identity, "interpreters", lambda: on_path)

    return other_python


@pytest.mark.parametrize("version", [1, 2])
def test_runs_last_through_another_python(store, variables, other_python, version):
    run_model(total, variables, (), Z, store=store)
    if version == 1:
        as_version_1(store)
        run_model(total, variables, (), Z[:0], store=store)
    other_python()
    run_model(total, variables, (), Z, store=store)
    assert len(calls) == len(Z)


@pytest.mark.parametrize("edited", [False, True])
def test_version_1_is_served_with_the_help_of_its_own_python(store, variables, other_python, tmp_path, edited):
    def run(k):
        (tmp_path / "m.py").write_text(f"import os\ndef f(alpha, z): return z[:, 0] * {k} * ('A' not in os.environ)")
        models = [lambda alpha, z: k * total(alpha, z), FunctionModel("m.py:f", base=tmp_path)]
        return [run_model(model, variables, (), Z, store=store) for model in models]

    run(1)
    as_version_1(store)
    other_python("absent", sys.executable)
    with mock.patch.dict(os.environ, A="1"):
        assert run(1 + edited)[1].any() != edited
    assert len(calls) == (1 + edited) * len(Z)


def test_version_1_says_what_it_cannot_know_and_the_remedy_works(store, variables, other_python, caplog):
    run_model(total, variables, (), Z, store=store)
    as_version_1(store)
    other_python()
    run_model(total, variables, (), Z[:0], store=store)
    assert "version of Python" in caplog.text
    run_model(total, variables, (), Z, store=store, model_id=caplog.text.split("model_id=")[1].split("'")[1])
    assert len(calls) == len(Z)


@pytest.fixture
def command(tmp_path):
    """Makes a model whose outputs are a, b and seven. Its `runs()` counts those of all such models."""
    (tmp_path / "solve").write_text('echo >> "$COUNT"; echo "a = $1"; echo "b = $2"; echo seven 7')
    (tmp_path / "count").touch()

    def command(outputs, kind=CommandModel, **keywords):
        env = {"COUNT": tmp_path / "count"}
        return kind(["sh", "solve", "{a}", "{b}"], ["a", "b"], outputs, base=tmp_path, env=env, **keywords)

    command.runs = lambda: (tmp_path / "count").stat().st_size
    return command


@pytest.mark.parametrize("model_id", [None, "version 1"])
def test_runs_serve_wherever_they_hold_the_outputs(store, variables, command, caplog, model_id):
    def run(outputs, **keywords):
        return run_model(command(outputs, **keywords), variables, (), Z, store=store, model_id=model_id).tolist()

    assert run(["a", "b"]) == Z.tolist()
    assert (run(["b", "a"]), run(["b"]), run("a")) == (Z[:, ::-1].tolist(), Z[:, 1:].tolist(), Z[:, 0].tolist())
    assert (command.runs(), caplog.text) == (2, "")
    assert run(["a", "b"], read={"b": {"pattern": "seven (.*)"}}) == [[0.25, 7], [0.75, 7]]
    assert "do not hold today's outputs" in caplog.text


def test_a_function_with_a_model_id_is_served_its_remaining_outputs(store, variables):
    run_model(lambda alpha, z: z, variables, (), Z, store=store, model_id="1", outputs=["a", "b"])
    for outputs, values in ((["b"], Z[:, 1:]), (["x", "y"], Z)):
        served = run_model(lambda alpha, z: 1 / 0, variables, (), Z, store=store, model_id="1", outputs=outputs)
        np.testing.assert_array_equal(served, values)


class Scaled(CommandModel):
    factor = 2

    def __call__(self, alpha, z):
        return self.factor * super().__call__(alpha, z)


def test_a_subclass_has_its_own_runs(store, variables, command):
    tripled = command("a", Scaled)
    tripled.factor = 3
    for factor, model in enumerate([command("a"), command("a", Scaled), tripled] * 2):
        assert run_model(model, variables, (), Z, store=store)[0] == 0.25 * (factor % 3 + 1)
    assert command.runs() == 6


def test_version_1_runs_of_a_subclass_stay_its_own(store, variables, command):
    run_model(command("a", Scaled), variables, (), Z, store=store, model_id=command("a").fingerprint)
    as_version_1(store)
    for kind, factor in [(CommandModel, 1), (Scaled, 2)] * 2:
        assert run_model(command("a", kind), variables, (), Z, store=store)[0] == 0.25 * factor
    assert command.runs() == 4


def test_version_1_runs_with_long_numbers_are_served_with_a_warning(store, variables, command, tmp_path, caplog):
    (tmp_path / "deck").write_text("{a}")
    model, z = command("a", template="deck", input_file="in"), np.array([[1e-5 / 3, 0.5], [0.5, 0.5]])
    run_model(model, variables, (), z, store=store)
    as_version_1(store)
    run_model(model, variables, (), z, store=store)
    assert command.runs() == 2
    assert "1 of them had a number of more than 20 characters" in caplog.text


def test_the_released_nozzle_runs_go_only_to_a_model_that_gives_them(store, monkeypatch):
    from adaptive_misc.models import Nozzle

    shutil.copy(Path(__file__).parents[2] / "compatibility" / "d1af9a2" / "runs.db", store)
    model = Nozzle()
    z = np.array([[round(float(law.ppf(0.4)), 12) for law in model.variables.values()]])
    monkeypatch.setattr(Nozzle, "__call__", lambda self, alpha, z: np.zeros((1, 4)))
    for made in (False, True):
        monkeypatch.setattr(Nozzle, "made", lambda *_, made=made: made)
        assert run_model(model, model.variables, (0, 0), z, store=store).any() == made
        change(store, "DELETE FROM runs WHERE value = zeroblob(32)")


@pytest.mark.parametrize("model_id", [None, "version 1"])
def test_a_script_edited_during_a_build_leaves_no_run(store, variables, command, tmp_path, monkeypatch, model_id):
    model, script = command("a"), (tmp_path / "solve").read_text()
    with (
        pytest.raises(ValueError, match="changed during the build"),
        Runner(model, variables, store, model_id=model_id) as runner,
    ):
        runner.run({(): Z[:1]})
        monkeypatch.setattr(identity.ChangeWatch, "is_due", lambda *_: False)  # as when looking is slow
        (tmp_path / "solve").write_text("echo a = 9")
        runner.run({(): Z})
    (tmp_path / "solve").write_text(script)
    assert run_model(model, variables, (), Z, store=store, model_id=model_id).tolist() == [0.25, 0.75]
    assert command.runs() == 2


@pytest.mark.parametrize("version", [1, 2])
def test_a_model_builds_once_its_number_of_outputs_is_corrected(store, variables, version):
    settings = {"max_evaluations": 5, "store": store, "model_id": "1", "outputs": ["a", "b"]}
    with pytest.raises((ValueError, am.ModelError), match="outputs"):
        am.build(lambda alpha, z: z[:, [0, 1, 1]], variables, **settings)
    if version == 1:
        as_version_1(store)
    assert am.build(lambda alpha, z: z, variables, **settings).mean == pytest.approx([0.5, 0.5])


def test_so_does_one_whose_outputs_have_no_names(store, variables):
    settings = {"max_evaluations": 5, "store": store, "model_id": "1"}
    with pytest.raises(am.ModelError, match="number of outputs changed"):
        am.build(lambda alpha, z: z[:, :1] if (z == 0.5).all() else z, variables, **settings)
    assert am.build(lambda alpha, z: z, variables, **settings).mean == pytest.approx([0.5, 0.5])
    assert am.build(lambda alpha, z: 1 / 0, variables, **settings).mean == pytest.approx([0.5, 0.5])
