"""Calling and reading through addresses, which is how the loop runs nodes that it was not compiled with."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _call(_typing: Any, function: Any, node: Any, signals: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        callee = builder.inttoptr(arguments[0], ir.FunctionType(ir.IntType(32), [pointer, pointer]).as_pointer())
        return builder.call(callee, [builder.inttoptr(arguments[1], pointer), builder.bitcast(arguments[2], pointer)])

    return types.int32(types.int64, types.int64, signals), generate


def _loader(kind: Any) -> Any:
    def load(_typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.load(builder.inttoptr(arguments[0], context.get_data_type(kind).as_pointer()))

        return kind(types.int64), generate

    return intrinsic(load)


call: Callable[[int, int, Any], int] = intrinsic(_call)
load_octet: Callable[[int], int] = _loader(types.uint8)
load_integer: Callable[[int], int] = _loader(types.int64)
load_float: Callable[[int], float] = _loader(types.float64)
