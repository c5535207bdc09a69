"""The config's section `nozzle`, and the part of it that says which model runs."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from adaptive_misc.pipeline.config.fields import (
    Count,
    PathText,
    Positive,
    Running,
    Sampling,
    Section,
    Share,
    Text,
    Validation,
    Whole,
)
from adaptive_misc.resources import project_root


class Installation(Section):
    root: Text | None
    python: Text
    cores: Count
    timeout: Positive
    structural_levels: Annotated[list[Share], Field(min_length=5, max_length=5)]
    min_orders: Positive | None = None


class MultiFSettings(Installation):
    workers: Count
    retries: Whole
    dask: Text | None


class EmbeddedBackend(Section):
    geometry: str
    variables: str
    flows: list[str]


class MultiFBackend(Section):
    installation: Installation
    variables: str
    workdir: str
    shortfalls: str
    running: Running
    fingerprint: str  # among a rule's params, so that a changed installation reruns it


type Backend = EmbeddedBackend | MultiFBackend


def _or_released(path: str) -> str:
    """A working folder need not have its own copy of the released input files."""
    released = project_root() / path
    is_released = path.startswith("config/nozzle/") and not Path(path).exists() and released.is_file()
    return str(released) if is_released else path


class NozzleSettings(Section):
    backend: Literal["embedded", "multif"]
    geometry: Annotated[PathText, AfterValidator(_or_released)]
    variables: Annotated[PathText, AfterValidator(_or_released)]
    finest: tuple[Annotated[Whole, Field(le=2)], Annotated[Whole, Field(le=4)]]
    kappa: Share
    max_work: Positive
    validation: Validation
    densities: Sampling
    multif: MultiFSettings

    @model_validator(mode="after")
    def _has_installation(self) -> Self:
        if self.backend == "multif" and self.multif.root is None:
            raise ValueError("the backend multif needs multif.root, the folder of the installation")
        return self

    @property
    def backend_name(self) -> str:
        return {"embedded": "embedded nozzle", "multif": "MULTI-F"}[self.backend]

    def levels(self, method: str) -> list[list[int]]:
        return [list(range(0 if method == "amisc" else top, top + 1)) for top in self.finest]

    def threads(self, workers: int | None = None) -> int:
        is_local = self.backend == "multif" and not self.multif.dask
        return (workers or self.multif.workers) * self.multif.cores if is_local else 1

    def resources(self, workers: int | None = None) -> dict[str, int | str]:
        """What a rule that runs the nozzle asks of a cluster: minutes, MB, and tasks for MULTI-F's own `srun`."""
        if self.backend == "embedded":
            return {"runtime": 120, "mem_mb": 4000}
        if self.multif.dask:
            return {"runtime": 2880, "mem_mb": 4000}
        # With `mpi` the Slurm executor starts no step of its own, which would hold the job's cores. It needs two tasks.
        tasks: dict[str, int | str] = {
            "mpi": "srun",
            "nodes": 1,
            "tasks": max(2, self.threads(workers)),
            "cpus_per_task": 1,
        }
        return {"runtime": 2880, "mem_mb": 4000 * (workers or self.multif.workers), **tasks}

    def multif_backend(self, stores: str, job: str, fingerprint: str = "") -> MultiFBackend:
        """Each job keeps its runs in a store of its own."""
        multif = self.multif
        store = f"{stores}/multif.{job}.sqlite"
        return MultiFBackend(
            installation=multif.part(Installation),
            variables=self.variables,
            workdir=f"{stores}/multif-runs",
            shortfalls=f"{stores}/multif.shortfalls.{fingerprint}.jsonl",
            fingerprint=fingerprint,
            running=Running(store=store, retries=multif.retries, dask=multif.dask, threads_per_run=multif.cores),
        )

    @property
    def has_released_files(self) -> bool:
        """Whether the input files are the ones that the tests have checked."""
        files = {"geometry.json": Path(self.geometry), "variables.csv": Path(self.variables)}
        released = project_root() / "config/nozzle"
        return all(
            path.is_file() and path.read_bytes() == (released / name).read_bytes() for name, path in files.items()
        )
