"""External programs: a fresh folder for each run, a time limit, and no process left behind."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Self

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.calls import SetupError, check_abandoned, failure

LOG = "run.log"
STDOUT = "stdout.log"

# Launchers such as mpirun and srun need SIGTERM, and a moment, to end ranks outside their own group.
GRACE_SECONDS = 1.0

_PREFIX = "adaptive-misc-run-"
# The ending of a file beside the folder of a run under way. It holds the machine's name, and its owner has it locked.
_CLAIM = ".running"

# The pipe closes when its owner dies, however that happens. SIGKILL leaves no other way to clean up.
_GUARD = f"""
import os, _signal as signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
signal.signal(signal.SIGHUP, signal.SIG_IGN)
os.read(0, 1)
os.killpg(0, signal.SIGTERM)
if sys.argv[1:] and not os.fork():
    os.setsid()
    time.sleep({GRACE_SECONDS} + 0.2)
    import shutil
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    os.unlink(sys.argv[1] + "{_CLAIM}")
    os._exit(0)
time.sleep({GRACE_SECONDS})
os.killpg(0, signal.SIGKILL)
"""


class ProcessGroup:
    """A process group, `id`, whose members end with the `with` block, or with this process.

    If this process is killed, the `folder` of its run is removed too.
    """

    def __init__(self, folder: Path | None = None) -> None:
        claimed = [str(folder)] if folder is not None and Path(f"{folder}{_CLAIM}").exists() else []
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, *claimed],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        self.id = self._guard.pid

    def send(self, number: signal.Signals) -> None:
        # The id cannot pass to another process before the guard has been waited for.
        if self._guard.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.id, number)

    def close(self) -> None:
        self.send(signal.SIGKILL)
        self._guard.communicate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def new_folder(workdir: Path | None) -> Path:
    try:
        if workdir is not None:
            workdir.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=workdir))
    except OSError as error:
        raise SetupError(f"cannot make a folder for the run: {error}") from error


@contextmanager
def run_folder(workdir: Path | None, alpha: Alpha, point: Array) -> Iterator[Path]:
    """A new, empty folder for one run. It is removed afterwards, unless the block raises ModelError."""
    _remove_leftovers(workdir)
    folder, keep = new_folder(workdir), False
    with _claim(folder):
        try:
            yield folder
        except ModelError as error:
            keep = True
            error.log = str(folder / LOG)
            raise failure(error, alpha, point) from error.__cause__
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _claim(folder: Path) -> Iterator[None]:
    import fcntl

    path = Path(f"{folder}{_CLAIM}")
    with ExitStack() as stack:
        with suppress(OSError):  # a file system without locks; the run can do without
            file = stack.enter_context(path.open("xb", buffering=0))
            stack.callback(path.unlink, missing_ok=True)
            fcntl.flock(file, fcntl.LOCK_EX)
            file.write(socket.gethostname().encode())
        yield


@cache
def _remove_leftovers(workdir: Path | None) -> None:
    """Those of runs that were killed along with their guards. Another machine's locks may not show here."""
    import fcntl

    for path in (workdir or Path(tempfile.gettempdir())).glob(f"{_PREFIX}*{_CLAIM}"):
        with suppress(OSError), path.open("r+b") as file:
            if file.read() == socket.gethostname().encode() and path.stat().st_uid == os.getuid():
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                path.unlink()  # which fails if its run has just ended, and may be keeping the folder
                shutil.rmtree(path.with_suffix(""), ignore_errors=True)


def run_program(
    arguments: Sequence[str],
    folder: Path,
    timeout: float | None,
    env: Mapping[str, str] | None = None,
    stdout: str = LOG,
    called: str = "the command",
    spent: float = 0.0,
) -> None:
    """Run a program in `folder`, its output going to the log there. ModelError unless it exits with 0.

    `env` is added to this process's environment. `stdout` names another file for standard output.
    Messages name the program as `called`. Earlier programs of the run have `spent` part of the `timeout`.
    """
    # Under srun these point to a descriptor that the program does not inherit, and its MPI would abort.
    inherited = {k: v for k, v in os.environ.items() if not (k.startswith("PMI_") and "PMI_FD" in os.environ)}
    with ExitStack() as stack:
        log = stack.enter_context((folder / LOG).open("ab"))
        output = log if stdout == LOG else stack.enter_context((folder / stdout).open("ab"))
        group = stack.enter_context(ProcessGroup(folder))
        try:
            process = subprocess.Popen(
                arguments,
                cwd=folder,
                env={**inherited, "PWD": str(folder), **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=log,
                process_group=group.id,
            )
        except OSError as error:
            kind = SetupError if Path(arguments[0]).is_absolute() else ModelError  # or the run was to make it
            raise kind(f"cannot start {arguments[0]}: {error.strerror}") from error
        try:
            finished = _wait(process, timeout and timeout - spent)
        finally:
            if process.poll() is None:
                group.send(signal.SIGTERM)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(GRACE_SECONDS)
                process.kill()
                process.wait()
    if not finished:
        raise ModelError(f"{called} passed its time limit of {timeout:g} s and was ended") from TimeoutError()
    if process.returncode < 0:
        raise ModelError(f"{called} was ended by a signal: {signal.strsignal(-process.returncode)}")
    if process.returncode > 0:
        raise ModelError(f"{called} exited with code {process.returncode}{last_words(folder / LOG, folder / stdout)}")


def _wait(process: subprocess.Popen[bytes], timeout: float | None) -> bool:
    """Wait for the process to end. False if the time ran out first."""
    start = time.monotonic()
    while process.poll() is None:
        elapsed = time.monotonic() - start
        if timeout is not None and elapsed > timeout:
            return False
        check_abandoned()
        # Polling adds at most 5 % to a measured time.
        time.sleep(min(0.001 + elapsed / 20, 0.1))
    return True


def last_words(*logs: Path) -> str:
    """The last lines of the first log that has any, worded to end a message."""
    for log in logs:
        with suppress(OSError), log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 2000))
            lines = [line.strip() for line in file.read().decode(errors="replace").splitlines() if line.strip()]
            if lines:
                return "; its log ends with " + ", ".join(repr(line[-200:]) for line in lines[-3:])
    return ""
