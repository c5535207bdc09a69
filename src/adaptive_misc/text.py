"""The one place where bytes become text."""

import codecs
import os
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


def read_text(path: str | os.PathLike[str], max_bytes: int | None = None) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with "\\n" as its line end."""
    with Path(path).expanduser().open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # zero for a pipe
        data = file.read() if max_bytes is None else file.read((size <= max_bytes) * max_bytes + 1)
    if max_bytes is not None and max(size, len(data)) > max_bytes:
        raise ValueError(f"{path}: the file is larger than the limit of {max_bytes:,} bytes")
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"{path}: this file is {kind}; save it as plain text, such as CSV")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path}, line {line}: not UTF-8, UTF-16 or Windows-1252 text, or cut off; save it as UTF-8"
        ) from None
    if "\0" in text:
        raise ValueError(f"{path}: this is not a text file (it holds zero bytes)")
    # Joining files leaves byte-order marks inside, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows in the zero byte that goes with each ASCII character.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")
