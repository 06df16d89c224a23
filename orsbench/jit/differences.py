"""Refuses a method that would compile, but then silently differ from its Python."""

from collections.abc import Callable
from typing import Any

from numba import types

from orsbench.jit.internals import ir

#: The field of an object's type that has this name, or None.
FieldOf = Callable[[Any, str], Any]
_WIDTHS = (types.Boolean, types.Integer, types.Float)
_ARRAY_OPERATIONS = ("binop", "inplace_binop", "arrayexpr", "getattr")


class UnsupportedCodeError(Exception):
    """A `@compiled` class does something that would fail, or differ, as machine code."""


def refuse_differences(statements: list[Any], type_of: Any, field_of: FieldOf) -> None:
    """`type_of` maps the name of each of the method's variables to its type."""
    for statement in statements:
        if isinstance(statement, ir.SetAttr | ir.SetItem | ir.StaticSetItem):
            _check_store(statement, type_of, field_of)
    assignments = [statement for statement in statements if isinstance(statement, ir.Assign)]
    _check_lists(assignments, type_of, field_of)


def _check_store(store: Any, type_of: Any, field_of: FieldOf) -> None:
    target = type_of[store.target.name]
    if field := field_of(target, getattr(store, "attr", "")):
        held, what = field.kind, f"self.{field.name}"
        if _width(held) < 0:
            raise _error(
                store,
                f"{what} cannot be replaced after __init__; "
                f"change it in place, as in {what}[:] = ...",
            )
    else:
        held, what = getattr(target, "dtype", None), "this array"
    if 0 <= _width(held) < _width(type_of[store.value.name]):
        raise _error(
            store,
            f"{what} was made to hold {held} and would round this value; "
            "start it as a float (0.0, not 0), or convert the value",
        )


def _check_lists(assignments: list[Any], type_of: Any, field_of: FieldOf) -> None:
    """A list becomes an array, whose slices are views and whose operators work on each element."""
    lists: dict[str, str] = {}  # variable -> the attribute that it came from
    for assignment in assignments * 2:  # a loop may use a variable above the line that sets it
        value, target = assignment.value, assignment.target.name
        operation = getattr(value, "op", "")
        used = [value] if isinstance(value, ir.Var) else value.list_vars() if operation else []
        attribute = next((lists[each.name] for each in used if each.name in lists), None)
        if attribute is None:
            field = operation == "getattr" and field_of(type_of[value.value.name], value.attr)
            if field and field.was_list:
                lists[target] = field.name
            continue
        gives_array = isinstance(type_of[target], types.Array)
        indexed = gives_array and operation.endswith("getitem") and value.value.name in lists
        sliced = indexed and type_of[target].ndim == type_of[value.value.name].ndim
        if sliced or operation == "getattr" or (gives_array and operation in _ARRAY_OPERATIONS):
            raise _error(
                assignment,
                f"self.{attribute} is a list, which compiled code can index and loop over, but not "
                "slice, add or call methods on; make it a numpy array",
            )
        if gives_array and operation != "call":
            lists[target] = attribute


def _width(kind: Any) -> int:
    return next((rank for rank, base in enumerate(_WIDTHS) if isinstance(kind, base)), -1)


def _error(statement: Any, message: str) -> UnsupportedCodeError:
    return UnsupportedCodeError(f"{statement.loc.filename}:{statement.loc.line}: {message}")
