# Figures 4 to 8 and Table 2, which explain the method.


rule tensor_product_approx:
    output:
        **picture(4),
        csv=numbers(4),
    log:
        f"{LOGS}/tensor_product_approx.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.sparse_grid_figures:approximations"),
        files=files,
    shell:
        RUN_STEP


rule tensor_product_spaces:
    output:
        **picture(5),
        csv=numbers(5),
    log:
        f"{LOGS}/tensor_product_spaces.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.sparse_grid_figures:spaces"),
        files=files,
    shell:
        RUN_STEP


rule misc_discrepancies:
    output:
        **picture(6),
        csv=numbers(6),
    log:
        f"{LOGS}/misc_discrepancies.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.misc_figures:discrepancies"),
        files=files,
    shell:
        RUN_STEP


rule misc_parts:
    output:
        **picture(7),
        csv=numbers(7),
    log:
        f"{LOGS}/misc_parts.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.misc_figures:parts"),
        files=files,
    shell:
        RUN_STEP


rule adaptive_steps:
    output:
        **picture(8),
        csv=numbers(8),
    log:
        f"{LOGS}/adaptive_steps.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.adaptive_figure:draw"),
        files=files,
    shell:
        RUN_STEP


rule sparse_grid_growth:
    output:
        **table(2),
    log:
        f"{LOGS}/sparse_grid_growth.log",
    conda:
        ENVIRONMENT
    params:
        step=step("paper.grid_growth:table", caption=caption(2)),
        files=files,
    shell:
        RUN_STEP
