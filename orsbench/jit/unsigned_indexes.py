"""A compiler for code whose computed indexes are never negative.

numba lets any signed index count from the end, which is a third of the instructions in a policy.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonTypeInference


@register_pass(mutates_CFG=False, analysis_only=False)
class _MakeIndexesUnsigned(FunctionPass):
    _name = "orsbench_unsigned_indexes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            indexing = isinstance(node, ir.SetItem) or getattr(node, "op", "") == "getitem"
            if indexing and signature and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


class UnsignedIndexCompiler(CompilerBase):
    """`array[-1]` still works, but `array[rate, -1]` and `array[rate - 1]` at rate 0 do not."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_MakeIndexesUnsigned, NopythonTypeInference)
        pipeline.finalize()
        return [pipeline]
