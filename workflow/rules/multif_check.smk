# The embedded nozzle against recorded runs of the real MULTI-F. It is no figure or table of the paper.


use rule _step as multif_check_numbers with:
    input:
        project_root() / "config/nozzle/geometry.json",
        runs=str(project_root() / "config/nozzle/multif_runs.csv"),
        flows=FLOW_FILES,
    output:
        csv=f"{RESULTS}/multif_check/multif_check.csv",
        tex=f"{RESULTS}/multif_check/multif_check.tex",
        effects=f"{RESULTS}/multif_check/effects.csv",
        dominant=f"{RESULTS}/multif_check/dominant_inputs.csv",
    log:
        f"{LOGS}/multif_check_numbers.log",
    priority: 2
    params:
        step=step("paper.nozzle.multif_check:tabulate", caption=read_caption(WORKFLOW, "multif_check_table")),


use rule _step as multif_check with:
    input:
        csv=rules.multif_check_numbers.output.csv,
        effects=rules.multif_check_numbers.output.effects,
    output:
        pdf=f"{RESULTS}/multif_check/multif_check.pdf",
        png=report(f"{RESULTS}/multif_check/multif_check.png", caption="../report/multif_check.rst", category="MULTI-F"),
    log:
        f"{LOGS}/multif_check.log",
    params:
        step=step("paper.nozzle.multif_figure:draw"),
