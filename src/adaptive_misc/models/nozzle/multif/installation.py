"""What MULTI-F needs around it: its files, its solvers, Python 2, and room in a Slurm job."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from adaptive_misc.models.nozzle.multif import files


def _in_slurm_job() -> bool:
    return "SLURM_JOBID" in os.environ or "SLURM_NTASKS" in os.environ


def environment() -> dict[str, str]:
    """What to add for a run: MULTI-F's plain `srun` would claim all of a job's cores and memory, and block others."""
    if not _in_slurm_job():
        return {}
    shared_memory = {} if "SLURM_MEM_PER_CPU" in os.environ else {"SLURM_MEM_PER_NODE": "0"}
    return {"SLURM_EXACT": "1"} | shared_memory


def lacking(root: Path, python: str, slots: Sequence[str], cores: int) -> list[str]:
    """A sentence for each thing that keeps the installation in `root` from running."""
    found = [
        f"{root / name} is missing"
        for name in ("runModel.py", "example/general.cfg", "example/general.in")
        if not (root / name).is_file()
    ]
    settings = {}
    try:
        example = files.read_example(root)
        settings = example.settings
        if unknown := [slot for slot in slots if slot not in example.slots]:
            found.append(f"DV_LIST of example/general.cfg has no {', '.join(unknown)}")
    except ValueError as error:
        found.append(str(error))
    except OSError as error:
        found += [] if isinstance(error, FileNotFoundError | NotADirectoryError) else [str(error)]
    su2_run = settings.get("SU2_RUN") or os.environ.get("SU2_RUN")
    return found + _lacking_solvers(su2_run, cores) + _lacking_python(root, python)


def _lacking_solvers(su2_run: str | None, cores: int) -> list[str]:
    found = []
    if not su2_run:
        found.append("SU2_RUN is not set; it names the folder that holds SU2_CFD")
    elif not Path(su2_run).is_absolute():
        found.append(f"SU2_RUN ({su2_run}) must be a full path, as each run has a folder of its own")
    elif shutil.which(Path(su2_run) / "SU2_CFD") is None:
        found.append(f"SU2_RUN ({su2_run}) holds no executable SU2_CFD")
    if shutil.which("aeros") is None:
        found.append("aeros (AERO-S) is not on PATH")
    if _in_slurm_job():
        if shutil.which("srun") is None:
            found.append("srun is not on PATH, and MULTI-F uses it inside a Slurm job")
    elif cores > 1 and not (shutil.which("mpirun") or shutil.which("mpiexec")):
        found.append(f"neither mpirun nor mpiexec is on PATH, and cores is {cores}")
    return found


def _lacking_python(root: Path, python: str) -> list[str]:
    if shutil.which(python) is None:
        return [f"the interpreter {python} is not found; set python to a Python 2"]
    if not root.is_dir():
        return []
    probe = [python, "-B", "-c", "import multif"]  # which loads its C and C++ extensions
    try:
        done = subprocess.run(probe, cwd=root, stdin=subprocess.DEVNULL, capture_output=True, timeout=120, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return [f"{python} does not run: {error}"]
    if done.returncode == 0:
        return []
    said = done.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
    return [f"{python} cannot import multif; is it Python 2, and are the extensions built? ({said[-1]})"]
