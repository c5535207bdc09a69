"""Flows that stopped short of convergence, which MULTI-F passes on without a word."""

import json
import math
import shutil
import tempfile
import uuid
import warnings
import weakref
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple


class Shortfall(NamedTuple):
    """The runs of one level that fell short. `orders` is their least, or NaN if one of them reported none."""

    alpha: tuple[int, int]
    runs: int
    orders: float
    aim: float

    def __str__(self) -> str:
        if math.isnan(self.orders):
            return f"MULTI-F does not say how far its flow converged at alpha = {self.alpha}"
        return (
            f"MULTI-F's flow did not converge at alpha = {self.alpha}: "
            f"its residual fell by {self.orders:.3g} orders, not {self.aim:g}"
        )


class Shortfalls:
    """Warns once for each level, and adds every shortfall to the file `record`, if there is one."""

    def __init__(self, record: Path | None) -> None:
        self._record = record
        # A folder for each level that was warned of, so that the model's copies in workers know of each other.
        self._warned = Path(tempfile.gettempdir(), f"adaptive-misc-warned-{uuid.uuid4().hex}")
        weakref.finalize(self, shutil.rmtree, self._warned, ignore_errors=True)

    def add(self, alpha: tuple[int, int], orders: float, aim: float) -> None:
        if self._record:
            self._record.parent.mkdir(parents=True, exist_ok=True)
            with self._record.open("a", encoding="utf-8") as file:
                file.write(json.dumps({"alpha": alpha, "orders": orders, "aim": aim}) + "\n")
        try:
            (self._warned / str(alpha)).mkdir(parents=True)
        except FileExistsError:
            return
        except OSError:  # with no temporary folder, too many warnings are better than none
            pass
        warnings.warn(f"{Shortfall(alpha, 1, orders, aim)}. The run is used; min_orders can refuse it", stacklevel=2)


def read_shortfalls(record: str | Path) -> list[Shortfall]:
    """What `Shortfalls` wrote, by level; nothing if there is no such file."""
    by_level = defaultdict(list)
    for line in Path(record).read_text(encoding="utf-8").splitlines() if Path(record).exists() else []:
        try:
            run = json.loads(line)
        except json.JSONDecodeError:  # cut off by a kill, before its run could be stored
            continue
        by_level[tuple(run["alpha"]), run["aim"]].append(run["orders"])
    return [
        Shortfall(alpha, len(orders), math.nan if any(map(math.isnan, orders)) else min(orders), aim)
        for (alpha, aim), orders in sorted(by_level.items())
    ]
