# The paper's analysis for each entry under `studies:`.

STUDY_FIGURES = ["sobol", "densities", "convergence", "cost-profile"]


use rule _step as build_study with:
    input:
        study_tables,
    output:
        surrogate=study_file("model.surrogate"),
    log:
        f"{LOGS}/{{study}}/build.log",
    threads: study_threads
    params:
        step=study_step("studies.runs:build", search=lambda w: study(w).search),
        model=lambda w: FINGERPRINTS[w.study],
        process="fresh",


use rule _step as validate_study with:
    input:
        study_tables,
    output:
        runs=study_file("validation.npz"),
    log:
        f"{LOGS}/{{study}}/validation.log",
    threads: study_threads
    params:
        step=study_step("studies.runs:validate", sampling=lambda w: study(w).validation),
        model=lambda w: FINGERPRINTS[w.study],
        process="fresh",


use rule _step as page_of_study with:
    input:
        study_tables,
        unpack(lambda w: {"validation": study_file("validation.npz", w.study)} if study(w).validation else {}),
        surrogate=study_file("model.surrogate"),
    output:
        expand(study_file("{name}.{ending}", "{{study}}"), name=STUDY_FIGURES, ending=["csv", "pdf", "png"]),
        map(study_file, ["moments.csv", "quantiles.csv", "failures.csv", "config.yaml"]),
        html=study_file("index.html"),
    log:
        f"{LOGS}/{{study}}/page.log",
    params:
        step=step("studies.report:write", name=lambda w: w.study, study=study, workflow=WORKFLOW),
        sources=workflow_hash("report/*.html"),
        process="fresh",
