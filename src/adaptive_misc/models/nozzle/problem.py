"""What both nozzle backends share: outputs, levels, the cost table and the default input files."""

from collections.abc import Sequence
from numbers import Integral

from adaptive_misc.aliases import Alpha
from adaptive_misc.resources import project_root

OUTPUTS = ("mass", "thrust", "load_layer_temperature_ratio", "thermal_layer_failure")

# The input that the paper finds behind over 90 % of each output's variance.
DOMINANT_INPUTS = dict(
    zip(
        OUTPUTS,
        ("cmc_density", "inlet_stagnation_pressure", "heat_transfer_coefficient", "cmc_failure_strain"),
        strict=True,
    )
)

# alpha = (flow mesh, structural mesh), coarse to fine.
LEVELS = (range(3), range(5))

# The paper's Table 1, not our measurement: seconds on 4 CPUs for one run of MULTI-F, [alpha1][alpha2].
PUBLISHED_SECONDS = (
    (36.3, 39.3, 44.2, 61.5, 131.2),
    (88.5, 90.5, 95.7, 113.1, 184.2),
    (293.6, 297.4, 300.0, 317.5, 384.5),
)

DEFAULT_VARIABLES = project_root() / "config" / "nozzle" / "variables.csv"
DEFAULT_GEOMETRY = project_root() / "config" / "nozzle" / "geometry.json"


def check_alpha(alpha: Alpha) -> tuple[int, int]:
    """`alpha` as two plain integers, or a ValueError if it names no nozzle model."""
    values = list(alpha) if isinstance(alpha, Sequence) or getattr(alpha, "ndim", 0) == 1 else []
    if len(values) != len(LEVELS) or not all(map(is_level, values, LEVELS)):
        raise ValueError(
            f"alpha must be two integers (flow mesh 0 to {LEVELS[0][-1]}, "
            f"structural mesh 0 to {LEVELS[1][-1]}), not {alpha!r}"
        )
    return int(values[0]), int(values[1])


def is_level(value: object, levels: range) -> bool:
    """Whether `value` is an integer in `levels`."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) in levels


def published_cost(alpha: Alpha) -> float:
    """The paper's cost of one run at `alpha`, relative to the finest model, (2, 4)."""
    flow_level, structure_level = check_alpha(alpha)
    return PUBLISHED_SECONDS[flow_level][structure_level] / PUBLISHED_SECONDS[-1][-1]
