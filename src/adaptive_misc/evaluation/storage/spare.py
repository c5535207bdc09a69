"""Disk space set aside beside a store, for the runs that finish after the disk has filled up.

Each open build has one such file and holds a lock on it. So the files also show who has the store open.
"""

import fcntl
import glob
import json
import os
import secrets
import socket
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

SPARE_BYTES = 256 * 1024

# A row of the table `runs`, with its model's row in place of the number and with bytes in hexadecimal.
# Before version 3 it ended with the seconds.
type SpareRun = tuple[Sequence[str], str, str, str | None, *tuple[str | float | None, ...]]


def _host() -> str:
    return socket.gethostname().replace("/", "_")


def _lock(file: BinaryIO) -> None:
    try:
        fcntl.flock(file, fcntl.LOCK_EX)
    except OSError as error:
        raise OSError(
            f"its file system offers no file locks ({error.strerror}), without which two builds could damage it. "
            "Keep the store on another one, such as your home folder or a local disk, or have this one mounted "
            "with locks (`flock` on Lustre)"
        ) from error


def _try_lock(file: BinaryIO) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class Spare:
    """This build's file. It is removed on closing unless it holds runs."""

    def __init__(self, store: Path) -> None:
        self._prefix = f"{store.name}-spare-"
        self.path = store.with_name(f"{self._prefix}{secrets.token_hex(4)}-{_host()}")
        # Locked before it gets its name, or another build could take it for a leftover.
        draft = self.path.with_name(f".{self.path.name}")
        self._file = draft.open("xb", buffering=0)
        self._used = False
        try:
            _lock(self._file)
            draft.replace(self.path)
            # Random bytes, since a file system that compresses would set nothing aside for zeros.
            filler = os.urandom(SPARE_BYTES)
            while filler:
                filler = filler[self._file.write(filler) :]
            self._file.seek(0)
        except BaseException:
            draft.unlink(missing_ok=True)
            self.close()
            raise

    def keep(self, record: SpareRun) -> None:
        """Write a record over the filler, which needs no new space."""
        text = json.dumps(record).encode()
        line = b"%08x %s\n" % (zlib.crc32(text), text)
        self._used = True
        while line:
            line = line[self._file.write(line) :]
        os.fsync(self._file.fileno())

    def close(self) -> None:
        if not self._used:
            self.path.unlink(missing_ok=True)
        self._file.close()

    def _others(self) -> Iterator[tuple[Path, BinaryIO]]:
        for path in self.path.parent.glob(f"{glob.escape(self._prefix)}{'[0-9a-f]' * 8}-*"):
            if path != self.path:
                with suppress(FileNotFoundError, PermissionError), path.open("r+b") as file:
                    yield path, file

    def other_hosts(self) -> set[str]:
        """The other machines on which a build has the store open."""
        hosts = {path.name[len(self._prefix) + 9 :] for path, file in self._others() if not _try_lock(file)}
        return hosts - {_host()}

    def leftovers(self) -> Iterator[list[SpareRun]]:
        """The records of each build that has ended. Its file goes once the caller has taken them."""
        for path, file in self._others():
            if _try_lock(file):
                records = []
                for line in file:
                    text = line[9:-1]
                    if line[:9] != b"%08x " % zlib.crc32(text):
                        break
                    records.append(json.loads(text))
                yield records
                path.unlink(missing_ok=True)
