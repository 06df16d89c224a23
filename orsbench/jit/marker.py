"""`@compiled`: marks a class whose methods may run as machine code."""

from typing import TypeVar

C = TypeVar("C", bound=type)

_MARK = "_orsbench_compiled"


def compiled(cls: C) -> C:
    """Run this class's methods as machine code during a replay.

    The class itself stays plain Python, and `__init__` always runs as Python. The other methods
    may use the numbers, numpy arrays, lists of numbers, random generators and `@compiled`
    objects that `__init__` left on `self`.
    """
    setattr(cls, _MARK, True)
    return cls


def is_compiled(cls: type) -> bool:
    """The mark is not inherited: a subclass may add code that cannot compile."""
    return _MARK in vars(cls)
