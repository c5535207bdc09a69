# Figures 1, 3 and 12 to 16, and Tables 1 and 3 to 7.


use rule _step as nozzle_components with:
    input:
        geometry=NOZZLE.geometry,
    output:
        **picture(1),
    log:
        f"{LOGS}/nozzle_components.log",
    params:
        step=step("paper.nozzle.figures_01_03_16:components", note=nozzle_note()),


use rule _step as nozzle_meshes with:
    """These are the embedded model's meshes under either backend."""
    input:
        geometry=NOZZLE.geometry,
        flow=f"{RESULTS}/runs/nozzle/flow-0.npz",
    output:
        **picture(3),
        csv=numbers(3),
    log:
        f"{LOGS}/nozzle_meshes.log",
    params:
        step=step("paper.nozzle.figures_01_03_16:meshes", note=noted(EMBEDDED_NOTE, departures(NOZZLE, "geometry"))),


use rule _step as wall_layers with:
    input:
        geometry=NOZZLE.geometry,
    output:
        **picture(16),
    log:
        f"{LOGS}/wall_layers.log",
    params:
        step=step("paper.nozzle.figures_01_03_16:wall_layers", note=nozzle_note()),


use rule _step as nozzle_cost with:
    input:
        NOZZLE_FILES,
        flow_seconds=[path.replace(".npz", ".seconds") for path in FLOW_FILES],
    output:
        **table(1),
        centre=f"{RESULTS}/numbers/nozzle-centre.csv",
    log:
        f"{LOGS}/nozzle_cost.log",
    threads: NOZZLE.threads(workers=1)
    resources:
        **NOZZLE.resources(workers=1),
    params:
        step=step(
            "paper.nozzle.table_1:table",
            backend=nozzle_backend("cost"),
            finest=NOZZLE.finest,
            name=NOZZLE.backend_name,
            caption=f"{caption(1)} {nozzle_note('finest', 'multif')}.",
        ),


use rule _step as nozzle_inputs with:
    input:
        variables=NOZZLE.variables,
    output:
        csv=[table(number)["csv"] for number in range(3, 8)],
        tex=[table(number)["tex"] for number in range(3, 8)],
    log:
        f"{LOGS}/nozzle_inputs.log",
    params:
        step=step(
            "paper.nozzle.tables_3_to_7:tables",
            captions=[noted(caption(number)[:-1], departures(NOZZLE, "variables")) + "." for number in range(3, 8)],
        ),


use rule _step as nozzle_curves with:
    input:
        surrogates=[surrogate("nozzle-amisc"), surrogate("nozzle-single")],
        validation=rules.nozzle_validation.output.runs,
    output:
        curves=f"{RESULTS}/numbers/nozzle-curves.csv",
        plotted=numbers(12),
    log:
        f"{LOGS}/nozzle_curves.log",
    params:
        step=step("pipeline.steps.curves:tabulate", builds=["amisc", "single"], marks=BACKEND_COLUMN),


use rule _step as nozzle_pool_errors with:
    input:
        surrogates=[surrogate("nozzle-amisc"), surrogate("nozzle-single")],
        first=[rules.nozzle_validation.output.runs],
        rest=rules.nozzle_pool.output if NOZZLE.validation.pool > 1 else [],
    output:
        errors=f"{RESULTS}/numbers/nozzle-pool.npz",
    log:
        f"{LOGS}/nozzle_pool_errors.log",
    priority: 1
    params:
        step=step("paper.claims.pool:tabulate", builds=["amisc", "single"]),


use rule _step as nozzle_convergence with:
    input:
        csv=numbers(12),
    output:
        **picture(12),
    log:
        f"{LOGS}/nozzle_convergence.log",
    params:
        step=step("paper.nozzle.figures_12_14_15:draw_convergence", finest=NOZZLE.finest, note=NOZZLE_NOTE),


use rule _step as nozzle_cost_profile with:
    input:
        surrogate=surrogate("nozzle-amisc"),
    output:
        **picture(13),
        csv=numbers(13),
    log:
        f"{LOGS}/nozzle_cost_profile.log",
    params:
        step=step(
            "pipeline.steps.cost_profiles:draw",
            model_label="Model (flow mesh, structural mesh)",
            marks=BACKEND_COLUMN,
            note=nozzle_note(*NOZZLE_BUILD_KEYS),
        ),


use rule _step as nozzle_samples with:
    input:
        variables=NOZZLE.variables,
        surrogate=surrogate("nozzle-amisc"),
    output:
        densities=numbers(14),
        summary=f"{RESULTS}/numbers/nozzle-samples.csv",
    log:
        f"{LOGS}/nozzle_samples.log",
    priority: 2
    params:
        step=step("paper.nozzle.samples:tabulate", sampling=NOZZLE.densities, backend=NOZZLE.backend_name),


use rule _step as nozzle_densities with:
    input:
        csv=numbers(14),
    output:
        **picture(14),
    log:
        f"{LOGS}/nozzle_densities.log",
    params:
        step=step(
            "paper.nozzle.figures_12_14_15:draw_densities",
            thrust_unit="N" if NOZZLE.backend == "embedded" else "N/m",
            note=nozzle_note(*NOZZLE_BUILD_KEYS, "densities"),
        ),


use rule _step as nozzle_sobol with:
    input:
        surrogate=surrogate("nozzle-amisc"),
        variables=NOZZLE.variables,
    output:
        **picture(15),
        csv=numbers(15),
    log:
        f"{LOGS}/nozzle_sobol.log",
    params:
        step=step(
            "paper.nozzle.figures_12_14_15:draw_sobol",
            backend=NOZZLE.backend_name,
            note=nozzle_note(*NOZZLE_BUILD_KEYS),
        ),
