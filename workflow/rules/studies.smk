# A user's studies: each entry under `studies:` has the targets try_NAME and study_NAME.


use rule _step as build_study with:
    input:
        lambda w: study(w).tables + study(w).aim.tables,
        earlier_runs=lambda w: study(w).runs,
    output:
        surrogate=study_file("model.surrogate"),
        runs=study_file("runs.csv"),
    log:
        f"{LOGS}/{{study}}/build.log",
    threads: study_threads
    params:
        step=study_step("studies.runs:build", search=lambda w: study(w).search, aim=lambda w: study(w).aim),
        files=files_and_page,
        model=lambda w: FINGERPRINTS[w.study],
        process="fresh",


use rule _step as validate_study with:
    input:
        lambda w: study(w).tables,
    output:
        runs=study_file("validation.npz"),
    log:
        f"{LOGS}/{{study}}/validation.log",
    threads: study_threads
    params:
        step=study_step("studies.validation:validate", sampling=lambda w: study(w).validation),
        model=lambda w: FINGERPRINTS[w.study],
        process="fresh",


use rule _step as page_of_study with:
    input:
        lambda w: study(w).all_tables,
        study_file("runs.csv"),
        unpack(lambda w: {"validation": study_file("validation.npz", w.study)} if study(w).validation else {}),
        surrogate=study_file("model.surrogate"),
    output:
        [study_file(f"{name}.{ending}") for name in STUDY_FIGURES for ending in ("csv", "pdf", "png")],
        [
            study_file(name)
            for name in ("moments.csv", "quantiles.csv", "limits.csv", "failures.csv", "config.yaml", "summary.txt")
        ],
        html=study_file("index.html"),
    log:
        f"{LOGS}/{{study}}/page.log",
    params:
        step=study_page,
        sources=workflow_hash("report/*.html"),
        process="fresh",


rule studies:
    input:
        [study_file("index.html", name) for name in SETTINGS.studies],


for name, settings in SETTINGS.studies.items():

    rule:
        name:
            f"study_{name}"
        input:
            study_file("index.html", name),

    rule:
        name:
            f"try_{name}"
        log:
            f"{LOGS}/{name}/try.log",
        localrule: True  # it is there to be watched
        conda:
            ENVIRONMENT
        params:
            step=step(
                "studies.runs:try_once",
                problem=settings.part(Problem),
                stem=f"{SETTINGS.stores}/{name}",
                folder=study_file("try", name),
            ),
            files=files,
            process="fresh",
        shell:
            RUN_STEP


onsuccess:
    print_summaries()
