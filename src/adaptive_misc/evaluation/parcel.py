"""A model's files, on their way to workers that may share no folder with the build."""

import os
import stat
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path

from adaptive_misc.code_hash import digest, digest_file
from adaptive_misc.evaluation.calls import SetupError, worker_state

MAX_PARCEL_BYTES = 256 * 2**20

_roots: dict[str, Path | None] = {}  # where this process has each parcel's files; None if they are in their places
_unpacking = threading.Lock()


class Parcel:
    """The files and folders at the absolute `paths`. Past MAX_PARCEL_BYTES it has only their digests."""

    def __init__(self, paths: Iterable[Path]) -> None:
        listed = sorted({Path(os.path.normpath(path)) for path in paths})
        files = [path for path in listed if path.is_file()]
        self._folders = [path for path in listed if path.is_dir()]
        self._digests = {file: digest_file(file) for file in files}
        self._key = digest([(str(path), self._digests.get(path)) for path in listed])
        self._contents = None
        if sum(file.stat().st_size for file in files) <= MAX_PARCEL_BYTES:
            self._contents = {file: (file.read_bytes(), stat.S_IMODE(file.stat().st_mode)) for file in files}

    def places(self, scratch: str) -> dict[Path, Path]:
        """Where each path is on this machine, if not at its own. Copies go below `scratch`, in the same layout."""
        with _unpacking:
            if self._key not in _roots or not (_roots[self._key] or Path()).exists():
                _roots[self._key] = self._unpack(scratch)
        if (root := _roots[self._key]) is None:
            return {}
        return {path: root.joinpath(*path.parts[1:]) for path in (*self._folders, *self._digests)}

    def _unpack(self, scratch: str) -> Path | None:
        # A file of the same name may be another version, whose results would pass for this one's.
        missing = [path for path in self._folders if not os.path.isdir(path)]  # noqa: PTH112
        missing += [
            file for file, own in self._digests.items() if not os.access(file, os.R_OK) or digest_file(file) != own
        ]
        if not missing:
            return None
        if self._contents is None:
            raise SetupError(
                f"a worker lacks {missing[-1]}, or has another version of it. The model's files have more than "
                f"{MAX_PARCEL_BYTES >> 20} MiB, which are not sent: put them at the same paths on every machine"
            )
        try:
            root = Path(tempfile.mkdtemp(prefix="adaptive-misc-files-", dir=scratch))
            for folder in (*self._folders, *(file.parent for file in self._contents)):
                root.joinpath(*folder.parts[1:]).mkdir(parents=True, exist_ok=True)
            for file, (data, mode) in self._contents.items():
                (copy := root.joinpath(*file.parts[1:])).write_bytes(data)
                copy.chmod(mode)
        except OSError as error:
            raise SetupError(f"a worker cannot keep its copy of the model's files: {error}") from error
        return root


def here(path: Path) -> Path:
    """Where the present run finds one of its model's files or folders."""
    return worker_state.places.get(Path(os.path.normpath(path)), path) if worker_state.places else path
