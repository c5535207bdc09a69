"""The files that a run finds in its folder: templates, filled in, and others as they are."""

import shutil
import stat
from collections.abc import Collection, Iterator, Mapping, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from adaptive_misc.aliases import Level
from adaptive_misc.code_hash import digest_file
from adaptive_misc.evaluation.adapters.marks import Marks
from adaptive_misc.evaluation.adapters.trial import Excerpt
from adaptive_misc.evaluation.parcel import here
from adaptive_misc.text import read_text

MAX_TEMPLATE_BYTES = 64 * 2**20
MAX_DECK_FILES = 10_000

_CLUTTER = (".git", ".snakemake", "__pycache__", ".DS_Store", ".*.sw?")


class Entry(NamedTuple):
    """A file or folder, with its path in the run's folder. `text` is None unless it has marks to fill in."""

    name: Path
    source: Path
    text: str | None


class Deck:
    """It reads its files anew for each run. `results` are the names that the solver must write itself."""

    def __init__(
        self, templates: Sequence[Path], files: Sequence[Path], marks: Marks, results: Collection[Path]
    ) -> None:
        self._listed = [(path, True) for path in templates] + [(path, False) for path in files]
        self._marks, self._results = marks, results

    def entries(self) -> list[Entry]:
        found: dict[Path, Entry] = {}
        for original, is_template in self._listed:
            own_name, listed = Path(original.resolve().name if original.name == ".." else original.name), here(original)
            for source in walk(listed):
                name, is_listed = own_name / source.relative_to(listed), source == listed
                text = self._template(source, is_listed) if is_template and source.is_file() else None
                # A result left by a run by hand would be read as that of a solver which wrote none.
                if name in self._results and text is None and not is_listed:
                    continue
                earlier = found.setdefault(name, Entry(name, source, text))
                if earlier.source != source and not (source.is_dir() and earlier.source.is_dir()):
                    raise ValueError(f"{earlier.source} and {source} would both be {name} in the run's folder")
                if len(found) > MAX_DECK_FILES:
                    raise ValueError(f"templates and files hold more than {MAX_DECK_FILES:,} files, at {listed}")
        return sorted(found.values())

    def _template(self, source: Path, is_listed: bool) -> str | None:
        try:
            text = read_template(source)
        except _NotText:
            if is_listed:
                raise
            return None
        return text if is_listed or self._marks.found(text) or any(self._marks.expressions(text)) else None

    def digests(self) -> list[tuple[str, bool, str]]:
        return [
            (name.as_posix(), text is not None, digest_file(source) if source.is_file() else "")
            for name, source, text in self.entries()
        ]


class _NotText(ValueError):
    pass


def walk(path: Path) -> Iterator[Path]:
    """The file, or the folder and all in it but clutter."""
    yield path
    for inside in sorted(path.iterdir()) if path.is_dir() else ():
        if not any(fnmatch(inside.name, clutter) for clutter in _CLUTTER):
            if not (inside.is_file() or inside.is_dir()):
                raise ValueError(f"{inside} is a broken link, or neither a file nor a folder")
            yield from walk(inside)


def _check_size(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_TEMPLATE_BYTES:
        raise ValueError(
            f"{path} has {size / 2**20:.0f} MiB, and a template may have {MAX_TEMPLATE_BYTES >> 20}; "
            "move what has no marks, such as the mesh, to a file of its own, and list that in files"
        )


def read_template(path: Path) -> str:
    """The text, with "\\n" as its line end. Bytes that are not UTF-8 are kept, unless the file is UTF-16 or UTF-32."""
    _check_size(path)
    data = path.read_bytes()
    if b"\0" in data:
        try:
            return read_text(path)
        except ValueError as error:
            raise _NotText(f"{error}. If it has no marks, list it in files") from None
    text = data.decode(errors="surrogateescape").replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def write(entries: Sequence[Entry], folder: Path, marks: Marks, values: Mapping[str, Level]) -> None:
    for name, source, text in entries:
        target = folder / name
        (target if source.is_dir() else target.parent).mkdir(parents=True, exist_ok=True)
        if source.is_dir():
            continue
        if text is None:
            shutil.copyfile(source, target)  # not a link, through which a solver could change the original
        else:
            target.write_bytes(marks.fill(text, values).encode(errors="surrogateescape"))
        target.chmod(stat.S_IMODE(source.stat().st_mode) | stat.S_IWUSR)


def filled_lines(name: str, text: str, marks: Marks, values: Mapping[str, Level]) -> list[Excerpt]:
    """The lines that hold marks, as the solver gets them."""
    lines = enumerate(text.encode(errors="surrogateescape").decode(errors="replace").split("\n"), 1)
    return [Excerpt(name, number, marks.fill(line, values)) for number, line in lines if marks.found(line)]
