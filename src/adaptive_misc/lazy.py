"""A package's public names, imported on first use, so that a process pays only for what it uses."""

import sys
from collections.abc import Callable
from importlib import import_module


def exports(package: str, /, **modules: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`. Each keyword maps a name to the submodule that defines it."""

    def attribute(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    return attribute, lambda: sorted({*vars(sys.modules[package]), *modules})
