"""Running models: external commands, UM-Bridge servers, functions in files, and pools of workers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from adaptive_misc.evaluation.command import CommandModel
    from adaptive_misc.evaluation.executors import dask_pool, local_pool
    from adaptive_misc.evaluation.function import FunctionModel
    from adaptive_misc.evaluation.sampling import run_model
    from adaptive_misc.evaluation.umbridge import UMBridgeModel

__all__ = ["CommandModel", "FunctionModel", "UMBridgeModel", "dask_pool", "local_pool", "run_model"]

_MODULES = {
    "CommandModel": "command",
    "FunctionModel": "function",
    "UMBridgeModel": "umbridge",
    "dask_pool": "executors",
    "local_pool": "executors",
    "run_model": "sampling",
}


def __getattr__(name: str) -> Any:
    # Imported on demand, so that a build pays only for what it uses.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
