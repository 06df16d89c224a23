"""Copies of a user's functions as they are now.

numba compiles a function once, with the constants that it sees then. A copy compiles afresh, so a
constant that was changed since, as in a notebook, takes effect. Copies belong to this module, so
their machine code loads from the cache when the user's module is no longer imported.
"""

from types import CellType, FunctionType, ModuleType
from typing import Any

from orsbench.jit.fingerprint import code_objects
from orsbench.jit.internals import with_function
from orsbench.jit.kernel import register_helper
from orsbench.jit.provenance import foreign_extensions, is_native, is_users


class Freezer:
    """`digest` keeps apart the symbols of functions that share a name."""

    def __init__(self, digest: str) -> None:
        self._digest, self._extended = digest, foreign_extensions()
        self._copies: dict[Any, Any] = {}

    def function(self, function: FunctionType) -> FunctionType:
        if function in self._copies:
            return self._copies[function]
        names = tuple(name for code in code_objects(function.__code__) for name in code.co_names)
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, {"__name__": __name__}, None, None, cells)
        copy.__defaults__, copy.__kwdefaults__ = function.__defaults__, function.__kwdefaults__
        copy.__qualname__ = f"{function.__qualname__}_{self._digest[:12]}_{len(self._copies)}"
        self._copies[function] = copy
        for name in sorted(set(names) & set(function.__globals__) - {"__name__"}):
            copy.__globals__[name] = self._value(function.__globals__[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._value(original.cell_contents, names)
        return copy

    def _value(self, value: Any, names: tuple[str, ...]) -> Any:
        if isinstance(value, ModuleType) and not is_native(value):
            if (value, names) not in self._copies:
                self._copies[value, names] = copy = ModuleType(value.__name__)
                for name in sorted(set(names) & set(vars(value))):
                    setattr(copy, name, self._value(vars(value)[name], names))
            return self._copies[value, names]
        if hasattr(value, "targetoptions") and hasattr(value, "py_func"):
            if value not in self._copies:
                self._copies[value] = value  # for a function that calls itself
                function = self.function(value.py_func)
                self._copies[value] = with_function(value, function)
            return self._copies[value]
        if not isinstance(value, FunctionType) or is_native(value) or value in self._extended:
            return value
        helper = self.function(value) if is_users(value) else value
        register_helper(helper, checked=is_users(value))
        return helper
