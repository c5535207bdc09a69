import pytest

from adaptive_misc.evaluation.adapters.reading import Reader


@pytest.fixture
def read(tmp_path):
    """The values that a rule finds in a text."""

    def read(text, **rule):
        (tmp_path / "out").write_bytes(text.encode())
        return Reader(["T"], {"T": {"file": "out"} | rule}, None).read(tmp_path)

    return read
