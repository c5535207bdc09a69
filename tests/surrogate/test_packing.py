import re
import subprocess
import sys

from adaptive_misc.resources import PACKAGE


def test_a_process_that_only_loads_knows_every_class_that_a_file_can_hold():
    texts = (path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    storable = {name for text in texts for name in re.findall(r"^@storable\n(?:@.*\n)*class (\w+)", text, re.MULTILINE)}
    code = (
        "from adaptive_misc import load; from adaptive_misc.surrogate.storage.packing import _CLASSES; print(*_CLASSES)"
    )
    known = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert storable
    assert not storable - set(known)
