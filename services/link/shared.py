"""Words in memory that Linux writes too, for kernels only. Their order matters on processors such as Arm's."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic


def _loader(kind: Any) -> Any:
    def load(_typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            pointer = builder.inttoptr(arguments[0], context.get_data_type(kind).as_pointer())
            return builder.zext(builder.load_atomic(pointer, "acquire", kind.bitwidth // 8), arguments[0].type)

        return types.int64(types.int64), generate

    return intrinsic(load)


def _store(_typing: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = context.get_data_type(types.uint32)
        pointer = builder.inttoptr(arguments[0], word.as_pointer())
        builder.store_atomic(builder.trunc(arguments[1], word), pointer, "release", 4)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), generate


acquire_16: Callable[[int], int] = _loader(types.uint16)
acquire_32: Callable[[int], int] = _loader(types.uint32)
release_32: Callable[[int, int], None] = intrinsic(_store)
