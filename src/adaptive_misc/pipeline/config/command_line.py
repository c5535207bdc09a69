"""Snakemake opens a `--configfile` as UTF-8 before it reads the workflow, so the default profile calls this."""

import argparse
import shlex
import sys
from contextlib import suppress
from pathlib import Path


def refuse_other_encodings() -> None:
    """End with the way that works, in place of Snakemake's traceback."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", default=[])
    for path in parser.parse_known_args()[0].configfile:
        with suppress(OSError):
            data = Path(path).read_bytes()
            if b"\0" in data or data.decode(errors="ignore").encode() != data:
                sys.exit(
                    f"Error: {path} is not UTF-8 text, which is all that Snakemake's --configfile reads. "
                    f"Save it as UTF-8, or name it by --config settings={shlex.quote(path)}"
                )
