"""Builds and runs link.cc, which simulates one saturated link in ns-3."""

import hashlib
import shutil
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import WORK_FOLDER, MissingPeerError

_SOURCE = Path(__file__).with_name("link.cc")
_LIBRARIES = ("core", "network", "mobility", "propagation", "wifi")
_HOW_TO_GET = "ns-3: apt-get install g++ libns3-dev libgsl-dev libsqlite3-dev libxml2-dev"


class Outcome(NamedTuple):
    attempts: int
    goodput_mbps: float


@cache
def program() -> Path:
    path = WORK_FOLDER / f"ns3_link-{hashlib.sha256(_SOURCE.read_bytes()).hexdigest()[:8]}"
    if not path.exists():
        WORK_FOLDER.mkdir(parents=True, exist_ok=True)
        command = ["g++", "-O2", "-std=c++17", str(_SOURCE), "-o", str(path)]
        command += [f"-lns3-{name}" for name in _LIBRARIES]
        if not shutil.which("g++") or subprocess.run(command, capture_output=True).returncode:
            raise MissingPeerError(_HOW_TO_GET)
    return path


def simulate(**options: object) -> Outcome:
    """`options` are those of link.cc."""
    command = [str(program()), *(f"--{name}={value}" for name, value in options.items())]
    words = subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()
    return Outcome(int(words[0]), float(words[4]))
