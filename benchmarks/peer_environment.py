"""Environments of their own for the libraries that the benchmarks compare with."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def python_with(requirements: Path) -> Path:
    """The interpreter of an environment that holds exactly these packages. It is made anew when they change."""
    folder = HERE / ".peers" / requirements.stem
    python, installed = folder / "bin" / "python", folder / requirements.name
    if python.exists() and installed.exists() and installed.read_bytes() == requirements.read_bytes():
        return python
    print(f"Installing {requirements.name}", file=sys.stderr)
    subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
    uv = shutil.which("uv")
    install = [uv, "pip", "install", "--python", python] if uv else [python, "-m", "pip", "install"]
    subprocess.run([*install, "--quiet", "--no-deps", "--requirement", requirements], check=True)
    shutil.copy(requirements, installed)
    return python


def borrow_packages(python: Path) -> None:
    """Let this process import what only that environment has, such as a collection of test problems."""
    code = "import sysconfig; print(sysconfig.get_path('purelib'))"
    sys.path.append(subprocess.check_output([python, "-c", code], env=os.environ | ONE_THREAD, text=True).strip())
