# The checked config, and the helpers with which rules name their files and call their step.

import hashlib
import json
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

from adaptive_misc.paper.catalog import BY_TARGET, ITEMS
from adaptive_misc.pipeline.config import load_config, read_yaml
from adaptive_misc.pipeline.jobs import describe
from adaptive_misc.pipeline.plan import METHODS, Plan
from adaptive_misc.resources import PACKAGE, project_root

try:
    for path in workflow.configfiles:
        read_yaml(path)  # Snakemake's own reader lets a repeated key pass
    SETTINGS = load_config(config)
    PLAN = Plan(SETTINGS)
except (ValueError, OSError) as error:
    raise WorkflowError(str(error)) from None

RESULTS = SETTINGS.results
LOGS = f"{RESULTS}/logs"
ADVECTION = SETTINGS.advection_diffusion
NOZZLE = SETTINGS.nozzle
ENVIRONMENT = "../../envs/jobs.yaml"

# Used as a module from elsewhere, the workflow finds its captions and templates in the package.
WORKFLOW = "workflow" if Path("workflow/report/index.html").exists() else str(project_root() / "workflow")

PUBLISHED = "results/published" if Path("results/published").is_dir() else str(project_root() / "results/published")

SMOKE_NOTE = "" if SETTINGS.verdicts else ", reduced settings"
ADVECTION_NOTE = f"Variant: {ADVECTION.variant}{SMOKE_NOTE}"
EMBEDDED_NOTE = "Backend: embedded nozzle, not MULTI-F"
NOZZLE_NOTE = (EMBEDDED_NOTE if NOZZLE.backend == "embedded" else "Backend: MULTI-F") + SMOKE_NOTE


def python():
    """This interpreter; or under conda the job's own, with a link through which it finds the package."""
    if DeploymentMethod.CONDA not in workflow.deployment_settings.deployment_method:
        return shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    link = Path(".snakemake/package", PACKAGE.name)
    link.parent.mkdir(parents=True, exist_ok=True)
    if not link.exists():
        link.symlink_to(PACKAGE)
    return f"PYTHONPATH={link.parent} python"


# One BLAS thread in every job, so that the numbers do not depend on --cores.
RUN_STEP = (
    "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 "
    + python()
    + " -P -m adaptive_misc.pipeline {params.step:q} {params.files:q} {log:q}"
)


def step(function, by_wildcards=None, **settings):
    """A rule's step: a function in adaptive_misc, and the part of the config that it uses."""
    return lambda wildcards: describe(function, **settings, **(by_wildcards(wildcards) if by_wildcards else {}))


def files(wildcards, input, output):
    """A rule's named inputs and outputs, which its step takes as keyword arguments."""
    return json.dumps(dict(input.items()) | dict(output.items()))


def files_and_threads(wildcards, input, output, threads):
    return json.dumps(dict(input.items()) | dict(output.items()) | {"threads": threads})


def workflow_hash(*patterns):
    """For params, so that an edited caption or template reruns the page that shows it."""
    paths = sorted(path for pattern in patterns for path in Path(WORKFLOW).glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def path_of(target, ending):
    return f"{RESULTS}/{BY_TARGET[target].stem}.{ending}"


def paths_of(items):
    return [path_of(item.target, ending) for item in items for ending in item.endings]


def reported(target, ending):
    """A file with its caption in `snakemake --report`."""
    item = BY_TARGET[target]
    category = f"Nozzle ({PLAN.backend})" if item.problem == "nozzle" else item.problem.replace("_", "-").capitalize()
    labels = {"item": f"{item.kind.title()} {item.number:02}", "title": item.title}
    return report(path_of(target, ending), caption=f"../report/{target}.rst", category=category, labels=labels)


def picture(number):
    return {"pdf": path_of(f"figure_{number}", "pdf"), "png": reported(f"figure_{number}", "png")}


def numbers(number):
    return path_of(f"figure_{number}", "csv")


def table(number):
    return {"csv": reported(f"table_{number}", "csv"), "tex": path_of(f"table_{number}", "tex")}


def caption(number):
    return BY_TARGET[f"table_{number}"].caption(WORKFLOW)


def advection_runs(name):
    return f"{RESULTS}/runs/advection-diffusion/{name}.npz"


def surrogate(name):
    return f"{RESULTS}/surrogates/{name}.surrogate"


def advection_sample(alphas, samples=ADVECTION.validation.samples):
    return PLAN.advection() | {"alphas": alphas, "samples": samples, "seed": ADVECTION.validation.seed}


def grid_row(wildcards):
    levels = range(ADVECTION.grid.finest + 1)
    alphas = [(int(wildcards.level), alpha2, alpha3) for alpha2 in levels for alpha3 in levels]
    return advection_sample(alphas, ADVECTION.grid.samples)


def study_file(name, study="{study}"):
    return f"{RESULTS}/studies/{study}/{name}"


def study_picture(name):
    return {"pdf": study_file(f"{name}.pdf"), "png": study_file(f"{name}.png")}


def study(wildcards):
    if wildcards.study not in SETTINGS.studies:
        raise WorkflowError(f"the config has no study {wildcards.study!r}")
    return SETTINGS.studies[wildcards.study]


def study_validation(wildcards):
    return [study_file("validation.npz", wildcards.study)] if study(wildcards).validation else []


def study_threads(wildcards):
    return 1 if study(wildcards).dask else study(wildcards).workers


def publishable(wildcards):
    """All results, provided that they are those of the released config."""
    released = read_yaml(project_root() / "config/config.yaml")
    paper = {"verdicts", "advection_diffusion", "nozzle"}
    if SETTINGS.model_dump(include=paper) != load_config(released).model_dump(include=paper):
        raise WorkflowError("publish takes only a full run with the settings of config/config.yaml")
    return f"{RESULTS}/index.html"


wildcard_constraints:
    level=r"\d+",
    method="|".join(METHODS),
    study=r"[\w-]+",
