# The target `beyond`: the library's defaults beside the paper's algorithm.


rule beyond_advection_build:
    output:
        surrogate=surrogate("beyond-{axes}"),
    log:
        f"{LOGS}/beyond_build-{{axes}}.log",
    wildcard_constraints:
        axes="fixed|open-ended",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.runs:build", lambda w: PLAN.beyond_advection(open_ended=w.axes == "open-ended")),
        files=files,
    shell:
        RUN_STEP


rule beyond_nozzle_build:
    input:
        PLAN.nozzle_files(),
    output:
        surrogate=surrogate("beyond-nozzle"),
    log:
        f"{LOGS}/beyond_nozzle_build.log",
    conda:
        ENVIRONMENT
    threads: PLAN.nozzle_threads()
    params:
        step=step("pipeline.runs:build", **PLAN.beyond_nozzle()),
        files=files_and_threads,
    shell:
        RUN_STEP


rule beyond_validation:
    """An open-ended build passes the paper's finest model, so it needs a finer truth."""
    output:
        runs=advection_runs("beyond"),
    log:
        f"{LOGS}/beyond_validation.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        step=step(
            "pipeline.runs:sample",
            **advection_sample([[SETTINGS.beyond.truth] * 3], SETTINGS.beyond.samples),
        ),
        files=files,
    shell:
        RUN_STEP


rule beyond_advection_curves:
    input:
        surrogates=[surrogate(f"advection-diffusion-{MARKED_BUILD}"), surrogate("beyond-fixed")],
        validation=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        curves=f"{RESULTS}/beyond/advection-curves.csv",
    log:
        f"{LOGS}/beyond_advection_curves.log",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.curves:tabulate", builds=["paper", "default"]),
        files=files,
    shell:
        RUN_STEP


rule beyond_open_ended_curves:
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
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.curves:tabulate", builds=["paper", "default", "open-ended"]),
        files=files,
    shell:
        RUN_STEP


rule beyond_nozzle_curves:
    input:
        surrogates=[surrogate("nozzle-amisc"), surrogate("beyond-nozzle")],
        validation=rules.nozzle_validation.output.runs,
    output:
        curves=f"{RESULTS}/beyond/nozzle-curves.csv",
    log:
        f"{LOGS}/beyond_nozzle_curves.log",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.curves:tabulate", builds=["paper", "default"], backend=PLAN.backend),
        files=files,
    shell:
        RUN_STEP


rule beyond_numbers:
    input:
        advection=rules.beyond_advection_curves.output.curves,
        open_ended=rules.beyond_open_ended_curves.output.curves,
        nozzle=rules.beyond_nozzle_curves.output.curves,
        surrogate=surrogate("beyond-open-ended"),
    output:
        csv=f"{RESULTS}/beyond/beyond.csv",
    log:
        f"{LOGS}/beyond_numbers.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.beyond:tabulate", backend=PLAN.backend),
        files=files,
    shell:
        RUN_STEP


rule beyond:
    input:
        csv=rules.beyond_numbers.output.csv,
    output:
        pdf=f"{RESULTS}/beyond/beyond.pdf",
        png=f"{RESULTS}/beyond/beyond.png",
    log:
        f"{LOGS}/beyond.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "paper.beyond:draw",
            truths=[ADVECTION.truth, SETTINGS.beyond.truth],
            note=f"{ADVECTION_NOTE}. {NOZZLE_NOTE}",
        ),
        files=files,
    shell:
        RUN_STEP
