"""Makes a capture from ns-3 small enough to keep."""

import gzip
import struct
from pathlib import Path

from orsbench.files import write_whole

_FILE_HEADER_BYTES = 24
_RECORD = struct.Struct("<8sII")  # time, stored length, original length
_KEPT_BYTES = 40  # the longest MAC header, and the LLC header after it
_TYPE_MASK, _DATA_TYPE = 0x0C, 0x08


def shrink_capture(whole: Path, target: Path) -> None:
    """Cuts data frames to their headers, keeps their original lengths, and compresses."""
    with whole.open("rb") as source:
        parts = [source.read(_FILE_HEADER_BYTES)]
        while header := source.read(_RECORD.size):
            time, stored_bytes, original_bytes = _RECORD.unpack(header)
            frame = source.read(stored_bytes)
            radiotap_bytes = int.from_bytes(frame[2:4], "little")
            if frame[radiotap_bytes] & _TYPE_MASK == _DATA_TYPE:
                frame = frame[: radiotap_bytes + _KEPT_BYTES]
            parts += _RECORD.pack(time, len(frame), original_bytes), frame
    with write_whole(target) as partial:
        partial.write_bytes(gzip.compress(b"".join(parts), compresslevel=6, mtime=0))
