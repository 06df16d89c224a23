"""Keeps machine code in the user's cache folder, one file for each function and argument types."""

import contextlib
import hashlib
import logging
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from orsbench.files import cache_folder, keep_in_cache, read_cached
from orsbench.jit import internals

# In the name of a type whose code cannot be shown to be unchanged, so that it is never kept.
UNPROVEN = "unproven:"
# What was compiled when the package was built. Its names are keys too, so it is never stale.
INSTALLED_FOLDER = Path(__file__).with_name("prebuilt")
_log = logging.getLogger(__name__)


class MachineCodeCache:
    """Takes the place of a numba dispatcher's cache. A failure here only costs a compile."""

    def __init__(self, code_digest: str, description: str) -> None:
        self._code_digest = code_digest
        self._description = description

    def load(self, signature: Any, processor: object, rebuild: Callable[[bytes], Any]) -> Any:
        name = self._file_name(signature, processor)
        installed = [] if os.environ.get("ORSBENCH_NO_PREBUILD") else [INSTALLED_FOLDER]
        for folder in cache_folder(), *installed:
            with contextlib.suppress(Exception):
                if code := read_cached(folder / name):
                    result = rebuild(code)
                    if folder == INSTALLED_FOLDER:
                        keep_in_cache(name, code)
                    return result
        classes = [kind.class_name for kind in signature if hasattr(kind, "class_name")]
        _log.info("compiling %s (first use only)", classes[0] if classes else self._description)
        return None

    def save(self, signature: Any, processor: object, serialise: Callable[[], bytes]) -> None:
        if UNPROVEN not in str(signature):
            keep_in_cache(self._file_name(signature, processor), serialise())

    def _file_name(self, signature: Any, processor: object) -> str:
        key = (self._code_digest, [str(kind) for kind in signature], processor)
        name = hashlib.sha256(repr((key, _toolchain())).encode()).hexdigest()[:40]
        return f"{name}.bin"


@cache
def _toolchain() -> tuple[object, ...]:
    own_source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    versions = sys.version, numba.__version__, np.__version__
    return hashlib.sha256(own_source).hexdigest(), internals.settings(), versions
