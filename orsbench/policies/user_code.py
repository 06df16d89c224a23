"""Loads a user's policy class, and says where it went wrong."""

import contextlib
import hashlib
import importlib
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from orsbench.errors import OrsbenchError

_PACKAGE_FOLDER = Path(__file__).parent.parent
_LIBRARY_FOLDERS = (_PACKAGE_FOLDER, Path(sys.prefix) / "lib", Path(sys.base_prefix) / "lib")


def load_class(location: str, class_name: str, folder: Path) -> type:
    """`location` is a .py file, relative to `folder`, or a module's name."""
    try:
        if location.endswith(".py"):
            module = _run_file(folder / Path(location).expanduser())
        else:
            with _importing_from(folder):
                module = importlib.import_module(location)
    except OrsbenchError:
        raise
    except (Exception, SystemExit) as error:
        raise OrsbenchError(f"cannot load {location}: {describe_failure(error)}") from error
    cls = getattr(module, class_name, None)
    if not isinstance(cls, type):
        classes = [
            name
            for name, value in vars(module).items()
            if isinstance(value, type) and value.__module__ == module.__name__
        ]
        wanted = f"has no class {class_name!r}" if class_name else "needs :Class after it"
        raise OrsbenchError(f"{location} {wanted}; it defines: {', '.join(classes) or 'none'}")
    return cls


def describe_failure(error: BaseException) -> str:
    """The exception, and the last line of the user's own code that led to it."""
    places = [
        f" ({Path(frame.filename).name}, line {frame.lineno}, in {frame.name})"
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith("<frozen")
        and not any(Path(frame.filename).is_relative_to(folder) for folder in _LIBRARY_FOLDERS)
    ]
    cause = f": {error}" if str(error) else ""
    return f"{type(error).__name__}{cause}{places[-1] if places else ''}"


def _run_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise OrsbenchError(f"there is no file {path}")
    path = path.resolve()
    module = ModuleType(f"_policy_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with _importing_from(path.parent):
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    # Python's bytecode cache misses an edit that keeps a file's size and second, so write none.
    previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = previous
