# Figures 4 to 8 and Table 2, which explain the method.


use rule _step as tensor_product_approx with:
    output:
        **picture(4),
        csv=numbers(4),
    log:
        f"{LOGS}/tensor_product_approx.log",
    params:
        step=step("paper.method.figures_04_05:approximations"),


use rule _step as tensor_product_spaces with:
    output:
        **picture(5),
        csv=numbers(5),
    log:
        f"{LOGS}/tensor_product_spaces.log",
    params:
        step=step("paper.method.figures_04_05:spaces"),


use rule _step as misc_discrepancies with:
    output:
        **picture(6),
        csv=numbers(6),
    log:
        f"{LOGS}/misc_discrepancies.log",
    params:
        step=step("paper.method.figures_06_07:discrepancies"),


use rule _step as misc_parts with:
    output:
        **picture(7),
        csv=numbers(7),
    log:
        f"{LOGS}/misc_parts.log",
    params:
        step=step("paper.method.figures_06_07:parts"),


use rule _step as adaptive_steps with:
    output:
        **picture(8),
        csv=numbers(8),
    log:
        f"{LOGS}/adaptive_steps.log",
    priority: 5  # it compiles the index set, which the first two builds would otherwise both do
    params:
        step=step("paper.method.figure_08:draw"),


use rule _step as sparse_grid_growth with:
    output:
        **table(2),
    log:
        f"{LOGS}/sparse_grid_growth.log",
    params:
        step=step("paper.method.table_2:table", caption=caption(2)),
