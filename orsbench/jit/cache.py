"""Keeps machine code in the user's cache folder, one file for each function and argument types."""

import contextlib
import hashlib
import logging
import os
import pickle
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from orsbench.errors import OrsbenchError
from orsbench.files import cache_folder, write_whole

# In the name of a type whose code cannot be shown to be unchanged, so that it is never kept.
UNPROVEN = "unproven:"
# What was compiled when the package was built. Its names are keys too, so it is never stale.
INSTALLED_FOLDER = Path(__file__).with_name("prebuilt")
_log = logging.getLogger(__name__)


class MachineCodeCache(NullCache):
    """Takes the place of a numba dispatcher's cache. A failure here only costs a compile."""

    def __init__(self, code_digest: str, description: str) -> None:
        self._code_digest = code_digest
        self._description = description

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        name = self._file_name(signature, target_context.codegen())
        installed = [] if os.environ.get("ORSBENCH_NO_PREBUILD") else [INSTALLED_FOLDER]
        for folder in cache_folder(), *installed:
            with contextlib.suppress(Exception):
                stored = (folder / name).read_bytes()
                # Damaged machine code would crash rather than fail to load.
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    rtsys.initialize(target_context)
                    result = CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
                    if folder == INSTALLED_FOLDER:
                        _keep(name, stored)
                    return result
        classes = [kind.class_name for kind in signature if hasattr(kind, "class_name")]
        _log.info("compiling %s (first use only)", classes[0] if classes else self._description)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals or result.lifted:
            return  # holds addresses that are good in this process only
        if UNPROVEN in str(signature):
            return
        payload = dumps(result._reduce())
        _keep(
            self._file_name(signature, result.codegen), hashlib.sha256(payload).digest() + payload
        )

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = (self._code_digest, [str(kind) for kind in signature], codegen.magic_tuple())
        name = hashlib.sha256(repr((key, _toolchain())).encode()).hexdigest()[:40]
        return f"{name}.bin"


def _keep(name: str, stored: bytes) -> None:
    with contextlib.suppress(OrsbenchError), write_whole(cache_folder() / name) as partial:
        partial.write_bytes(stored)


@cache
def _toolchain() -> tuple[object, ...]:
    own_source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    settings = numba.config.BOUNDSCHECK, repr(numba.config.OPT)
    versions = sys.version, numba.__version__, np.__version__
    return hashlib.sha256(own_source).hexdigest(), settings, versions
