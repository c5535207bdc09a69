# Figures 2 and 9 to 11, from the advection-diffusion model's runs and surrogates.


BUILDS = [f"{method}-{level}" for method in METHODS for level in ADVECTION.finest]
MARKED_BUILD = f"amisc-{ADVECTION.finest[-1]}"
ADVECTION_MODEL = r"Model $(\alpha_1,\alpha_2,\alpha_3)$"


rule advection_grid_errors:
    input:
        grid=[advection_runs(f"grid-{level}") for level in range(ADVECTION.grid.finest + 1)],
        reference=advection_runs("reference"),
    output:
        csv=numbers(2),
    log:
        f"{LOGS}/advection_grid_errors.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.advection_numbers:grid_errors"),
        files=files,
    shell:
        RUN_STEP


rule work_vs_error:
    input:
        csv=numbers(2),
    output:
        **picture(2),
    log:
        f"{LOGS}/work_vs_error.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.advection_figures:work_vs_error", note=ADVECTION_NOTE),
        files=files,
    shell:
        RUN_STEP


rule advection_curves:
    input:
        surrogates=[surrogate(f"advection-diffusion-{build}") for build in BUILDS],
        validation=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        curves=f"{RESULTS}/numbers/advection-diffusion-curves.csv",
    log:
        f"{LOGS}/advection_curves.log",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.curves:tabulate", builds=BUILDS),
        files=files,
    shell:
        RUN_STEP


rule advection_plotted_curves:
    input:
        curves=rules.advection_curves.output.curves,
        models=[advection_runs(f"validation-{level}") for level in ADVECTION.finest],
        validation=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        csv=numbers(9),
    log:
        f"{LOGS}/advection_plotted_curves.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.advection_curves:plotted", marked_build=MARKED_BUILD, snapshots=ADVECTION.snapshots),
        files=files,
    shell:
        RUN_STEP


rule advection_convergence:
    input:
        csv=numbers(9),
    output:
        **picture(9),
    log:
        f"{LOGS}/advection_convergence.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.advection_figures:convergence", note=ADVECTION_NOTE),
        files=files,
    shell:
        RUN_STEP


rule advection_cost_profile_1:
    input:
        surrogate=surrogate(f"advection-diffusion-{MARKED_BUILD}"),
    output:
        **picture(10),
        csv=numbers(10),
    log:
        f"{LOGS}/advection_cost_profile_1.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "pipeline.cost_profiles:draw",
            evaluations=ADVECTION.snapshots[0],
            model_label=ADVECTION_MODEL,
            note=ADVECTION_NOTE,
        ),
        files=files,
    shell:
        RUN_STEP


rule advection_cost_profile_2:
    input:
        surrogate=surrogate(f"advection-diffusion-{MARKED_BUILD}"),
    output:
        **picture(11),
        csv=numbers(11),
    log:
        f"{LOGS}/advection_cost_profile_2.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "pipeline.cost_profiles:draw",
            evaluations=ADVECTION.snapshots[1],
            model_label=ADVECTION_MODEL,
            note=ADVECTION_NOTE,
        ),
        files=files,
    shell:
        RUN_STEP


rule advection_energies:
    output:
        csv=f"{RESULTS}/numbers/advection-diffusion-energies.csv",
    log:
        f"{LOGS}/advection_energies.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "paper.advection_numbers:energies",
            variant=ADVECTION.variant,
            correlation_length=ADVECTION.constants.correlation_length,
        ),
        files=files,
    shell:
        RUN_STEP
