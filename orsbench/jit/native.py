"""Copies the state of a `@compiled` object to where machine code can reach it."""

import ctypes
import inspect
from functools import cache
from typing import Any

import numpy as np
from numba import from_dtype, types

from orsbench.jit.internals import GENERATOR, GENERATOR_WORDS, Typed
from orsbench.jit.kernel import require_compiler
from orsbench.jit.marker import is_compiled
from orsbench.jit.object_type import Field, object_type
from orsbench.jit.provenance import is_users


class NativeObject(Typed):
    """A block of 64-bit words that a kernel takes in place of `instance`.

    Numbers are copied and arrays are shared. Nothing is reference-counted, which is what makes
    attribute access as cheap as in C, so this object keeps alive all that the block points to.

    A user's object is `checked`, and so is each part of it, since it may pass them a bad index.
    """

    def __init__(
        self, instance: Any, made: dict[int, "NativeObject"] | None = None, checked: bool = False
    ) -> None:
        require_compiler()
        self.checked = checked or is_users(type(instance))
        self._referents: list[object] = [instance]
        made = {} if made is None else made
        fields: list[Field] = []
        words: list[int] = []
        unusable: dict[str, str] = {}
        cls: type = type(instance)
        for name, value in (_class_values(cls) | vars(instance)).items():
            if name in _float_names(cls) and isinstance(value, int | np.integer):
                value = float(value)
            packed = self._pack(value, made)
            if packed is None:
                unusable[name] = "None" if value is None else f"a {type(value).__name__}"
            else:
                fields.append(Field(name, packed[0], len(words), isinstance(value, list | tuple)))
                words += packed[1]
        self._words = np.array(words, np.int64)
        self.address = _address(self._words)
        self.kind = object_type(cls, tuple(fields), tuple(unusable.items()), self.checked)
        super().__init__(self.kind)

    def _pack(self, value: Any, made: dict[int, "NativeObject"]) -> tuple[Any, list[int]] | None:
        if isinstance(value, bool | np.bool_):
            return types.boolean, [int(value)]
        if isinstance(value, int | np.integer):
            return (types.int64, [int(value)]) if abs(int(value)) < 1 << 63 else None
        if isinstance(value, float | np.floating):
            return types.float64, [int(np.float64(value).view(np.int64))]
        if isinstance(value, np.ndarray | list | tuple):
            return self._pack_array(value)
        if isinstance(value, np.random.Generator):
            interface = value.bit_generator.ctypes
            pointers = (getattr(interface, name) for name in GENERATOR_WORDS.values())
            return GENERATOR, [ctypes.cast(item, ctypes.c_void_p).value or 0 for item in pointers]
        if is_compiled(type(value)):
            if id(value) not in made or (self.checked and not made[id(value)].checked):
                made[id(value)] = NativeObject(value, made, self.checked)
            part = made[id(value)]
            self._referents.append(part)
            return part.kind, [part.address]
        return None

    def _pack_array(self, value: Any) -> tuple[Any, list[int]] | None:
        if not isinstance(value, np.ndarray) and not _holds_numbers(value):
            return None
        try:
            array = np.ascontiguousarray(value)
        except ValueError:  # rows of unequal length
            return None
        if array.dtype.kind not in "biuf":
            return None
        self._referents.append(array)
        kind = _array_type(array.dtype, array.ndim, array.flags.writeable)
        return kind, [_address(array), *array.shape]


def _holds_numbers(items: list | tuple) -> bool:
    return len(items) > 0 and isinstance(items[0], int | float | np.number | list | tuple)


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


@cache
def _array_type(dtype: np.dtype, dimensions: int, writeable: bool) -> Any:
    return types.Array(from_dtype(dtype), dimensions, "C", readonly=not writeable)


@cache
def _class_values(cls: type) -> dict[str, Any]:
    return {
        name: value
        for base in reversed(cls.__mro__)
        for name, value in vars(base).items()
        if not name.startswith(("__", "_orsbench")) and not hasattr(value, "__get__")
    }


@cache
def _float_names(cls: type) -> frozenset[str]:
    """Attributes annotated as float, which stay floats even if they start at a plain 0."""
    return frozenset(
        name
        for base in cls.__mro__
        for name, annotation in inspect.get_annotations(base).items()
        if annotation in (float, "float")
    )
