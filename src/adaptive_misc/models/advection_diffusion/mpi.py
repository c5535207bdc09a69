"""MPI, which DOLFINx starts although each of our processes solves alone."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager


def leave_lost_launcher() -> None:
    """Let MPI start on its own if the launcher's socket was closed on the way here; it would abort otherwise.

    Slurm with MpiDefault=pmi2 names a socket in PMI_FD. Snakemake and worker pools pass on the variable alone.
    """
    if "PMI_FD" in os.environ and not _is_inherited_socket(os.environ["PMI_FD"]):
        for name in [name for name in os.environ if name.startswith("PMI_")]:
            del os.environ[name]


def _is_inherited_socket(descriptor: str) -> bool:
    try:
        return stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode) and os.get_inheritable(int(descriptor))
    except (OSError, ValueError):
        return False


@contextmanager
def signals_left_to_python() -> Iterator[None]:
    """If PETSc starts in this block, it takes over no signal. Else any broken pipe would end the whole process."""
    before = os.environ.get("PETSC_OPTIONS")
    os.environ["PETSC_OPTIONS"] = f"{before or ''} -no_signal_handler"
    try:
        yield
    finally:
        del os.environ["PETSC_OPTIONS"]
        if before is not None:
            os.environ["PETSC_OPTIONS"] = before
