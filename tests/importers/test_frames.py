import io
import random
import struct

import numpy as np
import pytest

from orsbench.errors import OrsbenchError
from orsbench.importers.capture import frames, rate_keys
from orsbench.importers.capture.pcap import PcapReader
from orsbench.importers.source import Source
from orsbench.jit.kernel import Kernel
from tests.importers import builders as build
from tests.importers.builders import data, he, ht, legacy, radiotap, vht

RADIOTAP_NEXT, VENDOR_NEXT, MORE = 1 << 29, 1 << 30, 1 << 31
VENDOR_THEN_MCS = radiotap(
    [0b10 | VENDOR_NEXT | MORE, 0b111 | RADIOTAP_NEXT | MORE, 1 << 19],
    b"\0\0" + b"OUI\0\x03\0abc" + b"\x07\x00\x03",
)


def decode(packet):
    (chunk,) = PcapReader(Source(io.BytesIO(build.pcap([packet])), "x")).chunks()
    return frames.decode_frames(chunk)[0]


@pytest.mark.parametrize(
    ("header", "label", "assumed"),
    [
        (legacy(5.5), "5.5M", False),
        (bytes.fromhex("000012002a00080000006c098004d0070007"), "HT20-MCS7", False),
        (ht(7, flags=0x05), "HT40-MCS7-SGI", False),
        (ht(15, flags=0x03), "HT20-MCS15", False),
        (ht(7, flags=0x05, known=0x02), "HT20-MCS7", True),
        (vht(9, 2, width_code=4, flags=0x05), "VHT80-MCS9x2-SGI", False),
        (vht(3, 1, width_code=5, group=63), "VHT40-MCS3x1", False),
        (vht(3, 1, width_code=4, known=0), "VHT20-MCS3x1", True),
        (he(11, 2, width_code=2, guard_code=1), "HE80-MCS11x2-GI1.6", False),
        (he(4, 2, width_code=8, coding=0x8000), "HE40-MCS4x1", False),
        (he(4, 0), "HE20-MCS4x1", True),
        (radiotap([0b101 | MORE, 0], bytes(4 + 8) + b"\x6c"), "54M", False),
        (radiotap([0b100 | RADIOTAP_NEXT | MORE, 0b100], b"\x6c\x0c"), "54M", False),
        (VENDOR_THEN_MCS, "HT20-MCS3", False),
    ],
)
def test_rates(header, label, assumed):
    frame = decode(data(1, header))
    assert rate_keys.rate_of(int(frame["rate_key"])).label == label
    assert bool(frame["flags"] & frames.RATE_ASSUMED) == assumed


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        (legacy(0), "no rate"),
        (radiotap([0], b""), "no rate"),
        (radiotap([1 << 19], b"\x07\x00"), "no rate"),
        (radiotap([MORE, 0b100], b"\x6c"), "no rate"),
        (ht(7, known=0x05), "no rate"),
        (legacy(46.5), "does not define"),
        (ht(32), "does not define"),
        (vht(9, 1), "does not define"),
        (vht(1, 1, group=5), "multi-user"),
        (he(1, 1, ppdu_format=2), "multi-user"),
        (he(1, 1, coding=0x1000), "dual carriers"),
    ],
)
def test_what_is_not_a_rate(header, reason):
    assert reason in rate_keys.rate_of(int(decode(data(1, header))["rate_key"]))


@pytest.mark.parametrize(
    ("packet", "kind"),
    [
        (data(1, legacy(54, flags=0x40)), frames.BAD_FCS),
        (data(1, receiver="01:00:5e:00:00:01"), frames.GROUP_DATA),
        (data(1, qos=0, control=0x40), frames.NULL_DATA),
        (data(1, control=0x01), frames.MALFORMED),
        (data(1)[:30], frames.CUT_SHORT),
    ],
)
def test_frames_that_are_not_attempts(packet, kind):
    assert decode(packet)["kind"] == kind


@pytest.mark.parametrize(
    ("control", "radio_flags", "header_bytes"),
    [(0, 0, 26), (0, 0x20, 28), (0x300, 0x20, 32), (0x8000, 0, 30)],
    ids=["qos", "padded", "four-address", "htc"],
)
def test_mac_header_layouts(control, radio_flags, header_bytes):
    frame = decode(data(77, legacy(6, radio_flags), qos=5, control=control))
    assert (frame["tid"], frame["sequence_control"] >> 4) == (5, 77)
    assert frame["body_at"] - frame["mac_at"] == header_bytes


@pytest.fixture
def uncompiled(monkeypatch):
    """Plain Python raises IndexError where compiled code would read past its buffer."""
    monkeypatch.setattr(Kernel, "__call__", lambda self, *args: self.py_func(*args))


SAMPLES = [
    data(1, VENDOR_THEN_MCS, qos=0, control=0x8300),
    data(2, vht(1, 1)),
    data(3, he(1, 1)),
    build.ack(),
    build.block_ack(),
]


def test_no_cut_or_random_header_is_read_past_its_end(uncompiled):
    rng = random.Random(1)
    packets = [sample[:size] for sample in SAMPLES for size in range(len(sample))]
    for _ in range(2000):
        words = [rng.getrandbits(32) & rng.getrandbits(32) | MORE for _ in range(rng.randint(1, 3))]
        words[-1] ^= MORE * (rng.random() < 0.9)
        header = radiotap(words, rng.randbytes(rng.randrange(40)))
        packets.append(data(1, header)[: len(header) + rng.choice([0, 24])])
    kinds = np.array([decode(packet)["kind"] for packet in packets])
    assert {frames.DATA, frames.CUT_SHORT} <= set(kinds)


@pytest.mark.parametrize("container", ["pcap", "pcapng"])
def test_damaged_files_give_counts_or_a_plain_error(uncompiled, tmp_path, container):
    sound = build.pcap(SAMPLES)
    if container == "pcapng":
        sound = build.section() + build.interface() + b"".join(map(build.packet_block, SAMPLES))
    rng = random.Random(2)
    read = 0
    for _ in range(200):
        content = bytearray(sound)
        value = rng.choice([0, 12, 16, 2**32 - 1, rng.getrandbits(32)])
        struct.pack_into("<I", content, rng.randrange(4, len(content) - 4, 4), value)
        try:
            read += len(
                build.import_bytes(tmp_path, content[: rng.randrange(2 * len(sound))]).links
            )
        except OrsbenchError:
            continue
    assert read > 20
