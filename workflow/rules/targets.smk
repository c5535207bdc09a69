# The names to ask for. `advection_diffusion`, `claims`, `publish`, `verify` and `beyond` are rules of their topics.


rule paper:
    input:
        paths_of(ITEMS),
        rules.page.output,


rule all:
    input:
        rules.paper.input,


rule figures:
    input:
        remade_if_forced("figures", paths_of(item for item in ITEMS if item.kind == "figure")),


rule tables:
    input:
        remade_if_forced("tables", paths_of(item for item in ITEMS if item.kind == "table")),


rule nozzle:
    """Figures 1, 3 and 12 to 16, Tables 1 and 3 to 7, their claims, and `multif_check`."""
    input:
        paths_of(item for item in ITEMS if item.problem == "nozzle"),
        rules.nozzle_claims.output,
        rules.multif_check.output,


for name, item in {name: item for item in ITEMS for name in item.targets}.items():

    rule:
        name:
            name
        input:
            remade_if_forced(name, paths_of([item])),
