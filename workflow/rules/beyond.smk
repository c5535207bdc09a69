# The target `beyond`: the library's defaults beside the paper's algorithm.

BEYOND_LEVELS = ADVECTION.levels("amisc", ADVECTION.finest[-1])
BEYOND_TRUTH = [SETTINGS.beyond.truth + finer for finer in (0, 0, SETTINGS.beyond.finer_in_time)]
BEYOND_SEARCH = Search(max_work=SETTINGS.beyond.advection_diffusion_work)
BEYOND_LIMITS = SETTINGS.beyond.limits
BEYOND_AIMED = Search(tol=0.1, max_evaluations=BEYOND_LIMITS.max_evaluations)
BEYOND_BUILDS = {
    "fixed": (BEYOND_LEVELS, BEYOND_SEARCH),
    "no-extrapolation": (BEYOND_LEVELS, BEYOND_SEARCH.model_copy(update={"extrapolate": False})),
    "open-ended": ([ADVECTION.coarsest] * 3, BEYOND_SEARCH),
}


use rule _step as beyond_advection_build with:
    output:
        surrogate=surrogate("beyond-{build}"),
    log:
        f"{LOGS}/beyond_build-{{build}}.log",
    wildcard_constraints:
        build="|".join(BEYOND_BUILDS),
    params:
        step=step(
            "paper.advection.runs:build",
            model=ADVECTION_MODEL,
            levels=lambda w: BEYOND_BUILDS[w.build][0],
            search=lambda w: BEYOND_BUILDS[w.build][1],
        ),


use rule _step as beyond_nozzle_build with:
    input:
        NOZZLE_FILES,
    output:
        surrogate=surrogate("beyond-nozzle"),
    log:
        f"{LOGS}/beyond_nozzle_build.log",
    threads: NOZZLE.threads()
    resources:
        **NOZZLE.resources(),
    params:
        step=step(
            "paper.nozzle.runs:build",
            backend=nozzle_backend("beyond"),
            levels=NOZZLE.levels("amisc"),
            search=Search(max_work=SETTINGS.beyond.nozzle_work),
        ),


use rule _step as beyond_validation with:
    """An open-ended build passes the paper's finest model, so it needs a finer truth."""
    output:
        runs=advection_runs("beyond"),
    log:
        f"{LOGS}/beyond_validation.log",
    priority: 1
    params:
        step=advection_sample([BEYOND_TRUTH], SETTINGS.beyond.samples),


use rule _step as beyond_advection_curves with:
    input:
        surrogates=[
            surrogate(f"advection-diffusion-{MARKED_BUILD}"),
            surrogate("beyond-no-extrapolation"),
            surrogate("beyond-fixed"),
        ],
        validation=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        curves=f"{RESULTS}/beyond/advection-curves.csv",
    log:
        f"{LOGS}/beyond_advection_curves.log",
    params:
        step=step("pipeline.steps.curves:tabulate", builds=["paper", "no-extrapolation", "default"]),


use rule _step as beyond_open_ended_curves with:
    input:
        surrogates=[
            surrogate(f"advection-diffusion-{MARKED_BUILD}"),
            surrogate("beyond-fixed"),
            surrogate("beyond-open-ended"),
        ],
        validation=rules.beyond_validation.output.runs,
    output:
        curves=f"{RESULTS}/beyond/open-ended-curves.csv",
    log:
        f"{LOGS}/beyond_open_ended_curves.log",
    params:
        step=step("pipeline.steps.curves:tabulate", builds=["paper", "default", "open-ended"]),


use rule _step as beyond_nozzle_curves with:
    input:
        surrogates=[surrogate("nozzle-amisc"), surrogate("beyond-nozzle")],
        validation=rules.nozzle_validation.output.runs,
    output:
        curves=f"{RESULTS}/beyond/nozzle-curves.csv",
    log:
        f"{LOGS}/beyond_nozzle_curves.log",
    params:
        step=step("pipeline.steps.curves:tabulate", builds=["paper", "default"], marks=BACKEND_COLUMN),


use rule _step as beyond_numbers with:
    input:
        advection=rules.beyond_advection_curves.output.curves,
        open_ended=rules.beyond_open_ended_curves.output.curves,
        nozzle=rules.beyond_nozzle_curves.output.curves,
        surrogate=surrogate("beyond-open-ended"),
    output:
        csv=f"{RESULTS}/beyond/beyond.csv",
    log:
        f"{LOGS}/beyond_numbers.log",
    params:
        step=step("paper.beyond:tabulate", backend=NOZZLE.backend_name),


use rule _step as beyond_advection_limit with:
    input:
        paper=surrogate(f"advection-diffusion-{MARKED_BUILD}"),
    output:
        surrogate=surrogate("beyond-advection-limit"),
        csv=f"{RESULTS}/beyond/advection-limit.csv",
    log:
        f"{LOGS}/beyond_advection_limit.log",
    params:
        step=step(
            "paper.beyond_limits:advection",
            model=ADVECTION_MODEL,
            levels=BEYOND_LEVELS,
            search=BEYOND_AIMED,
            exceedance=BEYOND_LIMITS.exceedance,
            samples=BEYOND_LIMITS.samples,
        ),


use rule _step as beyond_nozzle_limit with:
    input:
        NOZZLE_FILES,
        paper=surrogate("nozzle-amisc"),
    output:
        surrogate=surrogate("beyond-nozzle-limit"),
        csv=f"{RESULTS}/beyond/nozzle-limit.csv",
    log:
        f"{LOGS}/beyond_nozzle_limit.log",
    threads: NOZZLE.threads()
    resources:
        **NOZZLE.resources(),
    params:
        step=step(
            "paper.beyond_limits:nozzle",
            backend=nozzle_backend("beyond-limit"),
            levels=NOZZLE.levels("amisc"),
            search=BEYOND_AIMED,
            samples=BEYOND_LIMITS.samples if IS_EMBEDDED else NOZZLE.validation.samples,
            title="Embedded nozzle, not MULTI-F" if IS_EMBEDDED else "Nozzle, MULTI-F",
        ),


use rule _step as beyond_limits with:
    input:
        tables=[rules.beyond_advection_limit.output.csv, rules.beyond_nozzle_limit.output.csv],
    output:
        csv=f"{RESULTS}/beyond/limits.csv",
        summary=f"{RESULTS}/beyond/limits-summary.csv",
        pdf=f"{RESULTS}/beyond/limits.pdf",
        png=f"{RESULTS}/beyond/limits.png",
    log:
        f"{LOGS}/beyond_limits.log",
    params:
        step=step("paper.beyond_limits:draw", note=f"{ADVECTION_NOTE}. {NOZZLE_NOTE}"),


use rule _step as beyond with:
    input:
        *rules.beyond_limits.output,
        csv=rules.beyond_numbers.output.csv,
    output:
        pdf=f"{RESULTS}/beyond/beyond.pdf",
        png=f"{RESULTS}/beyond/beyond.png",
    log:
        f"{LOGS}/beyond.log",
    params:
        step=step(
            "paper.beyond:draw",
            truths=[[ADVECTION.truth] * 3, BEYOND_TRUTH],
            note=f"{ADVECTION_NOTE}. {NOZZLE_NOTE}",
        ),
