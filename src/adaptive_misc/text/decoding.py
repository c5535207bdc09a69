"""The one place where bytes become text."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook",
    b"\x1f\x8b": "compressed with gzip",
}
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_PIECE = 2**18  # characters


def read_text(path: str | os.PathLike[str], max_bytes: int | None = None) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with "\\n" as its line end."""
    with Path(path).expanduser().open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # zero for a pipe
        data = file.read() if max_bytes is None else file.read((size <= max_bytes) * max_bytes + 1)
    if max_bytes is not None and max(size, len(data)) > max_bytes:
        raise ValueError(f"{path}: the file is larger than the limit of {max_bytes:,} bytes")
    _check_kind(path, data)
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path}, line {line}: not UTF-8, UTF-16 or Windows-1252 text, or cut off; save it as UTF-8"
        ) from None
    return _tidy(_without_zeros(path, text))


def read_lines(path: Path, max_bytes: int) -> Iterator[str]:
    """The lines of the same text, with their ends. A large file is never in memory as a whole."""
    file = path.expanduser()
    if not 16 * _PIECE < file.stat().st_size <= max_bytes:
        yield from io.StringIO(read_text(path, max_bytes))
        return
    with file.open("rb") as start:
        _check_kind(path, start.read(8))
    for piece in stream_text(file):
        yield from io.StringIO(_without_zeros(path, piece))


def _check_kind(path: object, data: bytes) -> None:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"{path}: this file is {kind}; save it as plain text, such as CSV")


def _without_zeros(path: object, text: str) -> str:
    if "\0" in text:
        raise ValueError(f"{path}: this is not a text file (it holds zero bytes)")
    return text


def stream_text(path: Path) -> Iterator[str]:
    """A text in pieces of whole lines. Nothing is refused, since solvers print stray bytes among their lines."""
    with path.open("rb") as file:
        encoding = _shown_encoding(file.read(4096))
    with path.open(
        encoding=encoding or "utf-8", errors="replace" if encoding else "surrogateescape", newline=""
    ) as file:
        while piece := file.read(_PIECE) + file.readline():
            yield _tidy(piece if piece.isascii() else _STRAY_BYTES.sub(_as_windows_1252, piece))


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _tidy(text: str) -> str:
    # Joining files leaves byte-order marks inside, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _shown_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each ASCII character.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes) -> str:
    if encoding := _shown_encoding(data[:4096]):
        return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")
