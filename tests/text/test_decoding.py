import codecs
import subprocess
import sys

import pytest

from adaptive_misc.files import atomic_write, read_text

TEXT = "größe: 5 µm €\nnext: 2\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "utf-8-sig"),
        (b"", "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "utf-32"),
        (b"", "cp1252"),
    ],
)
def test_encodings_and_line_ends(tmp_path, mark, encoding, end):
    (tmp_path / "f").write_bytes(mark + TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04rest", "workbook"),
        (b"a long line of text\n\x81", "line 2: not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
        (b"a long line of text\0", "not a text file"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(ValueError, match=message):
        read_text(tmp_path / "f")


def test_atomic_write_replaces_only_at_the_end(tmp_path):
    path = tmp_path / "new" / "f"
    with atomic_write(path) as file:
        file.write(b"old")
        assert not path.exists()
    path.chmod(0o640)
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [(f, f.read_bytes()) for f in path.parent.iterdir()] == [(path, b"old")]

    (tmp_path / "link").symlink_to(path)
    with atomic_write(tmp_path / "link") as file:
        file.write(b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o640)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    with atomic_write("~/f") as file:
        file.write(b"text")
    assert (tmp_path / "home/f").read_text() == read_text("~/f") == "text"


def test_imports_stay_light():
    code = "import sys, adaptive_misc.files, adaptive_misc.evaluation.runner; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "dask", "distributed", "requests", "loky"} & set(loaded.split())
