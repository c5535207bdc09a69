"""How a rule calls a step: a function of this package, with its settings and its files as keyword arguments."""

import contextlib
import json
import logging
import re
import signal
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

from adaptive_misc.errors import ModelError


def resolve(target: str) -> Any:
    """The object that "module:name" names."""
    module, _, name = target.partition(":")
    return getattr(import_module(module), name)


def describe(function: str, **settings: Any) -> str:
    """A step as text for a rule's params. It changes when the settings do, or any code that the step uses."""
    from adaptive_misc.code_hash import code_hash

    call = {"function": f"adaptive_misc.{function}", "settings": settings}
    modules = re.findall(r'"(adaptive_misc[\w.]*):\w+"', json.dumps(call))
    return json.dumps(call | {"code": code_hash(*modules)})


class _Tee:
    """Sends progress and errors both to the terminal and to the log."""

    def __init__(self, *streams: TextIO) -> None:
        self._streams = streams

    def write(self, text: str) -> None:
        for stream in self._streams:
            stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._streams[0], name)


def run(step: str, files: str, log: str) -> int:
    """Run a step from `describe`, with `files` as JSON. Returns the exit code."""
    call = json.loads(step)
    # Snakemake and Slurm end a job with SIGTERM: unwind as for Ctrl-C, so that workers end too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        Path(log).open("w", encoding="utf-8", buffering=1) as file,
        contextlib.redirect_stderr(_Tee(sys.stderr, file)),  # type: ignore[type-var]
    ):
        logging.basicConfig(stream=file, format="%(asctime)s %(message)s")
        logger = logging.getLogger("adaptive_misc")
        logger.setLevel(logging.INFO)
        logger.info("%s %s", step, files)
        try:
            resolve(call["function"])(**call["settings"], **json.loads(files))
        except (ModelError, ValueError, OSError, KeyboardInterrupt) as error:
            traceback.print_exc(file=file)
            print(f"\nError: {str(error) or 'interrupted'}\n", file=sys.stderr)
            return 1
        except Exception:
            traceback.print_exc()
            return 1
        logger.info("Done")
    return 0
