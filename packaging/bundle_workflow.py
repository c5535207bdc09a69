"""Put the workflow and the published results into a wheel. An editable install reads the checkout's own."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUNDLED = ("Snakefile", "workflow", "config", "profiles", "envs", "examples", "results/published")
SHOWN = ("docs/findings.md", "docs/errata.md")  # on the paper's page


class BundleWorkflow(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            for name in (*BUNDLED, *SHOWN):
                build_data["force_include"][str(Path(self.root, name))] = f"adaptive_misc/_project/{name}"
