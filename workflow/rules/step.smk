# What all rules share. Each adds its files, its log and `params.step`, by `use rule _step as NAME with:`.


rule _step:
    log:
        f"{LOGS}/step.log",
    conda:
        ENVIRONMENT
    params:
        files=files,
        process="warm",  # forked from the fork server if there is one; "fresh" for a step that runs a user's code
    shell:
        RUN_STEP


onstart:
    start_fork_server()
