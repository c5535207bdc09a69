"""The paper's nozzle, run by an installation of MULTI-F."""

import math
import os
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.code_hash import digest, digest_file
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.adapters.time_limit import HasTimeout
from adaptive_misc.evaluation.arguments import check_count, check_points, check_timeout
from adaptive_misc.evaluation.process import LOG, run_folder, run_program
from adaptive_misc.files import read_table, read_variables
from adaptive_misc.models.nozzle.multif import files, installation
from adaptive_misc.models.nozzle.multif.shortfalls import Shortfalls
from adaptive_misc.models.nozzle.problem import DEFAULT_VARIABLES, LEVELS, OUTPUTS, check_alpha, published_cost

type PathLike = str | os.PathLike[str]

_SOURCE_SUFFIXES = {".py", ".c", ".cpp", ".h", ".hpp"}


class MultiF(HasTimeout):
    """model(alpha, z) for the MULTI-F installation in `root`, branch master or develop.

    python: the Python 2 that MULTI-F was built for.
    variables: a variable table; by default the paper's. Inputs that it leaves out keep the example's values.
    structural_levels: MULTI-F's structural fidelity, from 0 to 1, for each of the five values of alpha2.
    cores: for SU2, in each run.
    timeout: seconds after which a run is ended.
    workdir: where the runs' folders are made; by default the temporary folder. A failed run's is kept.
    min_orders: if given, a run fails unless the flow's residual fell by this many orders. A run that stands although it
        fell short of MULTI-F's own aim gives a warning, once for each level.
    shortfalls: a file to which a line is added for each such run.
    """

    outputs = OUTPUTS
    pointwise = True

    def __init__(
        self,
        root: PathLike,
        python: PathLike = "python2",
        *,
        variables: PathLike | None = None,
        structural_levels: Sequence[float] = (0.01, 0.2, 0.4, 0.6, 0.8),
        cores: int = 1,
        timeout: float | None = 7200.0,
        workdir: PathLike | None = None,
        min_orders: float | None = None,
        shortfalls: PathLike | None = None,
    ) -> None:
        self.root = Path(root).expanduser().absolute()
        self._python = str(Path(python).expanduser().absolute()) if "/" in str(python) else str(python)
        table = DEFAULT_VARIABLES if variables is None else variables
        self.variables = read_variables(table)
        self._slots = _slots_of(table)
        self._structural_levels = _check_structural_levels(structural_levels)
        self._cores = check_count("cores", cores)
        self._timeout = check_timeout(timeout)
        self._workdir = None if workdir is None else Path(workdir).expanduser().absolute()
        if min_orders is not None and not (isinstance(min_orders, Real) and min_orders > 0):
            raise ValueError(f"min_orders must be a number above zero or None, not {min_orders!r}")
        self._min_orders = None if min_orders is None else float(min_orders)
        self._shortfalls = Shortfalls(None if shortfalls is None else Path(shortfalls).expanduser().absolute())

    def cost(self, alpha: Alpha) -> float:
        """The paper's cost of one run, relative to the finest model."""
        return published_cost(alpha)

    def check(self) -> None:
        """Raise a ValueError that lists all that the installation lacks."""
        if lacking := installation.lacking(self.root, self._python, self._slots, self._cores):
            raise ValueError("\n- ".join([f"MULTI-F in {self.root} cannot run:", *lacking]))

    @cached_property
    def _example(self) -> files.Example:
        self.check()
        return files.read_example(self.root)

    @property
    def fingerprint(self) -> str:
        """A digest of MULTI-F's source and of all that a run is given. SU2 and AERO-S are not in it."""
        example = self._example
        settings = sorted(item for item in example.settings.items() if item[0] != "SU2_RUN")
        sources = [f for f in sorted((self.root / "multif").rglob("*")) if f.suffix in _SOURCE_SUFFIXES]
        return digest(
            [digest_file(file) for file in (self.root / "runModel.py", *sources) if file.is_file()],
            (settings, example.values, self._slots, self._structural_levels, self._min_orders),
        )

    def doubt(self, points: Array) -> str | None:
        """What may be wrong with runs from a store of version 1."""
        if self._min_orders is not None:
            return None
        return "Whether their flows converged was not checked; on the fine mesh (alpha1 = 2) it may well not have"

    def __call__(self, alpha: Alpha, z: ArrayLike) -> Array:
        """The four outputs, shape (n, 4), at the points z, shape (n, d), in the order of `variables`."""
        levels, points = check_alpha(alpha), check_points(z, len(self._slots))
        return np.array([self._run(levels, point) for point in points]).reshape(len(points), len(OUTPUTS))

    def _run(self, alpha: tuple[int, int], point: Array) -> list[float]:
        example = self._example
        level = alpha[0] * len(LEVELS[1]) + alpha[1]
        script = str(self.root / "runModel.py")
        command = [self._python, script, "-f", files.CONFIG, "-l", str(level), "-c", str(self._cores)]
        config = example.config(self._structural_levels)
        inputs = example.input(dict(zip(self._slots, point.tolist(), strict=True)))
        with run_folder(self._workdir, alpha, point) as folder:
            (folder / files.CONFIG).write_text(config, encoding="utf-8")
            (folder / files.INPUT).write_text(inputs, encoding="utf-8")
            run_program(command, folder, self._timeout, installation.environment())
            results, log = folder / files.RESULTS, (folder / LOG).read_text(errors="replace")
            values, orders = files.read_run(results, log), files.read_orders(results, log)
            if self._min_orders is not None and math.isnan(orders):
                raise ModelError(f"MULTI-F gives no {files.RESIDUAL}, so min_orders cannot be checked")
            if self._min_orders is not None and orders < self._min_orders:
                raise ModelError(f"the flow converged by {orders:g} orders, not {self._min_orders:g}")
        if not orders >= example.aimed_orders:
            self._shortfalls.add(alpha, orders, example.aimed_orders)
        return values


def _slots_of(path: PathLike) -> tuple[str, ...]:
    """MULTI-F's name for each variable: from the column multif_name, or else from the paper's table."""
    paper = read_table(DEFAULT_VARIABLES, required=["name", "multif_name"])
    usual = dict(zip(paper.text("name"), paper.text("multif_name"), strict=True))
    table = read_table(path, required=["name"], optional=["multif_name"])
    given = table.text("multif_name") if "multif_name" in table else [""] * len(table)
    slots: list[str] = []
    for index, name in enumerate(table.text("name")):
        slot = given[index] or usual.get(name)
        if slot is None:
            raise table.error(index, f"{name!r} is none of the nozzle's inputs, and has no multif_name")
        if slot in slots:
            raise table.error(index, f"a second variable sets {slot}")
        slots.append(slot)
    return tuple(slots)


def _check_structural_levels(levels: Sequence[float]) -> tuple[float, ...]:
    try:
        values = tuple(map(float, levels))
    except (TypeError, ValueError):
        values = ()
    rising = all(a < b for a, b in pairwise(values))
    if len(values) != len(LEVELS[1]) or not (rising and values[0] >= 0 and values[-1] <= 1):
        raise ValueError(f"structural_levels must be {len(LEVELS[1])} rising numbers from 0 to 1, not {levels!r}")
    return values
