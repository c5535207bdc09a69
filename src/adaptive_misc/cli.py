"""The command `adaptive-misc`. Everything else is plain `snakemake`."""

import argparse
import csv
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import adaptive_misc as am
from adaptive_misc.resources import project_root

WORKFLOW_PARTS = ("Snakefile", "workflow", "config", "profiles", "envs", "examples")


def init(folder: Path) -> None:
    """Write the workflow into a folder. If any of its files is there with other content, write nothing."""
    root = project_root()
    sources = [file for part in WORKFLOW_PARTS for file in [root / part, *sorted((root / part).rglob("*"))]]
    files = {
        folder / file.relative_to(root): file.read_bytes()
        for file in sources
        if file.is_file() and "__pycache__" not in file.parts
    }
    new = [path for path in files if not os.path.lexists(path)]
    in_the_way = {path for path in files.keys() - new if not path.is_file() or path.read_bytes() != files[path]}
    in_the_way |= {up for path in new for up in path.parents if os.path.lexists(up) and not up.is_dir()}
    if in_the_way:
        names = ", ".join(map(str, sorted(in_the_way)))
        raise ValueError(f"nothing was written, because these already exist and would be overwritten: {names}")
    for path in new:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(files[path])
    print(f"Wrote {len(new)} files. In {folder}, run: snakemake --cores 2")


def predict(surrogate_file: Path, points_file: Path, with_std: bool = False) -> None:
    """Print one row of predictions for each row of points. What speaks against them goes to standard error."""
    import numpy as np

    from adaptive_misc.files import read_points
    from adaptive_misc.files.spreadsheet import as_text

    surrogate = am.load(surrogate_file)
    fixed = {name: low for name, (low, high) in zip(surrogate.names, surrogate.bounds, strict=True) if low == high}
    points = read_points(points_file, surrogate.names, fixed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        found = surrogate.predict(points, return_std=True) if with_std else (surrogate(points),)
    for text in (*surrogate.warnings, *(each.message for each in caught)):
        where = getattr(text, "where", "")  # of points outside an input's range
        print(f"warning: {text}" + f" ({where})" * bool(where), file=sys.stderr)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(as_text(name + ending) for ending in ("", " std")[: len(found)] for name in surrogate.outputs)
    writer.writerows(np.hstack([each.reshape(len(points), len(surrogate.outputs)) for each in found]).tolist())


def _path(text: str) -> Path:
    """A shell leaves a quoted `~` as it is. Unlike Path's, this function passes on `~name` with no such user."""
    return Path(os.path.expanduser(text))  # noqa: PTH111


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="adaptive-misc", description="Adaptive multi-index collocation.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('adaptive-misc')}")
    commands = parser.add_subparsers(dest="command", required=True)
    command = commands.add_parser("init", help="write the Snakemake workflow into a folder; overwrites nothing")
    command.add_argument("folder", metavar="DIR", type=_path)
    command = commands.add_parser("predict", help="print a saved surrogate's predictions as CSV")
    command.add_argument("surrogate", metavar="SURROGATE", type=_path)
    command.add_argument("points", metavar="POINTS.csv", type=_path, help="a column for each input, by name")
    command.add_argument(
        "--std", action="store_true", help="add a column 'NAME std' for each output: its error's standard deviation"
    )
    given = parser.parse_args(arguments)
    try:
        if given.command == "init":
            init(given.folder)
        else:
            predict(given.surrogate, given.points, given.std)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`; without this Python complains again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        print(f"adaptive-misc: {error}", file=sys.stderr)
        return 1
    return 0
