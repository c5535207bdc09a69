"""The paper's figures and tables, in the order in which they appear there."""

from pathlib import Path
from typing import NamedTuple


class Item(NamedTuple):
    kind: str  # "figure" or "table"
    number: int
    name: str
    title: str
    rule: str
    problem: str  # "method", "advection_diffusion" or "nozzle"
    has_numbers: bool = True

    @property
    def stem(self) -> str:
        """The path of its files below the results folder, without their ending."""
        return f"{self.kind}s/{self.number:02}-{self.name}"

    @property
    def target(self) -> str:
        return f"{self.kind}_{self.number}"

    @property
    def targets(self) -> tuple[str, ...]:
        """Also with the number as its files spell it."""
        return tuple(dict.fromkeys([self.target, f"{self.kind}_{self.number:02}"]))

    @property
    def endings(self) -> tuple[str, ...]:
        if self.kind == "table":
            return "csv", "tex"
        return ("pdf", "png", "csv") if self.has_numbers else ("pdf", "png")

    def caption(self, workflow: str) -> str:
        return read_caption(workflow, self.target)


def read_caption(workflow: str, name: str) -> str:
    """The same text that `snakemake --report` shows."""
    return " ".join(Path(workflow, "report", f"{name}.rst").read_text(encoding="utf-8").split())


_A, _M, _N = "advection_diffusion", "method", "nozzle"

ITEMS = (
    Item("figure", 1, "nozzle-components", "Components of the nozzle", "nozzle_components", _N, False),
    Item("figure", 2, "work-vs-error", "Discretisation error against work", "work_vs_error", _A),
    Item("figure", 3, "nozzle-meshes", "Coarsest nozzle meshes", "nozzle_meshes", _N),
    Item("table", 1, "nozzle-cost", "Cost of the nozzle models", "nozzle_cost", _N),
    Item("table", 2, "sparse-grid-growth", "Points in sparse and tensor grids", "sparse_grid_growth", _M),
    Item("figure", 4, "tensor-product-approx", "Tensor grid and sparse grid", "tensor_product_approx", _M),
    Item("figure", 5, "tensor-product-spaces", "The parts of a sparse grid", "tensor_product_spaces", _M),
    Item("figure", 6, "misc-discrepancies", "MISC on a one-dimensional example", "misc_discrepancies", _M),
    Item("figure", 7, "misc-sparse-grid-tensor-products", "The parts of MISC", "misc_parts", _M),
    Item("figure", 8, "adaptive-misc", "Two steps of Algorithm 1", "adaptive_steps", _M),
    Item("figure", 9, "adv-diff-convergence", "Convergence on advection-diffusion", "advection_convergence", _A),
    Item("figure", 10, "adv-diff-cost-profile-1", "Runs and work at point 1", "advection_cost_profile_1", _A),
    Item("figure", 11, "adv-diff-cost-profile-2", "Runs and work at point 2", "advection_cost_profile_2", _A),
    Item("figure", 12, "nozzle-error-convergence", "Convergence on the nozzle", "nozzle_convergence", _N),
    Item("figure", 13, "nozzle-cost-profile", "Runs and work on the nozzle", "nozzle_cost_profile", _N),
    Item("figure", 14, "qoi-pdfs", "Densities of the nozzle's outputs", "nozzle_densities", _N),
    Item("figure", 15, "sobol-indices", "Sobol indices of the nozzle", "nozzle_sobol", _N),
    Item("figure", 16, "wall-layers", "Layers of the nozzle's wall", "wall_layers", _N, False),
    Item("table", 3, "cmc", "Inputs: ceramic matrix composite", "nozzle_inputs", _N),
    Item("table", 4, "gr-bmi", "Inputs: graphite-bismaleimide laminate", "nozzle_inputs", _N),
    Item("table", 5, "ti-hc", "Inputs: titanium honeycomb", "nozzle_inputs", _N),
    Item("table", 6, "air-gap-panel", "Inputs: air gap and baffle panel", "nozzle_inputs", _N),
    Item("table", 7, "mission", "Inputs: mission", "nozzle_inputs", _N),
)

BY_TARGET = {item.target: item for item in ITEMS}
