import re
import subprocess
import sys

import pytest

from adaptive_misc.resources import PACKAGE
from adaptive_misc.surrogate.storage.packing import storable


def test_a_process_that_only_loads_knows_every_class_that_a_file_can_hold():
    texts = (path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    marked = {name for text in texts for name in re.findall(r"^@storable\n(?:@.*\n)*class (\w+)", text, re.MULTILINE)}
    code = (
        "from adaptive_misc import load; from adaptive_misc.surrogate.storage.packing import _CLASSES; print(*_CLASSES)"
    )
    known = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert marked
    assert not marked - set(known)


def test_two_classes_cannot_share_a_name_in_the_file():
    with pytest.raises(TypeError, match="already takes the name Basis"):
        storable(type("Basis", (), {}))
