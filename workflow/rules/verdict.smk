# The claims, the page that shows them, and the comparison with the published run.


use rule _step as method_claims with:
    input:
        growth=path_of("table_2", "csv"),
        grids=numbers(4),
        spaces=numbers(5),
        example=numbers(6),
        parts=numbers(7),
        steps=numbers(8),
    output:
        csv=f"{RESULTS}/claims/method.csv",
    log:
        f"{LOGS}/method_claims.log",
    params:
        step=step("paper.claims.method:judge", verdicts=SETTINGS.verdicts),


use rule _step as advection_claims with:
    input:
        energy=rules.advection_energies.output.csv,
        grid=numbers(2),
        errors=rules.advection_pool_errors.output.errors,
        early=numbers(10),
        late=numbers(11),
    output:
        csv=f"{RESULTS}/claims/advection-diffusion.csv",
    log:
        f"{LOGS}/advection_claims.log",
    params:
        step=step("paper.claims.advection:judge", verdicts=SETTINGS.verdicts, settings=ADVECTION),


use rule _step as nozzle_claims with:
    input:
        NOZZLE.geometry,
        NOZZLE.variables,
        errors=rules.nozzle_pool_errors.output.errors,
        profile=numbers(13),
        summary=rules.nozzle_samples.output.summary,
        sobol=numbers(15),
        cost=path_of("table_1", "csv"),
        centre=rules.nozzle_cost.output.centre,
    output:
        csv=f"{RESULTS}/claims/nozzle.csv",
    log:
        f"{LOGS}/nozzle_claims.log",
    params:
        step=step("paper.claims.nozzle:judge", verdicts=SETTINGS.verdicts, settings=NOZZLE),


use rule _step as claims with:
    input:
        parts=[f"{RESULTS}/claims/{part}.csv" for part in ("method", "advection-diffusion", "nozzle")],
    output:
        csv=report(f"{RESULTS}/claims.csv", caption="../report/claims.rst", category="Verdict"),
    log:
        f"{LOGS}/claims.log",
    params:
        step=step("paper.claims.verdicts:join"),


use rule _step as provenance with:
    input:
        paths_of(ITEMS),
        runs=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        config=f"{RESULTS}/config.yaml",
        provenance=f"{RESULTS}/provenance.json",
    log:
        f"{LOGS}/provenance.log",
    params:
        step=provenance_step(["results", "stores", "verdicts", "advection_diffusion", "nozzle"], NOZZLE.backend_name),


use rule _step as page with:
    input:
        paths_of(ITEMS),
        rules.multif_check.output,
        claims=rules.claims.output.csv,
        savings=rules.advection_savings.output.csv,
        manual=MANUAL_PAGES,
        check=[rules.multif_check_numbers.output.csv, rules.multif_check_numbers.output.dominant],
        config=rules.provenance.output.config,
        provenance=rules.provenance.output.provenance,
    output:
        html=f"{RESULTS}/index.html",
    log:
        f"{LOGS}/page.log",
    params:
        step=page_step("method", "advection_diffusion", "nozzle"),
        sources=workflow_hash("report/*", "rules/*.smk"),


use rule _step as advection_provenance with:
    input:
        rules.advection_claims.output,
        runs=advection_runs(f"validation-{ADVECTION.truth}"),
    output:
        config=f"{RESULTS}/claims/advection-diffusion-config.yaml",
        provenance=f"{RESULTS}/claims/advection-diffusion-provenance.json",
    log:
        f"{LOGS}/advection_provenance.log",
    params:
        step=provenance_step(["advection_diffusion"], "none"),


use rule _step as advection_diffusion with:
    """Figures 2 and 9 to 11 and their claims, on a page of their own."""
    input:
        paths_of(item for item in ITEMS if item.problem == "advection_diffusion"),
        claims=rules.advection_claims.output.csv,
        savings=rules.advection_savings.output.csv,
        manual=MANUAL_PAGES,
        config=rules.advection_provenance.output.config,
        provenance=rules.advection_provenance.output.provenance,
    output:
        html=f"{RESULTS}/advection-diffusion.html",
    log:
        f"{LOGS}/advection_diffusion.log",
    params:
        step=page_step("advection_diffusion"),
        sources=workflow_hash("report/*", "rules/*.smk"),


use rule _step as publish with:
    """It declares no outputs, so that no other rule can come to depend on the published files, or delete them."""
    input:
        publishable,
    log:
        f"{LOGS}/publish.log",
    params:
        step=step("paper.published:publish", results=RESULTS, published="results/published", workflow=WORKFLOW),


use rule _step as verify with:
    input:
        paths_of(ITEMS),
        rules.claims.output.csv,
        rules.advection_savings.output.csv,
    log:
        f"{LOGS}/verify.log",
    params:
        step=step("paper.published:verify", results=RESULTS, published=PUBLISHED),
