"""The surrogate, runs and page of a build that has not ended."""

import json
import logging
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from adaptive_misc import Refinement

FOLDER = "so-far"
FIRST_AFTER = 10.0  # seconds; a build that ends sooner has no use for it
LONGEST_PAUSE = 60.0
TIME_SHARE = 0.1


class StateSoFar:
    """A build's callback. The page is drawn by another process, so that no worker waits for it.

    `page` is the step that draws it, as `jobs.describe` gives it. `write_runs` takes a refinement and a path.
    """

    def __init__(self, results: Path, page: str, write_runs: Callable[[Refinement, Path], None]) -> None:
        self.refinement: Refinement | None = None
        self._folder, self._page, self._write_runs = results / FOLDER, page, write_runs
        self._due = time.monotonic() + FIRST_AFTER
        self._drawing: subprocess.Popen[bytes] | None = None
        self._began = time.monotonic()
        self.remove()

    def __call__(self, refinement: Refinement) -> None:
        self.refinement = refinement
        if time.monotonic() >= self._due and (self._drawing is None or self._drawing.poll() is not None):
            self.save()

    def save(self) -> None:
        if self.refinement is None:
            return
        start, is_first = time.monotonic(), self._drawing is None
        self.wait()
        files = {"surrogate": str(self._folder / "model.surrogate"), "html": str(self._folder / "index.html")}
        try:
            self.refinement.surrogate().save(files["surrogate"])
            self._write_runs(self.refinement, self._folder / "runs.csv")
        except (OSError, ValueError) as error:  # no reason to end a build
            self._due = start + LONGEST_PAUSE
            return logging.getLogger(__name__).warning("the state so far could not be saved: %s", error)
        job = [self._page, json.dumps(files), "1", str(self._folder / "page.log"), "fresh"]
        self._drawing = subprocess.Popen(
            [sys.executable, "-P", "-m", "adaptive_misc.pipeline", *job], stderr=subprocess.DEVNULL
        )
        if is_first:
            print(f"\nThe state so far is kept in {files['html']}", file=sys.stderr)
        # A page takes some seconds, so pages come further apart as a build goes on, up to one a minute.
        now = time.monotonic()
        self._due = now + max((now - start) / TIME_SHARE, min(now - self._began, LONGEST_PAUSE))

    def wait(self) -> None:
        if self._drawing:
            self._drawing.wait()

    def remove(self) -> None:
        if self._drawing:
            self._drawing.kill()
        self.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
