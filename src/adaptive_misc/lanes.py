"""For compiled code: LANES floats that stay in the processor's vector registers.

Numba turns loops over arrays into vector instructions, but keeps no sum in registers from one loop to the next.
The functions here exist only inside a `compiled` function, and check no bounds. Each takes the types of its
arguments, and returns its signature and what writes its instructions. They use Numba's internals, so pyproject.toml
allows only the versions of it that have been tried.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

LANES = 32

type _Definition = tuple[Signature, Callable[[BaseContext, ir.IRBuilder, Signature, list[ir.Value]], ir.Value]]


class _LanesType(types.Type):
    pass


_TYPE, _VECTOR = _LanesType("lanes"), ir.VectorType(ir.DoubleType(), LANES)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _intrinsic(plain: Callable[..., object]) -> Callable[[Callable[..., _Definition]], Callable[..., ir.Value]]:
    """To a caller it takes values, not the types that its definition sees. `plain` serves where nothing is compiled."""
    return lambda definition: cast(
        Callable[..., ir.Value], plain if vars(config)["DISABLE_JIT"] else intrinsic(definition)
    )


def _plain_store(array: np.ndarray, row: int, lanes: np.ndarray) -> np.ndarray:
    array[row] = lanes
    return lanes


def _address(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]) -> ir.Value:
    array, row = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1]
    return builder.bitcast(builder.gep(array.data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer())


@_intrinsic(lambda array, row: array[row].copy())
def load(_: Context, array: types.Array, row: types.Integer) -> _Definition:
    """A row of a contiguous array (n, LANES)."""
    return _TYPE(array, types.intp), lambda *given: given[1].load(_address(*given), align=8)


@_intrinsic(lambda array, column: array[:, column].copy())
def load_column(_: Context, array: types.Array, column: types.Integer) -> _Definition:
    """A column of a contiguous array (LANES, d)."""

    def write(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]) -> ir.Value:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address, width = builder.gep(array.data, [arguments[1]]), builder.extract_value(array.shape, 1)
        lanes = _VECTOR(None)
        for lane in range(LANES):
            lanes = builder.insert_element(lanes, builder.load(address), ir.IntType(32)(lane))
            address = builder.gep(address, [width])
        return lanes

    return _TYPE(array, types.intp), write


@_intrinsic(_plain_store)
def store(_: Context, array: types.Array, row: types.Integer, lanes: _LanesType) -> _Definition:
    """Write a row of a contiguous array (n, LANES). Returns what it wrote."""

    def write(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]) -> ir.Value:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return arguments[2]

    return _TYPE(array, types.intp, _TYPE), write


@_intrinsic(lambda value: np.full(LANES, value))
def filled(_: Context, value: types.Float) -> _Definition:
    """The same number in every lane."""

    def write(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]) -> ir.Value:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _TYPE(types.float64), write


@_intrinsic(lambda a, b, c: a * b + c)
def multiply_add(_: Context, a: _LanesType, b: _LanesType, c: _LanesType) -> _Definition:
    """a b + c."""

    def write(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]) -> ir.Value:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64"), arguments
        )

    return _TYPE(_TYPE, _TYPE, _TYPE), write
