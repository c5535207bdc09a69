"""Runs that a server still works on, though they have timed out here. Each process of this machine sees them."""

import fcntl
import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from adaptive_misc.code_hash import digest


class Backlog:
    """Each run is a locked file, so that it is forgotten when the process that waits for it ends."""

    def __init__(self, url: str) -> None:
        self._folder = Path(tempfile.gettempdir(), f"adaptive-misc-server-{digest(os.getuid(), url)}")

    def add(self) -> Callable[[], None]:
        """Note a run. Returns what to call when the server has finished it."""
        self._folder.mkdir(mode=0o700, exist_ok=True)
        path = self._folder / secrets.token_hex(8)
        file = path.open("xb")
        fcntl.flock(file, fcntl.LOCK_EX)

        def finished() -> None:
            path.unlink(missing_ok=True)
            file.close()

        return finished

    def __len__(self) -> int:
        count = 0
        for path in self._folder.glob("*"):
            with suppress(FileNotFoundError), path.open("rb") as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                except BlockingIOError:
                    count += 1
        return count

    def forget(self) -> None:
        for path in self._folder.glob("*"):
            path.unlink(missing_ok=True)
