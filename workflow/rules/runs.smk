# Every rule that runs one of the paper's models. They take longest, so they start first.


use rule _step as advection_grid with:
    """All models of Figure 2 in one job, since each takes less time than starting DOLFINx."""
    output:
        runs=advection_runs("grid"),
    log:
        f"{LOGS}/advection_grid.log",
    priority: 3
    params:
        step=advection_sample(grid_models(), ADVECTION.grid.samples),


use rule _step as advection_reference with:
    output:
        runs=advection_runs("reference"),
    log:
        f"{LOGS}/advection_reference.log",
    priority: 3
    params:
        step=advection_sample([[ADVECTION.truth] * 3], ADVECTION.grid.samples),


use rule _step as advection_validation with:
    """Model (level, level, level) at the validation points."""
    output:
        runs=advection_runs("validation-{level}"),
    log:
        f"{LOGS}/advection_validation-{{level}}.log",
    priority: 3
    params:
        step=advection_sample(lambda w: [[int(w.level)] * 3], ADVECTION.validation.samples),


use rule _step as advection_pool with:
    output:
        runs=advection_runs("pool"),
    log:
        f"{LOGS}/advection_pool.log",
    priority: 3
    params:
        step=step(
            "paper.advection.runs:pool",
            model=ADVECTION_MODEL,
            levels=[*ADVECTION.finest, ADVECTION.truth],
            validation=ADVECTION.validation,
        ),


use rule _step as advection_variations with:
    output:
        surrogates=[surrogate(f"advection-diffusion-{build}") for build in VARIATIONS],
    log:
        f"{LOGS}/advection_variations.log",
    priority: 1
    params:
        step=step(
            "paper.advection.runs:variations",
            model=ADVECTION_MODEL,
            levels=ADVECTION.levels("mlc", ADVECTION.middle)[0],
            kappa=ADVECTION.kappa,
            runs=ADVECTION.snapshots[1],
        ),


use rule _step as advection_build with:
    output:
        surrogate=surrogate("advection-diffusion-{method}-{level}"),
    log:
        f"{LOGS}/advection_build-{{method}}-{{level}}.log",
    priority: 1
    params:
        step=step(
            "paper.advection.runs:build",
            model=ADVECTION_MODEL,
            levels=lambda w: ADVECTION.levels(w.method, int(w.level)),
            search=lambda w: ADVECTION.search(w.method, int(w.level)),
        ),


use rule _step as nozzle_flow with:
    """The exit is supersonic, so this one solve scales to every inlet pressure and temperature."""
    input:
        geometry=NOZZLE.geometry,
    output:
        flow=f"{RESULTS}/runs/nozzle/flow-{{level}}.npz",
        seconds=f"{RESULTS}/runs/nozzle/flow-{{level}}.seconds",
    log:
        f"{LOGS}/nozzle_flow-{{level}}.log",
    priority: 4
    params:
        step=step("paper.nozzle.flows:solve", level=lambda w: int(w.level)),


use rule _step as nozzle_validation with:
    input:
        NOZZLE_FILES,
    output:
        runs=f"{RESULTS}/runs/nozzle/validation.npz",
    log:
        f"{LOGS}/nozzle_validation.log",
    priority: 1
    threads: NOZZLE.threads()
    resources:
        **NOZZLE.resources(),
    params:
        step=step(
            "paper.nozzle.runs:sample",
            backend=nozzle_backend("validation"),
            alpha=NOZZLE.finest,
            sampling=NOZZLE.validation.part(Sampling),
        ),


use rule _step as nozzle_pool with:
    input:
        NOZZLE_FILES,
    output:
        runs=f"{RESULTS}/runs/nozzle/pool.npz",
    log:
        f"{LOGS}/nozzle_pool.log",
    priority: 1
    threads: NOZZLE.threads()
    resources:
        **NOZZLE.resources(),
    params:
        step=step(
            "paper.nozzle.runs:pool", backend=nozzle_backend("pool"), alpha=NOZZLE.finest, validation=NOZZLE.validation
        ),


use rule _step as nozzle_build with:
    input:
        NOZZLE_FILES,
    output:
        surrogate=surrogate("nozzle-{method}"),
    log:
        f"{LOGS}/nozzle_build-{{method}}.log",
    priority: 2
    threads: NOZZLE.threads()
    resources:
        **NOZZLE.resources(),
    params:
        step=step(
            "paper.nozzle.runs:build",
            backend=lambda w: nozzle_backend(w.method),
            levels=lambda w: NOZZLE.levels(w.method),
            search=Search(indicator="moments", kappa=NOZZLE.kappa, max_work=NOZZLE.max_work),
        ),
