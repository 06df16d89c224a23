"""From a policy as typed, such as `sw-g-ors:window=250ms|1s`, to classes and arguments."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from orsbench.errors import OrsbenchError
from orsbench.limits import MAX_POLICIES
from orsbench.policies.base import Policy
from orsbench.policies.loading.parameters import convert_arguments
from orsbench.policies.loading.registry import BUILT_IN, DEFAULT_POLICIES, named_policy
from orsbench.policies.loading.user_code import load_class

_SPEC = re.compile(
    r"(?P<location>.+?\.py(?=:|$)|[^:]*)(?::(?P<class_name>[^:=,]+)(?=:|$))?(?::(?P<arguments>.*))?",
    re.DOTALL,
)
_C_SPEC = re.compile(
    r"(?:(?P<kind>linux:)(?P<tree>.+?)|(?P<file>.+?\.(?:c|so|dylib)))(?::(?P<arguments>[^:]*=.*))?",
    re.DOTALL,
)


@dataclass(frozen=True)
class PolicySpec:
    """`location` is the file, tree or module that the label names, and empty for a name."""

    label: str
    cls: type
    arguments: dict[str, Any]
    location: str = ""

    @property
    def is_a_path(self) -> bool:
        return self.location.endswith(".py") or self.cls.__module__ == "orsbench.policies.c.policy"


def resolve_policies(given: Sequence[str | type], folder: Path = Path()) -> list[PolicySpec]:
    """A spec for each policy and each swept value. Files are found relative to `folder`."""
    specs = [spec for item in given or DEFAULT_POLICIES for spec in _resolve(item, folder)]
    unique = {spec.label: spec for spec in specs}
    if clash := [spec.label for spec in specs if not spec.location and spec != unique[spec.label]]:
        raise OrsbenchError(f"two different policies are called {clash[0]}; rename one")
    return list(unique.values())


def _resolve(given: str | type, folder: Path) -> list[PolicySpec]:
    text = given.__name__ if isinstance(given, type) else given.strip()
    try:
        if isinstance(given, type):
            return [PolicySpec(text, _checked(given), convert_arguments(given, {}))]
        return _resolve_text(text, folder)
    except OrsbenchError as error:
        raise OrsbenchError(f"policy {text!r}: {error}") from error.__cause__


class _Found(NamedTuple):
    """`head` is the spec without its `arguments`, and `convert` makes the class's own of them."""

    cls: type
    head: str
    location: str
    arguments: str
    convert: Callable[[dict[str, str]], dict[str, Any]]


def _resolve_text(text: str, folder: Path) -> list[PolicySpec]:
    cls, head, location, arguments, convert = _find_in_c(text, folder) or _find_class(text, folder)
    values = _split_arguments(arguments)
    if math.prod(map(len, values.values())) > MAX_POLICIES:
        raise OrsbenchError(f"the sweep is over the limit of {MAX_POLICIES:,} policies")
    swept = [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]
    return [
        PolicySpec(
            text if len(swept) == 1 else f"{head}:{','.join(map('='.join, given.items()))}",
            cls,
            convert(given),
            location,
        )
        for given in swept
    ]


def _find_class(text: str, folder: Path) -> _Found:
    match = _SPEC.fullmatch(text)
    assert match is not None  # every part of the pattern is optional
    location, class_name, arguments = match.groups("")
    if location.lower() in BUILT_IN and class_name:
        raise OrsbenchError(f"write parameters as key=value, not {class_name!r}")
    if class_name or location.endswith(".py"):
        cls = _checked(load_class(location, class_name, folder))
    else:
        cls = _checked(named_policy(location))
    head = f"{location}:{class_name}" if class_name else location
    return _Found(
        cls, head, location * bool(class_name), arguments, partial(convert_arguments, cls)
    )


def _find_in_c(text: str, folder: Path) -> _Found | None:
    if (match := _C_SPEC.fullmatch(text)) is None:
        return None
    kind, tree, file, arguments = match.groups("")
    path = folder / Path(tree or file).expanduser()
    if not path.exists() and (tree.isidentifier() or "=" in file or ".py:" in file):
        return None  # a class of a module called linux, or the value of a parameter
    from orsbench.policies.c.linux import linux_library
    from orsbench.policies.c.policy import CPolicy
    from orsbench.policies.c.sources import library_of

    library = linux_library(path) if kind else library_of(path)
    return _Found(
        CPolicy,
        kind + tree + file,
        tree or file,
        arguments,
        lambda given: {"library": library, "parameters": given},
    )


def _split_arguments(text: str) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for pair in text.split(",") if text else ():
        key, _, value = (part.strip() for part in pair.partition("="))
        if not key or not value:
            raise OrsbenchError(f"write parameters as key=value, not {pair!r}")
        if key.lower() in map(str.lower, values):
            raise OrsbenchError(f"{key} is given twice; to sweep it, write {key}=A|B")
        values[key] = [choice.strip() for choice in value.split("|")]
    return values


def _checked(cls: type) -> type:
    if not issubclass(cls, Policy):
        raise OrsbenchError(f"{cls.__name__} must be a subclass of orsbench.Policy")
    if cls.select is Policy.select:
        raise OrsbenchError(f"{cls.__name__} has no method select(self, now, retry)")
    return cls
