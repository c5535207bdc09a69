"""A process that imports the libraries once, and forks for each job: most jobs take less time than their imports.

It lives as long as Snakemake, and listens on a socket in a folder that only this user can enter.
"""

import atexit
import gc
import json
import marshal
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from adaptive_misc.pipeline.jobs import ONE_THREAD, resolve, run
from adaptive_misc.pipeline.warm import ADDRESS_VARIABLE

# What a step imports only once it runs, by the module that gives it away. Not DOLFINx: MPI does not survive a fork.
LATE_IMPORTS = {
    "matplotlib": ("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "fontTools.subset"),
    "adaptive_misc.building": ("scipy.stats", "numba"),
    "adaptive_misc.models.advection_diffusion": ("basix.ufl", "ffcx.codegeneration.jit"),
}


def start() -> None:
    """Serve the jobs that this process starts from now on. Where that cannot be done, they import for themselves."""
    if sys.platform != "linux":  # macOS's system libraries do not survive a fork either
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="adaptive-misc-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := str(Path(folder, "jobs")))
        listener.listen(socket.SOMAXCONN)  # jobs wait here while the server imports
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | ONE_THREAD,
        )
        atexit.register(server.communicate)
        os.environ[ADDRESS_VARIABLE] = address


def _serve(listener: socket.socket) -> None:
    gc.disable()  # imports make no garbage, and a collection would copy the pages that forks share
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:  # stdin closes when Snakemake ends
        with listener.accept()[0] as connection, connection.makefile("rb") as request:
            streams = socket.recv_fds(connection, 1, 3)[1]
            arguments, environment = marshal.load(request)
            with suppress(Exception):  # the fork meets the same error, and reports it
                _load(json.loads(arguments[0])["function"])
            gc.freeze()
            if os.fork() == 0:
                listener.close()
                _run_job(connection, streams, arguments, environment)
            for stream in streams:
                os.close(stream)
        _reap()
    _reap()


def _load(function: str) -> None:
    resolve(function)
    for sign in LATE_IMPORTS.keys() & sys.modules.keys():
        for module in LATE_IMPORTS.pop(sign):
            import_module(module)
    if "numba" in sys.modules and "numba.np.arraymath" not in sys.modules:
        sys.modules["numba"].njit(lambda: 0)()  # it loads its compiler at the first call, also of a cached function


def _reap() -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _run_job(connection: socket.socket, streams: list[int], arguments: list[str], environment: dict[str, str]) -> None:
    """Take the place of the process that submitted the job, and never return."""

    finished = threading.Event()

    def end_with_submitter() -> None:
        with suppress(OSError):
            connection.recv(1)
        if not finished.is_set():
            os.kill(os.getpid(), signal.SIGTERM)

    try:
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
            os.close(stream)
        os.environ.clear()
        os.environ.update(environment)
        gc.set_threshold(20_000)  # drawing makes many objects, and few of them garbage
        gc.enable()
        connection.sendall(b".")
        threading.Thread(target=end_with_submitter, daemon=True).start()
        code = run(*arguments)
        finished.set()
        atexit._run_exitfuncs()
        sys.stdout.flush()
        connection.sendall(bytes([code]))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)  # taking the libraries down one by one would keep Snakemake waiting
