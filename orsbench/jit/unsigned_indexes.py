"""A compiler for code whose computed indexes are never negative.

numba lets any signed index count from the end, which is a third of the instructions in a policy.
"""

from typing import Any

from numba import types

from orsbench.jit.internals import ir, retyping_compiler


def _unsigned_indexes(node: Any, signature: Any) -> Any:
    indexing = isinstance(node, ir.SetItem) or getattr(node, "op", "") == "getitem"
    if not (indexing and signature and isinstance(signature.args[0], types.Array)):
        return signature
    array, index, *value = signature.args
    return signature.replace(args=(array, _unsigned(index), *value))


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


# `array[-1]` still works, but `array[rate, -1]` and `array[rate - 1]` at rate 0 do not.
UnsignedIndexCompiler = retyping_compiler(_unsigned_indexes)
