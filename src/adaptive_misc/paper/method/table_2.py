"""Table 2: the points of the level-2 sparse grid and tensor grid."""

import pandas as pd

from adaptive_misc.collocation import combination
from adaptive_misc.paper import latex
from adaptive_misc.pipeline.sheets import write_csv

DIMENSIONS = (2, 5, 10, 20, 40)
LEVEL = 2


def table(caption: str, csv: str, tex: str) -> None:
    sparse = [combination.point_count(combination.isotropic_set(d, LEVEL)) for d in DIMENSIONS]
    tensor = [combination.node_count(LEVEL) ** d for d in DIMENSIONS]
    write_csv(pd.DataFrame({"d": DIMENSIONS, "sparse_grid": sparse, "tensor_grid": map(float, tensor)}), csv)
    rows = [
        [r"Sparse grid, $M_{\mathcal{I}(2)}$", *map(_count, sparse)],
        [r"Tensor grid, $M_{(2,\ldots,2)}$", *map(_count, tensor)],
    ]
    latex.write_table(tex, caption, ["$d$", *map(str, DIMENSIONS)], rows, "l" + "r" * len(DIMENSIONS))


def _count(points: int) -> str:
    mantissa, exponent = f"{points:.1e}".split("e")
    return str(points) if points < 10**5 else rf"${mantissa} \times 10^{{{int(exponent)}}}$"
