"""How a rule calls a step: a function of this package, with its settings and its files as keyword arguments."""

import contextlib
import inspect
import json
import logging
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import Any, TextIO

from pydantic import BaseModel, JsonValue, validate_call

from adaptive_misc.code_hash import code_hash
from adaptive_misc.errors import ModelError

# In every job, so that the numbers do not depend on --cores.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


def resolve(target: str) -> Callable[..., None]:
    """The function that "module:name" names."""
    module, _, name = target.partition(":")
    return getattr(import_module(module), name)


def describe(function: str, **settings: BaseModel | JsonValue) -> str:
    """A step as text for a rule's params. It changes when the settings do, or any code that the step uses."""
    function = f"adaptive_misc.{function}"
    code = code_hash(function.partition(":")[0], kept=Path(".snakemake", "code"))
    call = {"function": function, "settings": settings, "code": code}
    return json.dumps(call, default=lambda section: section.model_dump(mode="json", exclude_unset=True))


class _Tee:
    """Sends progress and errors both to the terminal and to the log."""

    def __init__(self, *streams: TextIO) -> None:
        self._streams = streams

    def write(self, text: str) -> None:
        for stream in self._streams:
            stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._streams[0], name)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Snakemake and Slurm end a job with SIGTERM: unwind as for Ctrl-C, once, so that workers end too."""
    signal.signal(signal.SIGTERM, lambda *_: None)
    raise KeyboardInterrupt


def run(step: str, files: str, threads: str, log: str) -> int:
    """Run a step from `describe`, with `files` as JSON. Its annotations give the settings their types back."""
    call = json.loads(step)
    signal.signal(signal.SIGTERM, _interrupt)
    terminal = logging.StreamHandler(sys.stderr)
    terminal.setLevel(logging.WARNING)
    terminal.setFormatter(logging.Formatter("Warning: %(message)s"))
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"  # not the line of ours that raised it
    with (
        Path(log).open("w", encoding="utf-8", buffering=1) as file,
        contextlib.redirect_stderr(_Tee(sys.stderr, file)),  # type: ignore[type-var]
    ):
        logging.basicConfig(stream=file, format="%(asctime)s %(message)s")
        logger = logging.getLogger("adaptive_misc")
        logger.setLevel(logging.INFO)
        logger.addHandler(terminal)
        logger.info("%s %s", step, files)
        try:
            function = resolve(call["function"])
            cores = {"threads": threads} if "threads" in inspect.signature(function).parameters else {}
            validate_call(function)(**call["settings"], **json.loads(files), **cores)
        except (ModelError, ValueError, OSError, KeyboardInterrupt) as error:
            traceback.print_exc(file=file)
            print(f"\nError: {str(error) or 'interrupted'}\n", file=sys.stderr)
            return 1
        except Exception:
            traceback.print_exc()
            return 1
        logger.info("Done in %.1f s of CPU time", time.process_time())
    return 0
