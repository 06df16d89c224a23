"""Runs a policy in C as the hardware would: a retry chain out, and its counts back."""

import _ctypes
import contextlib
import ctypes
import tempfile
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from orsbench.errors import OrsbenchError
from orsbench.files import cache_folder
from orsbench.jit.c_call import call_c
from orsbench.jit.marker import compiled
from orsbench.policies.base import Policy
from orsbench.policies.c import interface
from orsbench.policies.c.interface import (
    ACKED,
    ATTEMPTS,
    MAX_STAGES,
    RATE,
    SENT,
    SINGLE_FRAME,
    STAGE_WORDS,
    TRIES,
)
from orsbench.wifi.link import Link


class BadChainError(OrsbenchError):
    """Its arguments are a template and the numbers for it, since compiled code cannot format."""

    def __str__(self) -> str:
        return "next_chain gave " + self.args[0].format(*self.args[1:])


@compiled
class CPolicy(Policy):
    """`library` is the content of a shared library, so that it can travel to any worker."""

    _orsbench_foreign = True

    def __init__(
        self, link: Link, rng: np.random.Generator, library: bytes, parameters: Mapping[str, str]
    ) -> None:
        code = _load_afresh(library)
        ending: list[Any] = []
        weakref.finalize(self, _unload, code, ending).atexit = False
        functions = _functions_of(code)
        self.c_link = interface.c_link(link, parameters, int(rng.integers(1 << 63)))
        ctypes.CDLL(None).srand(int(rng.integers(1 << 31)))  # for code that calls rand()
        self.state = functions.create(self.c_link) or 0
        if self.state and functions.destroy:
            ending += functions.destroy, self.state, self.c_link
        interface.check_parameters(self.c_link, all_read=bool(self.state))
        if not self.state:
            raise OrsbenchError(self.c_link.refusal.decode(errors="replace") or "create gave NULL")
        self.next_chain, self.report = functions.next_chain, functions.report
        self.rate_count = len(link.rates)
        self.chain = np.zeros(1 + MAX_STAGES * STAGE_WORDS, np.int32)
        self.chain_address = self.chain.ctypes.data
        self.at = 0  # the first word of the stage in use, or 0 between frames

    def select(self, now: float, retry: int) -> int:
        if self.at == 0:
            self._start_chain(now)
        self.single_frame = self.chain[self.at + SINGLE_FRAME] != 0
        return int(self.chain[self.at + RATE])

    def update(self, now: float, rate: int, sent: int, acked: int) -> None:
        chain, at = self.chain, self.at
        chain[at + ATTEMPTS] += 1
        chain[at + SENT] += sent
        chain[at + ACKED] += acked
        if acked == 0 and chain[at + ATTEMPTS] >= chain[at + TRIES]:
            self.at += STAGE_WORDS
        if acked > 0 or self.at > chain[0] * STAGE_WORDS:
            call_c(self.report, self.state, int(now * 1e9 + 0.5), self.chain_address)
            self.at = 0

    def _start_chain(self, now: float) -> None:
        chain = self.chain
        for word in range(1 + MAX_STAGES * STAGE_WORDS):
            chain[word] = 0
        call_c(self.next_chain, self.state, int(now * 1e9 + 0.5), self.chain_address)
        if not 1 <= chain[0] <= MAX_STAGES:
            raise BadChainError("{} stages, not 1 to {}", chain[0] + 0, MAX_STAGES)
        for at in range(1, 1 + chain[0] * STAGE_WORDS, STAGE_WORDS):
            rate, tries = chain[at + RATE] + 0, chain[at + TRIES] + 0
            if not 0 <= rate < self.rate_count:
                raise BadChainError(
                    "the rate {}, not an index from 0 to {}", rate, self.rate_count - 1
                )
            if tries < 1:
                raise BadChainError("a stage {} tries, not {} or more", tries, 1)
            chain[at + ATTEMPTS] = chain[at + SENT] = chain[at + ACKED] = 0
        self.at = 1


def _load_afresh(library: bytes) -> ctypes.CDLL:
    """Under a new name, so that the loader gives it globals of its own."""
    cause = ""
    for folder in None, cache_folder():  # some systems run no code from their temporary folder
        with (
            contextlib.suppress(OSError),
            tempfile.NamedTemporaryFile(suffix=".so", dir=folder) as file,
        ):
            file.write(library)
            file.flush()
            try:
                return ctypes.CDLL(file.name)
            except OSError as error:
                cause = str(error).replace(f"{file.name}: ", "")
    raise OrsbenchError(f"it cannot be loaded ({cause or 'there is no folder to load it from'})")


def _functions_of(code: ctypes.CDLL) -> interface.Functions:
    try:
        version = ctypes.c_int32.in_dll(code, "orsbench_policy").value
    except ValueError:
        raise OrsbenchError(
            "it lacks ORSBENCH_POLICY(create, next_chain, report, destroy)"
        ) from None
    if version != interface.VERSION:
        raise OrsbenchError(
            f"it was built for interface version {version}, and this release has "
            f"{interface.VERSION}; build it again with this release's orsbench.h"
        )
    functions = interface.Functions.in_dll(code, "orsbench_policy")
    if not (functions.create and functions.next_chain and functions.report):
        raise OrsbenchError("its create, next_chain and report must not be NULL")
    return functions


def _unload(code: ctypes.CDLL, ending: list[Any]) -> None:
    if ending:
        destroy, state, _ = ending
        destroy(state)
    _ctypes.dlclose(code._handle)
