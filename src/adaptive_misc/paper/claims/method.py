"""The claims M, about the method's small examples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adaptive_misc.collocation.combination import point_count
from adaptive_misc.paper.claims.verdicts import NEAR, PAPER_MODEL, Claims, Finding
from adaptive_misc.pipeline.sheets import read_csv, write_csv

PAPER_SPARSE = "1.3e+01, 6.1e+01, 2.2e+02, 8.4e+02, 3.3e+03"
PAPER_TENSOR = "2.5e+01, 3.1e+03, 9.8e+06, 9.5e+13, 9.1e+27"


@dataclass(frozen=True)
class Results:
    growth: pd.DataFrame  # Table 2
    grids: pd.DataFrame  # Figure 4
    spaces: pd.DataFrame  # Figure 5
    example: pd.DataFrame  # Figure 6
    parts: pd.DataFrame  # Figure 7
    steps: pd.DataFrame  # Figure 8

    @property
    def used(self) -> pd.DataFrame:
        return self.parts[self.parts["coefficient"] != 0]

    @property
    def counts(self) -> list[int]:
        """The samples of each model in the MISC example."""
        return [_points(top) for top in self.used.groupby("alpha")["beta"].max()]

    def part_errors(self, exact: str) -> pd.Series:
        """The largest distance of each interpolant of Figure 7 from the column `exact`, by alpha and beta."""
        return (
            (self.parts["interpolant"] - self.parts[exact])
            .abs()
            .groupby([self.parts[k] for k in ("alpha", "beta")])
            .max()
        )

    def surface_errors(self, table: pd.DataFrame) -> pd.Series:
        """The largest error in each panel of Figure 4 or 5, which share their points."""
        exact = self.grids[self.grids["panel"] == "function"]
        rows = table[table["kind"] == "surface"].merge(exact, on=["z1", "z2"], suffixes=("", "_exact"))
        return (rows["value"] - rows["value_exact"]).abs().groupby(rows["panel"]).max()


def _points(level: int) -> int:
    return point_count((each,) for each in range(level + 1))


CLAIMS = Claims[Results]()


@CLAIMS.add(
    "M1",
    "Point counts of Table 2",
    f"sparse {PAPER_SPARSE}; tensor {PAPER_TENSOR}",
    "equal to two digits, rows swapped back",
    "table_2",
)
def point_counts(results: Results) -> Finding:
    sparse, tensor = (", ".join(f"{n:.1e}" for n in results.growth[grid]) for grid in ("sparse_grid", "tensor_grid"))
    return Finding((sparse, tensor) == (PAPER_SPARSE, PAPER_TENSOR), f"sparse {sparse}; tensor {tensor}")


@CLAIMS.add("M2", "The MISC example uses 5, 3 and 1 samples", "5, 3, 1 samples", "equal", "figure_7")
def sample_counts(results: Results) -> Finding:
    return Finding(results.counts == [5, 3, 1], f"{', '.join(map(str, results.counts))} samples")


@CLAIMS.add("M3", "MISC beats each interpolant that it is made of", "more accurate", "smaller max error", "figure_6")
def beats_its_parts(results: Results) -> Finding:
    misc = (results.example["misc"] - results.example["f"]).abs().max()
    best = results.part_errors("f")[results.used.set_index(["alpha", "beta"]).index].min()
    return Finding(misc < best, "largest error {}; of its best part {}", [misc, best])


@CLAIMS.add(
    "M4",
    "The sparse grid of the cosine example is about as accurate as its tensor grid",
    "about as accurate",
    "max error at most 1.5 times the tensor grid's",
    "figure_4",
)
def like_the_tensor_grid(results: Results) -> Finding:
    sparse, tensor = results.surface_errors(results.grids)[["sparse", "tensor"]]
    return Finding(sparse <= NEAR * tensor, "largest error {}; of the tensor grid {}", [sparse, tensor])


@CLAIMS.add(
    "M5",
    "That sparse grid is far more accurate than each of its parts",
    "far more accurate",
    "each part's max error over 1.5 times as large",
    "figure_5",
)
def sparse_grid_beats_its_parts(results: Results) -> Finding:
    sparse = results.surface_errors(results.grids)["sparse"]
    best = results.surface_errors(results.spaces[results.spaces["coefficient"] != 0]).min()
    return Finding(best > NEAR * sparse, "largest error {}; of its best part {}", [sparse, best])


@CLAIMS.add(
    "M6",
    "That sparse grid does without the three finest grids and the coarsest",
    "(0,0), (1,2), (2,1), (2,2)",
    "these and no others have no coefficient",
    "figure_5",
)
def grids_left_out(results: Results) -> Finding:
    unused = sorted(set(results.spaces.loc[results.spaces["coefficient"] == 0, "panel"]))
    return Finding(unused == ["(0,0)", "(1,2)", "(2,1)", "(2,2)"], ", ".join(unused))


@CLAIMS.add(
    "M7", "The discrepancies between the models shrink fast", "much smaller", "by a factor over 1.5", "figure_6"
)
def discrepancies_shrink(results: Results) -> Finding:
    first, second = results.example[["discrepancy_1", "discrepancy_2"]].abs().max()
    return Finding(first > NEAR * second, "{}, then {}", [first, second])


@CLAIMS.add(
    "M8",
    "The interpolants approach their model as beta grows, and the function as alpha grows too",
    "they converge",
    "the max errors fall at each level",
    "figure_7",
)
def interpolants_converge(results: Results) -> Finding:
    to_model, to_f = results.part_errors("model_value").unstack(), np.diag(results.part_errors("f").unstack())
    holds = (np.diff(to_model, axis=1) < 0).all() and (np.diff(to_f) < 0).all()
    return Finding(holds, "from the finest model {}, {}, {}; from the function {}, {}, {}", [to_model.iloc[-1], to_f])


@CLAIMS.add(
    "M9",
    "The MISC example takes many more samples than its finest interpolant",
    "many more",
    "over 1.5 times as many",
    "figure_7",
)
def more_samples(results: Results) -> Finding:
    misc, finest = sum(results.counts), _points(results.parts["beta"].max())
    return Finding(misc > NEAR * finest, "{} against {}", [misc, finest])


@CLAIMS.add(
    "M10",
    "The two steps of Algorithm 1 add two candidates, then one",
    "(0,2) and (1,1) with 2 points each; (0,3) with 4",
    "equal, with the misprinted index put right",
    "figure_8",
)
def new_candidates(results: Results) -> Finding:
    steps = results.steps
    before, after = (
        rows.groupby(["alpha", "beta"]).size() for _, rows in steps[steps["set"] == "active"].groupby("step")
    )
    # A candidate with beta = 0 is left from an earlier step.
    added = [before[before.index.get_level_values("beta") > 0], after.drop(before.index, errors="ignore")]
    texts = [", ".join("({},{}) with {}".format(*index, n) for index, n in each.to_dict().items()) for each in added]
    return Finding(texts == ["(0,2) with 2, (1,1) with 2", "(0,3) with 4"], "; ".join(texts))


def judge(verdicts: bool, csv: str, **files: str) -> None:
    results = Results(**{name: read_csv(path) for name, path in files.items()})
    write_csv(CLAIMS.judged(results, PAPER_MODEL, verdicts), csv)
