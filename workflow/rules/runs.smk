# Every rule that runs one of the paper's models. They take longest, so they start first.


rule advection_grid:
    """All models of the grid with one value of alpha1, which share their imports and their meshes."""
    output:
        runs=advection_runs("grid-{level}"),
    log:
        f"{LOGS}/advection_grid-{{level}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.runs:sample", grid_row),
        files=files,
    shell:
        RUN_STEP


rule advection_reference:
    output:
        runs=advection_runs("reference"),
    log:
        f"{LOGS}/advection_reference.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.runs:sample", **advection_sample([[ADVECTION.truth] * 3], ADVECTION.grid.samples)),
        files=files,
    shell:
        RUN_STEP


rule advection_validation:
    """Model (level, level, level) at the validation points."""
    output:
        runs=advection_runs("validation-{level}"),
    log:
        f"{LOGS}/advection_validation-{{level}}.log",
    priority: 2
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.runs:sample", lambda w: advection_sample([[int(w.level)] * 3])),
        files=files,
    shell:
        RUN_STEP


rule advection_build:
    output:
        surrogate=surrogate("advection-diffusion-{method}-{level}"),
    log:
        f"{LOGS}/advection_build-{{method}}-{{level}}.log",
    priority: 2
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.runs:build", lambda w: PLAN.advection_build(w.method, int(w.level))),
        files=files,
    shell:
        RUN_STEP


rule nozzle_flow:
    """The exit is supersonic, so this one solve scales to every inlet pressure and temperature."""
    input:
        geometry=NOZZLE.geometry,
    output:
        flow=f"{RESULTS}/runs/nozzle/flow-{{level}}.npz",
        seconds=f"{RESULTS}/runs/nozzle/flow-{{level}}.seconds",
    log:
        f"{LOGS}/nozzle_flow-{{level}}.log",
    priority: 4
    conda:
        ENVIRONMENT
    params:
        step=step("paper.nozzle_flows:solve", lambda w: {"level": int(w.level)}),
        files=files,
    shell:
        RUN_STEP


rule nozzle_validation:
    input:
        PLAN.nozzle_files(),
    output:
        runs=f"{RESULTS}/runs/nozzle/validation.npz",
    log:
        f"{LOGS}/nozzle_validation.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: PLAN.nozzle_threads()
    params:
        step=step(
            "pipeline.runs:sample",
            **PLAN.nozzle("validation"),
            alphas=[NOZZLE.finest],
            **dict(NOZZLE.validation),
        ),
        files=files_and_threads,
    shell:
        RUN_STEP


rule nozzle_build:
    input:
        PLAN.nozzle_files(),
    output:
        surrogate=surrogate("nozzle-{method}"),
    log:
        f"{LOGS}/nozzle_build-{{method}}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: PLAN.nozzle_threads()
    params:
        step=step("pipeline.runs:build", lambda w: PLAN.nozzle_build(w.method)),
        files=files_and_threads,
    shell:
        RUN_STEP
