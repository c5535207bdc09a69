"""Runs that a server still works on, though they have timed out here. Each process of this machine sees them."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from adaptive_misc.code_hash import digest

try:
    import fcntl
except ImportError:
    fcntl = None  # type: ignore[assignment]


def open_backlog(url: str) -> "_SharedBacklog | _OwnBacklog":
    return _SharedBacklog(url) if fcntl else _own.setdefault(url, _OwnBacklog())


class _OwnBacklog(set[str]):
    """Windows has no shared locks, so there each process knows only its own runs."""

    def note(self) -> Callable[[], None]:
        self.add(token := secrets.token_hex(8))
        return partial(self.discard, token)

    def forget(self) -> None:
        self.clear()


_own: dict[str, _OwnBacklog] = {}


class _SharedBacklog:
    """Each run is a locked file, so that it is forgotten when the process that waits for it ends."""

    def __init__(self, url: str) -> None:
        self._folder = Path(tempfile.gettempdir(), f"adaptive-misc-server-{digest(os.getuid(), url)}")

    def note(self) -> Callable[[], None]:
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
