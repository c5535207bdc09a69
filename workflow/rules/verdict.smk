# The claims, the page that shows them, and the comparison with the published run.


use rule _step as method_claims with:
    input:
        growth=path_of("table_2", "csv"),
        example=numbers(6),
        parts=numbers(7),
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
        curves=rules.advection_curves.output.curves,
        marks=numbers(9),
        profile=numbers(11),
    output:
        csv=f"{RESULTS}/claims/advection-diffusion.csv",
    log:
        f"{LOGS}/advection_claims.log",
    params:
        step=step("paper.claims.advection:judge", verdicts=SETTINGS.verdicts, settings=ADVECTION),


use rule _step as nozzle_claims with:
    input:
        curves=rules.nozzle_curves.output.curves,
        profile=numbers(13),
        summary=rules.nozzle_samples.output.summary,
        sobol=numbers(15),
        cost=path_of("table_1", "csv"),
        variables=NOZZLE.variables,
    output:
        csv=f"{RESULTS}/claims/nozzle.csv",
    log:
        f"{LOGS}/nozzle_claims.log",
    params:
        step=step(
            "paper.claims.nozzle:judge",
            verdicts=SETTINGS.verdicts,
            backend=NOZZLE.backend_name,
            finest=NOZZLE.finest,
            max_work=NOZZLE.max_work,
            validation_samples=NOZZLE.validation.samples,
        ),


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
        levels=rules.multif_check_numbers.output.csv,
        dominant=rules.multif_check_numbers.output.dominant,
        config=rules.provenance.output.config,
        provenance=rules.provenance.output.provenance,
    output:
        html=f"{RESULTS}/index.html",
    log:
        f"{LOGS}/page.log",
    params:
        step=step(
            "paper.page:page", workflow=WORKFLOW, shortfalls=None if IS_EMBEDDED else nozzle_backend("").shortfalls
        ),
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
    log:
        f"{LOGS}/verify.log",
    params:
        step=step("paper.published:verify", results=RESULTS, published=PUBLISHED),
