"""Time and memory to read one column of a file of 5 MB and of 50 MB, each in a process of its own."""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

from sections import table

from adaptive_misc.evaluation.adapters.reading import Reader
from adaptive_misc.files import read_points

MEGABYTES = (5, 50)
NUMBERS = "{0:9d} {1:14.6e} {2:14.6e} {1:14.6e} {2:14.6e}\n"
LABELLED = "{0:9d}      G  {1:14.6e}{2:14.6e} {1:14.6e}\n"
CURVE = {"column": "b", "against": "step", "at": [10, 20]}
CASES = {
    "Last row": (NUMBERS, {"column": "b"}),
    "Last row, with labels": (LABELLED, {"column": 4}),
    "Curve": (NUMBERS, CURVE),
    "Curve, two short columns": ("{0},{1:.4f}\n", {"column": 2, "against": 1, "at": [10, 20]}),
    "Pattern": (NUMBERS, {"pattern": r"^ +20 +(\S+)"}),
    "Point file": (NUMBERS, None),
}


def write(path: Path, row: str, megabytes: int) -> None:
    with path.open("w") as file:
        size, step = file.write("step a b c d\n"), 0
        while size < megabytes * 1e6:
            size, step = size + file.write(row.format(step, step / 7 % 10, -step / 3)), step + 1


def measure(path: Path, rule: dict[str, object] | None) -> tuple[float, float]:
    """CPU seconds, and the MB added to those of the imports."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    if rule is None:
        read_points(path, ["b"])
    else:
        Reader(["y"], {"y": {"file": path.name} | rule}, None).read(path.parent)
    return time.process_time() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / 1e6


def main() -> None:
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        for name, (row, rule) in CASES.items():
            results = []
            for megabytes in MEGABYTES:
                write(path := Path(folder, "out"), row, megabytes)
                results.append(pool.apply(measure, (path, rule)))
            (small, _), (large, memory) = results
            rows.append([name, f"{large:.1f}", f"{large / small:.1f}", f"{memory:.0f}"])
    print(table(["Reading", "CPU seconds for 50 MB", "Over those for 5 MB", "MB beyond the imports"], rows))


if __name__ == "__main__":
    main()
