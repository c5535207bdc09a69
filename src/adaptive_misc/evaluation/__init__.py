"""Running models: external commands, UM-Bridge servers, functions in files, and pools of workers."""

from typing import TYPE_CHECKING

from adaptive_misc.lazy import exports

if TYPE_CHECKING:
    from adaptive_misc.evaluation.adapters.command import CommandModel
    from adaptive_misc.evaluation.adapters.function import FunctionModel
    from adaptive_misc.evaluation.adapters.umbridge import UMBridgeModel
    from adaptive_misc.evaluation.dask_cluster import dask_pool
    from adaptive_misc.evaluation.executors import local_pool
    from adaptive_misc.evaluation.runner import run_model

__all__ = ["CommandModel", "FunctionModel", "UMBridgeModel", "dask_pool", "local_pool", "run_model"]

__getattr__, __dir__ = exports(
    __name__,
    CommandModel="adapters.command",
    FunctionModel="adapters.function",
    UMBridgeModel="adapters.umbridge",
    dask_pool="dask_cluster",
    local_pool="executors",
    run_model="runner",
)
