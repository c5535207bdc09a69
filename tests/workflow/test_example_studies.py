"""Studies, from YAML to their page."""

import socket
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import adaptive_misc as am

MODEL = """\
import numpy as np

def model(alpha, z):
    with open("calls.txt", "a") as calls:
        print(z.tolist(), file=calls)
    if z[0, 0] == z[0, 1] == 1:
        raise RuntimeError("<diverged>")
    return np.column_stack([np.exp(z[:, 0]) + z[:, 1] * z[:, 0], 0 * z[:, 0]])
"""


@pytest.fixture(scope="module")
def examples(shared_project):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server_config = shared_project.folder / "examples/umbridge/config.yaml"
    server_config.write_text(server_config.read_text().replace(":4242", f":{port}"))
    configs = [f"examples/{name}/config.yaml" for name in ("command", "function", "solver_tolerance", "umbridge")]
    server = [sys.executable, "examples/umbridge/server.py", "--port", str(port), "--"]
    shared_project.snakemake("studies", "--configfile", *configs, launcher=server)
    return shared_project.folder / "results/studies"


def test_the_command_example_matches_the_fins_closed_form(examples):
    z = np.random.default_rng(0).uniform([120, 20, 0.004, 50], [220, 60, 0.006, 70], (200, 4))
    conductivity, film, diameter, excess = z.T
    m = np.sqrt(4 * film / (conductivity * diameter))
    flow, tip = conductivity * np.pi * diameter**2 / 4 * m * excess * np.tanh(0.08 * m), excess / np.cosh(0.08 * m)
    np.testing.assert_allclose(am.load(examples / "command/model.surrogate")(z), np.c_[flow, tip], rtol=5e-3)
    assert (examples / "command/sobol.png").stat().st_size


@pytest.mark.parametrize("name", ["function", "umbridge", "solver_tolerance"])
def test_the_other_examples_agree_with_their_validation_runs(examples, name):
    last = pd.read_csv(examples / name / "convergence.csv").groupby("output").last()
    assert (last["rms_error"] < 1e-3).all()
    assert (last["estimate"] / last["rms_error"]).between(0.1, 10).all()


def test_a_loose_solver_tolerance_is_retired(examples):
    assert "tolerance = 0.1 was dropped" in (examples / "solver_tolerance/index.html").read_text()


def test_a_study_through_failure_skipping_and_a_larger_budget(project):
    names, outputs = ["<b>x</b>", "=$y$ & z_1"], ["<script>", "NA"]
    (project.folder / "mine.py").write_text(MODEL)
    results = project.folder / "results/studies/mine"

    def run(target, succeeds=True, **changes):
        study = {"model": {"function": "mine.py:model"}, "outputs": outputs, "budget": {"max_evaluations": 12}}
        study["variables"] = {name: {"lower": 0, "upper": 1} for name in names}
        (project.folder / "mine.yaml").write_text(yaml.safe_dump({"studies": {"mine": study | changes}}))
        output = project.snakemake(target, "--configfile", "mine.yaml", succeeds=succeeds)
        return output, (project.folder / "calls.txt").read_text().splitlines()

    output, calls = run("study_mine", succeeds=False, retries=1)
    assert "<diverged> (alpha = (), point = [1.0, 1.0])" in output
    assert calls.count("[[1.0, 1.0]]") == 2

    _, calls = run("study_mine", on_failure="skip", workers=2, budget={"max_evaluations": 20})
    finished = [call for call in calls if call != "[[1.0, 1.0]]"]
    assert len(finished) == len(set(finished)) == am.load(results / "model.surrogate").evaluations - 1
    page = (results / "index.html").read_text()
    assert "1 indices were skipped" in page
    assert all(
        text not in page and text.replace("<", "&lt;").replace(">", "&gt;") in page for text in (names[0], outputs[0])
    )
    assert "\n'=$y$" in (results / "sobol.csv").read_text()  # a spreadsheet must not take it for a formula

    (project.folder / "mine.py").write_text(MODEL.replace("np.exp", "np.cos"))
    run("results/studies/mine/model.surrogate", on_failure="skip", workers=2, budget={"max_evaluations": 20})
    assert am.load(results / "model.surrogate")([[0.3, 0.5]])[0, 0] == pytest.approx(np.cos(0.3) + 0.15, rel=1e-4)
