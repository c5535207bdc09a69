import os
import subprocess
import sys

import pytest

pytest.importorskip("adaptive_misc.models.advection_diffusion.with_dolfinx", reason="no DOLFINx")

SOLVE = """
from adaptive_misc.models import AdvectionDiffusion
model = AdvectionDiffusion()
print(model((0, 0, 0), [[0.0] * 10])[0], model.assembler)
"""


def solve_at_once(count, cache, **variables):
    """The assemblers that so many processes used."""
    environment = os.environ | {"XDG_CACHE_HOME": str(cache)} | variables
    command = [sys.executable, "-c", SOLVE]
    processes = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(count)]
    values, assemblers = zip(*(process.communicate()[0].split()[-2:] for process in processes), strict=True)
    assert list(map(float, values)) == pytest.approx([1.6649320288993e-02] * count, rel=1e-8)
    return set(assemblers)


def test_cold_parallel_and_killed_compilation(tmp_path_factory):
    cache = tmp_path_factory.getbasetemp() / "forms"
    assert solve_at_once(3, cache) == {"dolfinx"}
    source = min(cache.rglob("*.c"))
    for built in source.parent.glob(f"{source.stem}.*"):
        built.unlink()
    source.touch()  # what a kill leaves
    assert solve_at_once(1, cache) == {"dolfinx"}


def test_a_launcher_whose_socket_was_closed_does_not_abort_mpi(tmp_path_factory):
    lost = {"PMI_FD": "57", "PMI_RANK": "0", "PMI_SIZE": "1", "PMI_JOBID": "1.0"}  # as under Slurm's pmi2
    assert solve_at_once(1, tmp_path_factory.getbasetemp() / "forms", **lost) == {"dolfinx"}


def test_without_a_compiler_scikit_fem_assembles(tmp_path):
    assert solve_at_once(1, tmp_path, CC=str(tmp_path / "no-compiler")) == {"skfem"}


def test_a_broken_pipe_is_still_an_exception_once_dolfinx_is_loaded():
    code = """
import os, adaptive_misc.models.advection_diffusion.with_dolfinx
reader, writer = os.pipe()
os.close(reader)
os.write(writer, b"x")
"""
    assert "BrokenPipeError" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
