# The names to ask for. `claims`, `publish`, `verify` and `beyond` are rules of their topics.


rule paper:
    input:
        paths_of(ITEMS),
        rules.page.output,


rule all:
    input:
        rules.paper.input,


rule figures:
    input:
        paths_of(item for item in ITEMS if item.kind == "figure"),


rule tables:
    input:
        paths_of(item for item in ITEMS if item.kind == "table"),


use rule _step as advection_diffusion with:
    """Figures 2 and 9 to 11 and their claims, with the config and versions that made them."""
    input:
        paths_of(item for item in ITEMS if item.problem == "advection_diffusion"),
        rules.advection_claims.output,
        runs=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        config=f"{RESULTS}/claims/advection-diffusion-config.yaml",
        provenance=f"{RESULTS}/claims/advection-diffusion-provenance.json",
    log:
        f"{LOGS}/advection_diffusion.log",
    params:
        step=provenance_step(["advection_diffusion"], "none"),


rule nozzle:
    """Figures 1, 3 and 12 to 16, Tables 1 and 3 to 7, their claims, and `multif_check`."""
    input:
        paths_of(item for item in ITEMS if item.problem == "nozzle"),
        rules.nozzle_claims.output,
        rules.multif_check.output,


for item in ITEMS:

    rule:
        name:
            item.target
        input:
            paths_of([item]),
