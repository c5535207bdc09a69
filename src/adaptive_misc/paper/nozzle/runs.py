"""The steps that run the nozzle, on either backend."""

from adaptive_misc.models import MultiF, Nozzle
from adaptive_misc.models.nozzle.geometry import load_geometry
from adaptive_misc.paper.nozzle.settings import Backend, EmbeddedBackend, MultiFBackend, NozzleSettings
from adaptive_misc.pipeline.config.fields import Sampling, Search, Validation
from adaptive_misc.pipeline.steps.runs import Simulator, build_surrogate, run_at_random


def _load_multif(backend: MultiFBackend) -> MultiF:
    return MultiF(
        **dict(backend.installation),
        variables=backend.variables,
        workdir=backend.workdir,
        shortfalls=backend.shortfalls,
    )


def check(settings: NozzleSettings) -> str:
    """Raise what is wrong with the input files or the installation. Returns MULTI-F's fingerprint, if it is used."""
    if settings.backend == "embedded":
        Nozzle(settings.geometry, settings.variables)
        return ""
    load_geometry(settings.geometry)
    multif = _load_multif(settings.multif_backend(".", "check"))
    multif.check()
    return multif.fingerprint


def load(backend: Backend) -> Simulator:
    if isinstance(backend, EmbeddedBackend):
        nozzle = Nozzle(backend.geometry, backend.variables, dict(enumerate(backend.flows)))
        return Simulator(nozzle, nozzle.variables, nozzle.outputs, nozzle.cost)
    multif = _load_multif(backend)
    return Simulator(multif, multif.variables, multif.outputs, multif.cost, backend.running)


def sample(backend: Backend, alpha: tuple[int, int], sampling: Sampling, runs: str, threads: int) -> None:
    run_at_random(load(backend), [alpha], sampling.samples, sampling.seed, runs, threads)


def pool(backend: Backend, alpha: tuple[int, int], validation: Validation, runs: str, threads: int) -> None:
    """The points of the validation pool that follow the figure's."""
    count = validation.samples
    run_at_random(load(backend), [alpha], count * (validation.pool - 1), validation.seed, runs, threads, skip=count)


def build(backend: Backend, levels: list[list[int]], search: Search, surrogate: str, threads: int) -> None:
    build_surrogate(load(backend), levels, search, surrogate, threads)
