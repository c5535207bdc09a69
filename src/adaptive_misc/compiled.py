"""Compile a function with numba, and keep the result wherever that is possible."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_njit = partial(numba.njit, **_OPTIONS)


def compiled[Function: Callable[..., object]](function: Function) -> Function:
    """Use as a decorator. Where the result cannot be kept, each process compiles."""
    dispatcher = _njit(function, nogil=True)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        with suppress(RuntimeError, OSError):  # numba found no folder for its cache
            vars(dispatcher)["_cache"] = _Cache(function)
    return cast(Function, dispatcher)


def compiled_helper[Function: Callable[..., object]](function: Function) -> Function:
    """For a function that only compiled code may call. It is compiled in half the time, and kept with its caller."""
    return cast(Function, _njit(function, no_cpython_wrapper=True, _nrt=False))


class _Cache(FunctionCache):
    """Numba's own watches only a function's file, though what it uses from others is compiled into it. And a cache
    that is damaged, or has no room, would be an error."""

    def _index_key(self, sig: object, codegen: object) -> tuple[object, str]:
        parts = [repr(_OPTIONS), *_ingredients(self._py_func, set())]
        return super()._index_key(sig, codegen), hashlib.sha256("\n".join(parts).encode()).hexdigest()

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # The index is written first, and may now point to the machine code of an earlier version.
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()


def _ingredients(item: object, seen: set[int]) -> Iterator[str]:
    """The code of a function, and all the code and constants that it reaches by name outside NumPy and numba."""
    item = getattr(item, "__wrapped__", item)  # a compiled function, or an intrinsic
    if isinstance(item, FunctionType):
        if id(item) not in seen and item.__module__.partition(".")[0] not in ("numba", "numpy", "llvmlite"):
            seen.add(id(item))
            yield from _ingredients(item.__defaults__, seen)
            yield from _code(item.__code__, item.__globals__, seen)
    elif isinstance(item, tuple):
        yield from (part for each in item for part in _ingredients(each, seen))
    elif isinstance(item, np.ndarray | np.generic):
        yield f"{item.dtype} {item.tolist()}"
    elif isinstance(item, int | float | complex | str | bytes):
        yield repr(item)


def _code(code: CodeType, known: dict[str, object], seen: set[int]) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names}"
    for constant in code.co_consts:
        yield from _code(constant, known, seen) if isinstance(constant, CodeType) else _ingredients(constant, seen)
    for item in map(known.get, code.co_names):
        members = [vars(item).get(name) for name in code.co_names] if isinstance(item, ModuleType) else [item]
        yield from _ingredients(tuple(members), seen)
