# What all rules share. Each adds its files, its log and `params.step`, by `use rule _step as NAME with:`.


rule _step:
    log:
        f"{LOGS}/step.log",
    conda:
        "../../envs/jobs.yaml"
    params:
        files=files,
        process="warm",  # forked from the fork server if there is one; "fresh" for a step that runs a user's code
    shell:
        PYTHON + " -P -m adaptive_misc.pipeline {params.step:q} {params.files:q} {threads} {log:q} {params.process}"


onstart:
    start_fork_server()
