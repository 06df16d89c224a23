"""Whole-process import of long captures, beside tshark and capinfos.

The captures repeat the sample capture, with its clock running on.
"""

import gzip
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measure import WORK_FOLDER, Line, MissingPeerError, best_seconds

_SAMPLE = Path(__file__).parent.parent / "traces" / "simulated-walk.pcap.gz"
_FILE_HEADER_BYTES, _RECORD_HEADER_BYTES = 24, 16
_FRAMES, _TSHARK_FRAMES, _LONGER = 3_000_000, 200_000, 10
_MEMORY_LIMIT_MB = 500
# What a script needs in order to tell each attempt's rate and outcome.
_TSHARK_FIELDS = (
    "frame.time_epoch wlan.fc.type_subtype wlan.ta wlan.ra wlan.seq wlan.fc.retry "
    "wlan_radio.data_rate"
)
# A child's peak memory starts from its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_MAXRSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def against_tshark() -> Iterator[Line]:
    if not (shutil.which("tshark") and shutil.which("capinfos")):
        raise MissingPeerError("tshark and capinfos: apt-get install tshark")
    with _scratch() as name:
        folder = Path(name)
        long, short, tiny = (_write(folder, frames) for frames in (_FRAMES, _TSHARK_FRAMES, 1))
        ours_s = min(_import(folder, long).seconds for _ in range(3))
        capinfos_s = _seconds(["capinfos", "-c", long], repeats=3)
        tshark = ["tshark", "-n", "-T", "fields", *(f"-e{f}" for f in _TSHARK_FIELDS.split()), "-r"]
        start_s, short_s = (_seconds([*tshark, path], repeats=2) for path in (tiny, short))
    tshark_s = start_s + (short_s - start_s) * _FRAMES / _TSHARK_FRAMES
    work, ours = f"import {_FRAMES:,} frames", f"{ours_s:.2f} s"
    peer = f"tshark -T fields {tshark_s:.0f} s, scaled from {_TSHARK_FRAMES:,} frames"
    yield Line(work, ours, peer, tshark_s / ours_s, 50)
    yield Line(work, ours, f"capinfos -c {capinfos_s:.2f} s", capinfos_s / ours_s)


def growth() -> Iterator[Line]:
    with _scratch() as name:
        _import(Path(name), _SAMPLE)  # compiles
        sizes = _FRAMES, _LONGER * _FRAMES
        costs = [_import(Path(name), "-", _capture(frames)) for frames in sizes]
    for frames, cost in zip(sizes, costs, strict=True):
        work, share = f"peak memory, {frames:,} frames piped", cost.peak_mb / _MEMORY_LIMIT_MB
        yield Line(work, f"{cost.peak_mb:.0f} MB", f"limit {_MEMORY_LIMIT_MB} MB", share, 1, True)
    short_s, long_s = (cost.seconds for cost in costs)
    work, peer = f"import {sizes[1]:,} frames piped", f"{_FRAMES:,} frames {short_s:.2f} s"
    yield Line(work, f"{long_s:.1f} s", peer, long_s / short_s, _LONGER, at_most=True)


def _scratch() -> tempfile.TemporaryDirectory[str]:
    WORK_FOLDER.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(dir=WORK_FOLDER)


def _capture(frames: int) -> Iterator[bytes]:
    """The pieces of a pcap file with exactly this many frames."""
    sample = gzip.decompress(_SAMPLE.read_bytes())
    yield sample[:_FILE_HEADER_BYTES]
    body = np.frombuffer(sample, np.uint8, offset=_FILE_HEADER_BYTES).copy()
    edges = [0]
    while edges[-1] < len(body):
        (captured_bytes,) = struct.unpack_from("<I", body.data, edges[-1] + 8)
        edges.append(edges[-1] + _RECORD_HEADER_BYTES + captured_bytes)
    seconds_at = np.array(edges[:-1])[:, None] + np.arange(4)
    seconds = body[seconds_at].view("<u4")
    span_s = seconds.max() - seconds.min() + 1
    for done in range(0, frames, len(seconds)):
        yield body[: edges[min(frames - done, len(seconds))]].tobytes()
        seconds += span_s
        body[seconds_at] = seconds.view(np.uint8)


def _write(folder: Path, frames: int) -> Path:
    path = folder / f"{frames}.pcap"
    with path.open("wb") as file:
        file.writelines(_capture(frames))
    return path


def _import(folder: Path, source: Path | str, piped: Iterable[bytes] = ()) -> Cost:
    command = [sys.executable, "-c", _METER, sys.executable, "-m", "orsbench", "import"]
    command += [str(source), "-o", str(folder / "trace.parquet")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as meter:
        assert meter.stdin is not None
        meter.stdin.writelines(piped)
        seconds, maxrss = meter.communicate()[0].split()
    return Cost(float(seconds), int(maxrss) * _MAXRSS_UNIT_BYTES / 1e6)


def _seconds(command: list[str | Path], repeats: int) -> float:
    quiet = subprocess.DEVNULL
    return best_seconds(
        lambda: subprocess.run(command, check=True, stdout=quiet, stderr=quiet), repeats
    )
