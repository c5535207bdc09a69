# The checked config, and the helpers with which rules name their files and call their step.

import hashlib
import itertools
import json
import os
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

from adaptive_misc.paper.advection.settings import METHODS, VARIATIONS, ModelSettings
from adaptive_misc.paper.catalog import BY_TARGET, ITEMS, read_caption
from adaptive_misc.paper.departures import departures, noted
from adaptive_misc.paper.nozzle.settings import EmbeddedBackend
from adaptive_misc.paper.settings import load_config
from adaptive_misc.pipeline import fork_server
from adaptive_misc.pipeline.config.fields import Sampling, Search
from adaptive_misc.pipeline.config.reading import as_yaml, read_yaml
from adaptive_misc.pipeline.jobs import ONE_THREAD, describe, resolve
from adaptive_misc.resources import PACKAGE, project_root
from adaptive_misc.studies.settings import Problem

# Mistakes show before any job starts. The checks import models, so they are loaded only where there is a doubt.
try:
    for path in workflow.configfiles:
        read_yaml(path)  # Snakemake's own reader lets a repeated key pass
    SETTINGS = load_config(config)
    if SETTINGS.nozzle.backend == "multif" or not SETTINGS.nozzle.has_released_files:
        MULTIF_FINGERPRINT = resolve("adaptive_misc.paper.nozzle.runs:check")(SETTINGS.nozzle)
    FINGERPRINTS = {
        name: resolve("adaptive_misc.studies.simulator:check")(name, each, f"{SETTINGS.results}/studies/{name}")
        for name, each in SETTINGS.studies.items()
    }
except (ValueError, OSError) as error:
    raise WorkflowError(str(error)) from None

RESULTS = SETTINGS.results
LOGS = f"{RESULTS}/logs"
ADVECTION = SETTINGS.advection_diffusion
NOZZLE = SETTINGS.nozzle
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method

ADVECTION_MODEL = ADVECTION.part(ModelSettings)
IS_EMBEDDED = NOZZLE.backend == "embedded"
FLOW_FILES = [f"{RESULTS}/runs/nozzle/flow-{level}.npz" for level in range(NOZZLE.finest[0] + 1) if IS_EMBEDDED]
NOZZLE_FILES = [NOZZLE.variables, *([NOZZLE.geometry] if IS_EMBEDDED else []), *FLOW_FILES]
BACKEND_COLUMN = {"backend": NOZZLE.backend_name}

# Used as a module from elsewhere, the workflow finds its captions and templates in the package.
WORKFLOW = "workflow" if Path("workflow/report/index.html").exists() else str(project_root() / "workflow")

PUBLISHED = "results/published" if Path("results/published").is_dir() else str(project_root() / "results/published")

MANUAL_PAGES = [str(project_root() / f"docs/{name}.md") for name in ("findings", "errata")]

SMOKE_NOTE = "" if SETTINGS.verdicts else ", reduced settings"
EMBEDDED_NOTE = "Backend: embedded nozzle, not MULTI-F"
VARIANT_NOTES = {"printed": "Variant: printed", "author_code": "Variant: author_code, not the model as printed"}


def advection_note(*keys):
    """For the top of a figure that depends on these keys. It names no others, so that their change redraws nothing."""
    return noted(VARIANT_NOTES[ADVECTION.variant] + SMOKE_NOTE, departures(ADVECTION, "constants", *keys))


def nozzle_note(*keys):
    backend = EMBEDDED_NOTE if IS_EMBEDDED else "Backend: MULTI-F"
    return noted(backend + SMOKE_NOTE, departures(NOZZLE, "geometry", *keys))


ADVECTION_BUILD_KEYS = ["kappa", "coarsest", "finest", "snapshots", "max_work.amisc"]
NOZZLE_BUILD_KEYS = ["variables", "multif", "finest", "kappa", "max_work"]
VALIDATION_KEYS = ["validation.samples", "validation.seed"]
ADVECTION_NOTE = advection_note(*ADVECTION_BUILD_KEYS, *VALIDATION_KEYS, "max_work", "truth")
NOZZLE_NOTE = nozzle_note(*NOZZLE_BUILD_KEYS, *VALIDATION_KEYS)


def python():
    """This interpreter; or under conda the job's own, with a link through which it finds the package."""
    if not USES_CONDA:
        return shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    link = Path(".snakemake/package", PACKAGE.name)
    link.parent.mkdir(parents=True, exist_ok=True)
    if link.resolve() != PACKAGE:  # the package has moved, or another installation made the link
        draft = link.with_name(f"link-{os.getpid()}")
        draft.symlink_to(PACKAGE)
        draft.replace(link)
    return f"PYTHONPATH={link.parent} python"


ENVIRONMENT = "../../envs/jobs.yaml"
RUN_STEP = (
    " ".join([*map("=".join, ONE_THREAD.items()), python()])
    + " -P -m adaptive_misc.pipeline {params.step:q} {params.files:q} {threads} {log:q} {params.process}"
)


def step(function, **settings):
    """A rule's step: a function in adaptive_misc and its settings, each of which may be a function of the wildcards."""
    return lambda w: describe(function, **{key: each(w) if callable(each) else each for key, each in settings.items()})


def files(wildcards, input, output):
    """A rule's named inputs and outputs, which its step takes as keyword arguments."""
    return json.dumps(dict(input.items()) | dict(output.items()))


def start_fork_server():
    """Jobs in another environment or on another machine import for themselves, and so does a single one."""
    warm = [job for job in workflow.dag.needrun_jobs() if job.params.get("process") == "warm"]
    if len(warm) > 1 and workflow.local_exec and not USES_CONDA:
        fork_server.start()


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
    category = (
        f"Nozzle ({NOZZLE.backend_name})" if item.problem == "nozzle" else item.problem.replace("_", "-").capitalize()
    )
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


def remade_if_forced(name, paths):
    """The input of a rule that is only a name for files. `--force` would rerun that rule alone, which makes nothing."""

    def named(wildcards):
        alias = getattr(rules, name).rule
        if alias in workflow.dag.forcerules:
            workflow.dag.forcefiles.update(paths)
        return paths

    return named


def advection_runs(name):
    return f"{RESULTS}/runs/advection-diffusion/{name}.npz"


def surrogate(name):
    return f"{RESULTS}/surrogates/{name}.surrogate"


def advection_sample(alphas, samples):
    seed = ADVECTION.validation.seed
    return step("paper.advection.runs:sample", model=ADVECTION_MODEL, alphas=alphas, samples=samples, seed=seed)


def grid_models():
    return list(itertools.product(range(ADVECTION.grid.finest + 1), repeat=3))


def nozzle_backend(job):
    if IS_EMBEDDED:
        return EmbeddedBackend(geometry=NOZZLE.geometry, variables=NOZZLE.variables, flows=FLOW_FILES)
    return NOZZLE.multif_backend(SETTINGS.stores, job, MULTIF_FINGERPRINT)


def page_step(*problems):
    shortfalls = None if IS_EMBEDDED or "nozzle" not in problems else nozzle_backend("").shortfalls
    return step(
        "paper.page:page", workflow=WORKFLOW, problems=problems, variant=ADVECTION.variant, shortfalls=shortfalls
    )


def provenance_step(sections, backend):
    used = as_yaml(SETTINGS.model_dump(mode="json", include=set(sections)))
    return step("pipeline.steps.provenance:record", settings=used, facts={"nozzle_backend": backend})


STUDY_FIGURES = ["sobol", "densities", "convergence", "cost-profile"]


def study_file(name, study="{study}"):
    return f"{RESULTS}/studies/{study}/{name}"


def study(wildcards):
    return SETTINGS.studies[wildcards.study]


def study_step(function, **settings):
    """A step that runs a study's model."""
    stem = lambda w: f"{SETTINGS.stores}/{w.study}"
    return step(function, problem=lambda w: study(w).part(Problem), stem=stem, **settings)


def study_page(wildcards):
    return describe("studies.report:write", name=wildcards.study, study=study(wildcards), workflow=WORKFLOW)


def files_and_page(wildcards, input, output):
    """Snakemake does not track a param that takes the files, so a change to the page alone repeats no build."""
    return json.dumps(dict(input.items()) | dict(output.items()) | {"page": study_page(wildcards)})


def study_threads(wildcards):
    return 1 if study(wildcards).dask else study(wildcards).workers


def print_summaries():
    for job in workflow.dag.jobs:
        if job.rule.name == "page_of_study":
            print(Path(study_file("summary.txt", job.wildcards.study)).read_text(encoding="utf-8"), flush=True)


def default_targets(wildcards):
    """Who gives a study's config and no target means the study."""
    if not SETTINGS.studies:
        return rules.paper.input
    given = [name for name, each in SETTINGS.studies.items() if each != load_config({}).studies.get(name)]
    if not given:
        logger.warning("No target was given, so this makes the paper. The target `studies` makes the studies.")
        return rules.paper.input
    logger.warning(f"No target was given, so this makes the study {', '.join(given)}. `paper` makes the paper.")
    return [study_file("index.html", name) for name in given]


def publishable(wildcards):
    """All results, provided that they are those of the released config."""
    released = read_yaml(project_root() / "config/config.yaml")
    paper = {"verdicts", "advection_diffusion", "nozzle"}
    changed = SETTINGS.model_dump(include=paper) != load_config(released).model_dump(include=paper)
    if changed or departures(ADVECTION) or departures(NOZZLE):
        raise WorkflowError("publish takes only a full run with the released settings of config/config.yaml")
    return f"{RESULTS}/index.html"


wildcard_constraints:
    level=r"\d+",
    method="|".join(METHODS),
    study="|".join(SETTINGS.studies) or "(?!)",
