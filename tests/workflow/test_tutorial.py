"""docs/tutorial.md, followed in an empty folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?:Save this as `(\S+)`:\n\n)?^```(\w+).*?\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def without_numbers(line):
    return re.sub(r"\s+", " ", re.sub(r"\d[\d.e+-]*|/\S*/", "#", line)).strip()


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_tutorial_gives_what_it_shows(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for name, language, text in BLOCKS:
        if name:
            (tmp_path / name).write_text(text)
        elif language == "text":
            shown = {without_numbers(line) for line in text.splitlines()} - {"..."}
            assert shown <= set(map(without_numbers, printed.splitlines()))
            for probability in re.findall(r"^P\(.*\) = (\S+),", text, re.MULTILINE):
                assert float(re.search(r"^P\(.*\) = (\S+),", printed, re.MULTILINE)[1]) == pytest.approx(
                    float(probability), rel=0.01
                )
        else:
            command = ["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr[-3000:]
            printed = done.stdout
    assert printed.startswith("0.0008005")
    assert 'class="note"' not in (tmp_path / "results/studies/timer/index.html").read_text()
