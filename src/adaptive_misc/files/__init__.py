"""Reading files as people save them, and writing files so that a crash leaves no half of one."""

from adaptive_misc.atomic import atomic_write
from adaptive_misc.files.correlation import read_correlation
from adaptive_misc.files.distributions import make_distribution
from adaptive_misc.files.measurements import read_measurements
from adaptive_misc.files.runs import Runs, read_runs, write_runs
from adaptive_misc.files.table import Table, read_points, read_table
from adaptive_misc.files.variables import read_variables
from adaptive_misc.text import read_text

__all__ = [
    "Runs",
    "Table",
    "atomic_write",
    "make_distribution",
    "read_correlation",
    "read_measurements",
    "read_points",
    "read_runs",
    "read_table",
    "read_text",
    "read_variables",
    "write_runs",
]
