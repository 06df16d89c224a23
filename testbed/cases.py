"""What the test bed tries."""

from typing import NamedTuple


class Case(NamedTuple):
    """`event` happens amid the recording: a signal's name, `error`, `disconnect` or `change`."""

    standard: str
    duration_s: int
    event: str = ""
    exit_code: int = 0


CASES = {
    "a": Case("a", 20),
    "a-all-basic": Case("a-all-basic", 30),
    "change": Case("a-all-basic", 40, "change"),
    "n": Case("n", 45),
    "SIGINT": Case("n", 20, "SIGINT", 130),
    "SIGTERM": Case("n", 20, "SIGTERM", 143),
    "SIGHUP": Case("n", 20, "SIGHUP", 129),
    "error": Case("n", 20, "error", 1),
    "disconnect": Case("n", 20, "disconnect", 2),
    # Nothing can clean up after this one, so it shows that the check sees a pinned link.
    "SIGKILL": Case("n", 20, "SIGKILL", -9),
    "ac": Case("ac", 60),
}
