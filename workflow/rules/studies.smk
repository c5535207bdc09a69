# The paper's analysis for each entry under `studies:`, by the steps that serve the paper's own problems.


rule build_study:
    input:
        lambda w: PLAN.study_files(w.study),
    output:
        surrogate=study_file("model.surrogate"),
    log:
        f"{LOGS}/{{study}}/build.log",
    conda:
        ENVIRONMENT
    threads: study_threads
    params:
        step=step("pipeline.runs:build", lambda w: PLAN.study_build(w.study)),
        files=files_and_threads,
    shell:
        RUN_STEP


rule validate_study:
    input:
        lambda w: PLAN.study_files(w.study),
    output:
        runs=study_file("validation.npz"),
    log:
        f"{LOGS}/{{study}}/validation.log",
    conda:
        ENVIRONMENT
    threads: study_threads
    params:
        step=step("pipeline.runs:sample", lambda w: PLAN.study_validation(w.study)),
        files=files_and_threads,
    shell:
        RUN_STEP


rule statistics_of_study:
    input:
        surrogate=study_file("model.surrogate"),
    output:
        **study_picture("sobol"),
        csv=study_file("sobol.csv"),
        moments=study_file("moments.csv"),
    log:
        f"{LOGS}/{{study}}/statistics.log",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.studies:statistics"),
        files=files,
    shell:
        RUN_STEP


rule samples_of_study:
    input:
        lambda w: PLAN.study_files(w.study),
        surrogate=study_file("model.surrogate"),
    output:
        densities=study_file("densities.csv"),
        summary=study_file("quantiles.csv"),
    log:
        f"{LOGS}/{{study}}/samples.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "pipeline.distributions:tabulate",
            lambda w: {"variables": study(w).variables} | dict(study(w).densities),
        ),
        files=files,
    shell:
        RUN_STEP


rule densities_of_study:
    input:
        csv=study_file("densities.csv"),
    output:
        **study_picture("densities"),
    log:
        f"{LOGS}/{{study}}/densities.log",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.studies:draw_densities"),
        files=files,
    shell:
        RUN_STEP


rule cost_profile_of_study:
    input:
        surrogate=study_file("model.surrogate"),
    output:
        **study_picture("cost-profile"),
        csv=study_file("cost-profile.csv"),
    log:
        f"{LOGS}/{{study}}/cost-profile.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "pipeline.cost_profiles:draw",
            lambda w: {"model_label": f"Model ({', '.join(study(w).levels)})".replace("$", r"\$")},
        ),
        files=files,
    shell:
        RUN_STEP


rule curves_of_study:
    input:
        unpack(lambda w: {"validation": path for path in study_validation(w)}),
        surrogates=[study_file("model.surrogate")],
    output:
        curves=study_file("convergence.csv"),
    log:
        f"{LOGS}/{{study}}/curves.log",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.curves:tabulate", lambda w: {"builds": [w.study]}),
        files=files,
    shell:
        RUN_STEP


rule convergence_of_study:
    input:
        csv=study_file("convergence.csv"),
    output:
        **study_picture("convergence"),
    log:
        f"{LOGS}/{{study}}/convergence.log",
    conda:
        ENVIRONMENT
    params:
        step=step("pipeline.studies:draw_convergence", lambda w: {"work_label": study(w).work_label}),
        files=files,
    shell:
        RUN_STEP


rule page_of_study:
    input:
        [study_file(f"{name}.png") for name in ("sobol", "densities", "cost-profile", "convergence")],
        surrogate=study_file("model.surrogate"),
        moments=study_file("moments.csv"),
        sobol=study_file("sobol.csv"),
        validation=study_validation,
    output:
        html=study_file("index.html"),
        config=study_file("config.yaml"),
        failures=study_file("failures.csv"),
    log:
        f"{LOGS}/{{study}}/page.log",
    conda:
        ENVIRONMENT
    params:
        step=step(
            "pipeline.studies:page",
            lambda w: {"name": w.study, "settings": study(w).model_dump(exclude_unset=True)},
            workflow=WORKFLOW,
        ),
        files=files,
        sources=workflow_hash("report/*.html"),
    shell:
        RUN_STEP
