"""Whether the code that this process runs is getting anywhere."""

import sys
from typing import Any

_followed: Any = None


def follow(array: Any) -> None:
    """From now on, only a change in `array` is a sign of life. None is for our own work."""
    global _followed
    _followed = array


class Pulse:
    def __init__(self) -> None:
        self._array, self._content = None, b""

    def has_moved(self) -> bool:
        """Since the last call, which must come from another thread than the one that works."""
        array = _followed
        content = b"" if array is None else bytes(array)
        moved = array is None or array is not self._array or content != self._content
        self._array, self._content = array, content
        return moved or _is_compiling()


def _is_compiling() -> bool:
    module = sys.modules.get("numba.core.compiler_lock")
    if (compiler := getattr(module, "global_compiler_lock", None)) is None:
        return False
    if not compiler._lock.acquire(blocking=False):
        return True
    compiler._lock.release()
    return False
