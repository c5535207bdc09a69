# Figures 2 and 9 to 11, from the advection-diffusion model's runs and surrogates.


BUILDS = [f"{method}-{level}" for method in METHODS for level in ADVECTION.finest]
MARKED_BUILD = f"amisc-{ADVECTION.finest[-1]}"
ADVECTION_LABEL = r"Model $(\alpha_1,\alpha_2,\alpha_3)$"


use rule _step as advection_grid_errors with:
    input:
        grid=advection_runs("grid"),
        reference=advection_runs("reference"),
    output:
        csv=numbers(2),
    log:
        f"{LOGS}/advection_grid_errors.log",
    params:
        step=step("paper.advection.numbers:grid_errors"),


use rule _step as work_vs_error with:
    input:
        csv=numbers(2),
    output:
        **picture(2),
    log:
        f"{LOGS}/work_vs_error.log",
    params:
        step=step(
            "paper.advection.figures_02_09:work_vs_error", note=advection_note("truth", "grid", "validation.seed")
        ),


use rule _step as advection_curves with:
    input:
        surrogates=[surrogate(f"advection-diffusion-{build}") for build in BUILDS],
        validation=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        curves=f"{RESULTS}/numbers/advection-diffusion-curves.csv",
    log:
        f"{LOGS}/advection_curves.log",
    params:
        step=step("pipeline.steps.curves:tabulate", builds=BUILDS),


use rule _step as advection_pool_errors with:
    input:
        surrogates=[surrogate(f"advection-diffusion-{build}") for build in [*BUILDS, *VARIATIONS]],
        first=[advection_runs(f"validation-{level}") for level in [*ADVECTION.finest, ADVECTION.truth]],
        rest=rules.advection_pool.output if ADVECTION.validation.pool > 1 else [],
    output:
        errors=f"{RESULTS}/numbers/advection-diffusion-pool.npz",
    log:
        f"{LOGS}/advection_pool_errors.log",
    priority: 1
    params:
        step=step("paper.claims.pool:tabulate", builds=[*BUILDS, *VARIATIONS]),


use rule _step as advection_savings with:
    input:
        errors=rules.advection_pool_errors.output.errors,
    output:
        csv=report(f"{RESULTS}/savings.csv", caption="../report/savings.rst", category="Verdict"),
    log:
        f"{LOGS}/advection_savings.log",
    params:
        step=step("paper.claims.savings:tabulate", levels=ADVECTION.finest),


use rule _step as advection_plotted_curves with:
    input:
        curves=rules.advection_curves.output.curves,
        models=[advection_runs(f"validation-{level}") for level in ADVECTION.finest],
        validation=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        csv=numbers(9),
    log:
        f"{LOGS}/advection_plotted_curves.log",
    params:
        step=step("paper.advection.numbers:plotted", marked_build=MARKED_BUILD, snapshots=ADVECTION.snapshots),


use rule _step as advection_convergence with:
    input:
        csv=numbers(9),
    output:
        **picture(9),
    log:
        f"{LOGS}/advection_convergence.log",
    params:
        step=step("paper.advection.figures_02_09:convergence", note=ADVECTION_NOTE),


use rule _step as advection_cost_profile_1 with:
    input:
        surrogate=surrogate(f"advection-diffusion-{MARKED_BUILD}"),
    output:
        **picture(10),
        csv=numbers(10),
    log:
        f"{LOGS}/advection_cost_profile_1.log",
    params:
        step=step(
            "pipeline.steps.cost_profiles:draw",
            evaluations=ADVECTION.snapshots[0],
            model_label=ADVECTION_LABEL,
            note=advection_note(*ADVECTION_BUILD_KEYS),
        ),


use rule _step as advection_cost_profile_2 with:
    input:
        surrogate=surrogate(f"advection-diffusion-{MARKED_BUILD}"),
    output:
        **picture(11),
        csv=numbers(11),
    log:
        f"{LOGS}/advection_cost_profile_2.log",
    params:
        step=step(
            "pipeline.steps.cost_profiles:draw",
            evaluations=ADVECTION.snapshots[1],
            model_label=ADVECTION_LABEL,
            note=advection_note(*ADVECTION_BUILD_KEYS),
        ),


use rule _step as advection_energies with:
    output:
        csv=f"{RESULTS}/numbers/advection-diffusion-energies.csv",
    log:
        f"{LOGS}/advection_energies.log",
    params:
        step=step(
            "paper.advection.numbers:energies",
            variant=ADVECTION.variant,
            correlation_length=ADVECTION.constants.correlation_length,
        ),
