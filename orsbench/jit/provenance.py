"""Tells code that numba replaces with its own from code that someone may have edited."""

import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_NATIVE_PACKAGES = ("numpy", "numba")  # their versions, and Python's, are in the cache's key


def is_users(code: FunctionType | type) -> bool:
    return not (code.__module__ or "").startswith("orsbench.")


def is_native(value: Any) -> bool:
    """By identity and place, since a user's module may have the name of a standard one."""
    if isinstance(value, ModuleType):
        return _is_native_module(value)
    name = getattr(value, "__name__", "")
    homes = sys.modules.get(getattr(value, "__module__", None) or "numpy"), np, np.random
    return any(
        home is not None and vars(home).get(name) is value and _is_native_module(home)
        for home in homes
    )


def foreign_extensions() -> set[Any]:
    """What other code has taught numba. Its bodies cannot be found from the code that uses it."""
    from orsbench.jit.internals import extensions

    def package(body: Any) -> str:  # numba generates some of its own, which have no module
        return (getattr(body, "__module__", None) or "numba").partition(".")[0]

    return {taught for taught, body in extensions() if package(body) not in ("numba", "orsbench")}


@cache
def _is_native_module(module: ModuleType) -> bool:
    package = module.__name__.partition(".")[0]
    if sys.modules.get(module.__name__) is not module:
        return False
    if package not in sys.stdlib_module_names:
        return package in _NATIVE_PACKAGES
    file = getattr(module, "__file__", None)
    return file is None or Path(file).is_relative_to(sysconfig.get_path("stdlib"))
