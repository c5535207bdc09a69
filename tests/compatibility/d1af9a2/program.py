"""A user's program, written against the release d1af9a2. It must keep working as it is: do not edit it.

Its first run, with that release, saved runs.db, integral.surrogate and report.json beside it. It works in the
current folder, and takes the folder of a MULTI-F installation as its argument.
"""

import contextlib
import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

import numpy as np
from scipy import stats

import adaptive_misc as am
from adaptive_misc import analysis
from adaptive_misc.evaluation import CommandModel, FunctionModel, UMBridgeModel, dask_pool, local_pool, run_model
from adaptive_misc.files import atomic_write, make_distribution, read_points, read_table, read_text, read_variables
from adaptive_misc.models import AdvectionDiffusion, MultiF, Nozzle
from adaptive_misc.models.nozzle.flow import solve_flow
from adaptive_misc.models.nozzle.geometry import load_geometry

STORE = "runs.db"
report = {"calls": {}, "values": {}}


def keep(name, value):
    report["values"][name] = np.ravel(value).tolist()


@contextlib.contextmanager
def counted(name, model):
    """Count the calls of a model without touching it, which could change its identity."""
    code = getattr(model, "__code__", None) or type(model).__call__.__code__
    report["calls"][name] = 0

    def watch(frame, event, argument):
        if event == "call" and frame.f_code is code:
            report["calls"][name] += 1

    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(None)


def stored_build(name, model, variables, **settings):
    with counted(name, model):
        surrogate = am.build(model, variables, store=STORE, **settings)
    keep(name, surrogate.mean)
    return surrogate


def stored_runs(name, model, variables, alpha, shares):
    z = np.array([[round(float(law.ppf(share)), 12) for law in variables.values()] for share in shares])
    with counted(name, model):
        keep(name, run_model(model, variables, alpha, z, store=STORE))


def integral(alpha, z):
    x = (np.arange(2 ** alpha[0]) + 0.5) / 2 ** alpha[0]
    return np.mean(np.exp(-z[:, :1] * x**2) + z[:, 1:] * x, axis=1)


def smooth(alpha, z):
    return np.column_stack([np.exp(z[:, 0] / 2 + z[:, 1]), z[:, 0] * z[:, 1]])


def cost(alpha):
    return 2.0 ** alpha[0]


Path("variables.csv").write_text("name,distribution,lower,upper,mean,std\na,uniform,1,3,,\nb,normal,,,0,0.2\n")
variables = read_variables("variables.csv")
assert make_distribution({"lower": 1, "upper": 3}).mean() == variables["a"].mean()
assert read_table("variables.csv", ["name"]).text("name") == ["a", "b"]
with atomic_write("points.csv") as file:
    file.write(b"b;a\n0,1;2\n-0,2;1,5\n")
assert read_text("points.csv").startswith("b;a")
points = read_points("points.csv", ["a", "b"])

# Plain functions.
levels = {"levels": [range(1, 5)], "cost": cost}
paper = stored_build("function, moments", integral, variables, **levels, max_work=200, indicator="moments")
stored_build("function, default, levels", integral, variables, **levels, max_work=100)
stored_build("function, default", smooth, variables, max_evaluations=20)
stored_runs("function, points", smooth, variables, (), [0.1, 0.7])
heavy = {"a": stats.t(9), "b": stats.lognorm(0.2)}
stored_build("function, model_id", smooth, heavy, max_evaluations=12, indicator="moments", model_id="smooth 1")

# A function in a file, with a helper module and a data file.
Path("stiffness.txt").write_text("3.5\n")
Path("section.py").write_text("def inertia(height):\n    return height**3 / 12\n")
Path("beam.py").write_text(
    "from section import inertia\n\n\ndef deflection(alpha, z):\n"
    '    """Of the tip."""\n'
    "    return (1 + z[:, 1]) / inertia(z[:, 0]) / float(open('stiffness.txt').read())\n"
)
beam = FunctionModel("beam.py:deflection", depends_on=["stiffness.txt"])
stored_build("FunctionModel, moments", beam, variables, max_evaluations=12, indicator="moments")
stored_build("FunctionModel, default", beam, variables, max_evaluations=12)

# Commands: by arguments, by a template, and by a JSON file.
Path("solver.sh").write_text('awk "BEGIN { printf \\"drag = %.17g\\n\\", $1 + ($2) + 1 / $3 }"\n')
solver = CommandModel(["sh", "solver.sh", "{a}", "{b}", "{cells}"], variables, "drag", levels=["cells"], timeout=60)
meshes = {"levels": [[10, 100]], "cost": lambda alpha: alpha[0], "max_evaluations": 10}
stored_build("CommandModel, moments", solver, variables, **meshes, indicator="moments")
stored_build("CommandModel, default", solver, variables, **meshes)
Path("deck.in").write_text("lift = {a}\nmoment = {b}\n{kept}\n")
deck = CommandModel(
    ["sh", "-c", "cp deck results"],
    variables,
    ["lift", "moment"],
    input_file="deck",
    template="deck.in",
    results_file="results",
    env={"UNITS": "SI"},
    depends_on=["stiffness.txt"],
)
stored_runs("CommandModel, template", deck, variables, (), [0.2, 0.9])
Path("echo.py").write_text("print(open('in.json').read())\n")
echo = CommandModel(["{python}", "echo.py"], variables, ["b"], input_file="in.json")
stored_runs("CommandModel, JSON", echo, variables, (), [0.3])

# The built-in models.
flow = AdvectionDiffusion()
coarse = {"levels": [range(2), [0], [0]], "cost": flow.cost, "max_evaluations": 12, "indicator": "moments"}
stored_build("AdvectionDiffusion", flow, flow.variables, **coarse)
windy = AdvectionDiffusion("author_code", "stepping", "skfem", velocity=(5, 0))
stored_runs("AdvectionDiffusion, constants", windy, windy.variables, (0, 0, 1), [0.4])
nozzle = Nozzle()
stored_runs("Nozzle", nozzle, nozzle.variables, (0, 0), [0.4, 0.6])
assert callable(solve_flow) and load_geometry() is not None
multif = MultiF(sys.argv[1], sys.executable)
stored_runs("MultiF", multif, multif.variables, (0, 1), [0.4, 0.6])

# Pools and servers.
with local_pool(1) as pool, ThreadPoolExecutor(2) as threads:
    for executor in (pool, threads):
        again = am.build(integral, variables, **levels, max_work=200, indicator="moments", executor=executor)
        assert abs(again.mean - paper.mean) < 1e-12
assert callable(dask_pool)
report["server"] = UMBridgeModel("http://localhost:4242", levels=["mesh"], config={"order": 2}).fingerprint
refinement = am.Refinement(variables, **levels, max_work=200, indicator="moments")
while requests := refinement.ask():
    refinement.tell({alpha: integral(alpha, z) for alpha, z in requests.items()})
keep("Refinement", refinement.surrogate().mean)
try:
    am.build(lambda alpha, z: z[:, 0] * np.nan, variables, max_evaluations=5)
except am.ModelError as error:
    keep("ModelError", error.point)

# The saved surrogate.
if not Path("integral.surrogate").exists():
    paper.save("integral.surrogate")
saved = am.load("integral.surrogate")
assert isinstance(saved, am.Surrogate)
report["saved"] = [saved.names, saved.outputs, saved.stop_reason, saved.failures, saved.skipped, saved.retired]
keep("predictions", saved(points))
keep("statistics", [saved.mean, saved.variance, saved.error_estimate, saved.evaluations, saved.work])
keep("Sobol", [saved.sobol().main, saved.sobol().total])
keep("history", [(step.evaluations, step.work) for step in saved.history])
keep("earlier", saved.after_step(3)(points))
truth = integral((4,), points)
curves = analysis.convergence(saved, points, truth[:, None])
keep("convergence", curves[["work", "estimate", "rms_error", "error"]])
keep("thinned", analysis.thinned(curves.assign(build="one"), 2)["step"])
keep("at_evaluations", analysis.at_evaluations(saved, 10).evaluations)
keep("cost_profile", analysis.cost_profile(saved)[["runs", "work", "work_share"]])
keep("moments", analysis.moments(saved)[["mean", "variance", "standard_deviation", "error_estimate"]])
keep("sobol", analysis.sobol(saved)["sobol_index"])
keep("densities", analysis.densities({"y": np.linspace(0, 1, 101) ** 2}, 8)[["value", "density"]])

# The command line.
command = metadata.entry_points(group="console_scripts")["adaptive-misc"]
start = [sys.executable, "-c", f"import sys, {command.module} as cli; sys.exit(cli.{command.attr}())"]
printed = subprocess.run([*start, "predict", "integral.surrogate", "points.csv"], capture_output=True, check=True)
keep("predict", np.loadtxt(io.BytesIO(printed.stdout), skiprows=1))
subprocess.run([*start, "init", "workflow"], capture_output=True, check=True)
assert Path("workflow/Snakefile").is_file() and Path("workflow/config/config.yaml").is_file()

Path("report.json").write_text(json.dumps(report, indent=1) + "\n")
