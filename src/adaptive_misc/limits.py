"""Sizes past which the library refuses at once, rather than exhaust the machine. docs/library.md lists them."""

MAX_VARIABLES = 1_000
MAX_POINTS_IN_STEP = 1_000_000
MAX_EVALUATIONS = 2_000_000  # in one build; this also ends a build whose `tol` cannot be reached
MAX_FILE_BYTES = 2 * 1024**3  # of a surrogate file, unpacked

# Nodes along one variable. A direction that reaches its limit is not refined further.
MAX_NODES = 65  # weighted Leja
MAX_UNIFORM_NODES = 2049  # Clenshaw-Curtis, doubling
MAX_GRADUAL_NODES = 257  # Clenshaw-Curtis, a few at a time
