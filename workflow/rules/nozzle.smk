# Figures 1, 3 and 12 to 16, and Tables 1 and 3 to 7.


rule nozzle_components:
    input:
        geometry=NOZZLE.geometry,
    output:
        **picture(1),
    log:
        f"{LOGS}/nozzle_components.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.nozzle_schematics:components", note=NOZZLE_NOTE),
        files=files,
    shell:
        RUN_STEP


rule nozzle_meshes:
    """These are the embedded model's meshes under either backend."""
    input:
        geometry=NOZZLE.geometry,
        flow=f"{RESULTS}/runs/nozzle/flow-0.npz",
    output:
        **picture(3),
        csv=numbers(3),
    log:
        f"{LOGS}/nozzle_meshes.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.nozzle_schematics:meshes", note=EMBEDDED_NOTE),
        files=files,
    shell:
        RUN_STEP


rule wall_layers:
    input:
        geometry=NOZZLE.geometry,
    output:
        **picture(16),
    log:
        f"{LOGS}/wall_layers.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.nozzle_schematics:wall_layers", note=NOZZLE_NOTE),
        files=files,
    shell:
        RUN_STEP


rule nozzle_cost:
    input:
        PLAN.nozzle_files(),
        flow_seconds=[path.replace(".npz", ".seconds") for path in PLAN.flow_files()],
    output:
        **table(1),
    log:
        f"{LOGS}/nozzle_cost.log",
    conda:
        ENVIRONMENT
    threads: PLAN.nozzle_threads(workers=1)
    params:
        step=step(
            "paper.nozzle_cost:table",
            **PLAN.nozzle("cost"),
            finest=NOZZLE.finest,
            backend=PLAN.backend,
            caption=f"{caption(1)} {NOZZLE_NOTE}.",
        ),
        files=files,
    shell:
        RUN_STEP


rule nozzle_inputs:
    input:
        variables=NOZZLE.variables,
    output:
        csv=[table(number)["csv"] for number in range(3, 8)],
        tex=[table(number)["tex"] for number in range(3, 8)],
    log:
        f"{LOGS}/nozzle_inputs.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.nozzle_inputs:tables", captions=[caption(number) for number in range(3, 8)]),
        files=files,
    shell:
        RUN_STEP


rule nozzle_curves:
    input:
        surrogates=[surrogate("nozzle-amisc"), surrogate("nozzle-single")],
        validation=rules.nozzle_validation.output.runs,
    output:
        curves=f"{RESULTS}/numbers/nozzle-curves.csv",
        plotted=numbers(12),
    log:
        f"{LOGS}/nozzle_curves.log",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.curves:tabulate", builds=["amisc", "single"], backend=PLAN.backend),
        files=files,
    shell:
        RUN_STEP


rule nozzle_convergence:
    input:
        csv=numbers(12),
    output:
        **picture(12),
    log:
        f"{LOGS}/nozzle_convergence.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.nozzle_figures:draw_convergence", finest=NOZZLE.finest, note=NOZZLE_NOTE),
        files=files,
    shell:
        RUN_STEP


rule nozzle_cost_profile:
    input:
        surrogate=surrogate("nozzle-amisc"),
    output:
        **picture(13),
        csv=numbers(13),
    log:
        f"{LOGS}/nozzle_cost_profile.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "pipeline.cost_profiles:draw",
            model_label="Model (flow mesh, structural mesh)",
            backend=PLAN.backend,
            note=NOZZLE_NOTE,
        ),
        files=files,
    shell:
        RUN_STEP


rule nozzle_samples:
    input:
        NOZZLE.variables,
        surrogate=surrogate("nozzle-amisc"),
    output:
        densities=numbers(14),
        summary=f"{RESULTS}/numbers/nozzle-samples.csv",
    log:
        f"{LOGS}/nozzle_samples.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        step=step(
            "pipeline.distributions:tabulate",
            variables=NOZZLE.variables,
            **dict(NOZZLE.densities),
            backend=PLAN.backend,
        ),
        files=files,
    shell:
        RUN_STEP


rule nozzle_densities:
    input:
        csv=numbers(14),
    output:
        **picture(14),
    log:
        f"{LOGS}/nozzle_densities.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "paper.nozzle_figures:draw_densities",
            thrust_unit="N" if NOZZLE.backend == "embedded" else "N/m",
            note=NOZZLE_NOTE,
        ),
        files=files,
    shell:
        RUN_STEP


rule nozzle_sobol:
    input:
        surrogate=surrogate("nozzle-amisc"),
        variables=NOZZLE.variables,
    output:
        **picture(15),
        csv=numbers(15),
    log:
        f"{LOGS}/nozzle_sobol.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.nozzle_figures:draw_sobol", backend=PLAN.backend, note=NOZZLE_NOTE),
        files=files,
    shell:
        RUN_STEP
