"""Compile a function with numba, and keep the result wherever that is possible."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numba

_njit = partial(numba.njit, fastmath={"contract"}, error_model="numpy", no_cfunc_wrapper=True)


def compiled[Function: Callable[..., object]](function: Function) -> Function:
    """Use as a decorator. Where neither the installation nor the home can be written, each process compiles."""
    try:
        return cast(Function, _njit(function, nogil=True, cache=True))
    except RuntimeError:  # numba found no folder for its cache
        return cast(Function, _njit(function, nogil=True))


def compiled_helper[Function: Callable[..., object]](function: Function) -> Function:
    """For a function that only compiled code may call. It is compiled in half the time, and kept with its caller."""
    return cast(Function, _njit(function, no_cpython_wrapper=True, _nrt=False))
