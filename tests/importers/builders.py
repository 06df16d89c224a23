"""Frames and capture files, built byte by byte."""

import struct

from orsbench.importers.options import ImportOptions
from orsbench.importers.read import read_links

SENDER, RECEIVER, BYSTANDER = "02:00:00:00:00:a1", "02:00:00:00:00:b2", "02:00:00:00:00:c3"
LINK = f"{SENDER} -> {RECEIVER}"


def mac(text):
    return bytes.fromhex(text.replace(":", ""))


def radiotap(words, fields):
    """`fields` includes its own alignment padding."""
    body = struct.pack(f"<{len(words)}I", *words) + fields
    return struct.pack("<BBH", 0, 0, 4 + len(body)) + body


def legacy(mbps, flags=0):
    return radiotap([0b110], bytes([flags, int(2 * mbps)]))


def ht(index, flags=0, known=0x07):
    return radiotap([1 << 19], bytes([known, flags, index]))


def vht(mcs, streams, width_code=0, flags=0, known=0xC5, group=0):
    fields = struct.pack("<HBBB4xBH", known, flags, width_code, mcs << 4 | streams, group, 0)
    return radiotap([1 << 21], fields)


def he(mcs, streams, width_code=0, guard_code=0, ppdu_format=0, coding=0):
    words = 0x4260 | ppdu_format, 0x02, mcs << 8 | coding, 0, width_code | guard_code << 4, streams
    return radiotap([1 << 23], struct.pack("<6H", *words))


def data(sequence, radio=54, retry=False, qos=None, sender=SENDER, receiver=RECEIVER, control=0):
    """`radio` is a radiotap header or a legacy speed; `qos` is the QoS control field."""
    control |= 0x08 | (0 if qos is None else 0x80) | retry << 11
    header = struct.pack("<HH", control, 44) + mac(receiver) + mac(sender) + mac(receiver)
    header += struct.pack("<H", sequence << 4)
    header += mac(sender) if control & 0x300 == 0x300 else b""
    header += b"" if qos is None else struct.pack("<H", qos)
    return (radio if isinstance(radio, bytes) else legacy(radio)) + header + bytes(12)


def ack(to=SENDER):
    return legacy(24) + b"\xd4\0\0\0" + mac(to)


def block_ack():
    return legacy(24) + b"\x94\0\0\0" + mac(SENDER) + mac(RECEIVER) + b"\x05\0\0\0" + b"\xff" * 8


def pcap(packets, order="<", tick_ns=1000, step_ns=500_000, link_type=127):
    magic = 0xA1B2C3D4 if tick_ns == 1000 else 0xA1B23C4D
    parts = [struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 65535, link_type)]
    for index, packet in enumerate(packets):
        seconds, ns = divmod(1_700_000_000 * 10**9 + index * step_ns, 10**9)
        parts += struct.pack(order + "4I", seconds, ns // tick_ns, len(packet), len(packet)), packet
    return b"".join(parts)


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link_type=127, resolution=6, offset_s=0, order="<"):
    fields = link_type, 0, 0, 9, 1, resolution, 14, 8, offset_s, 0
    return block(1, struct.pack(order + "HHIHHB3xHHqI", *fields), order)


def packet_block(packet, ticks=0, interface=0, order="<"):
    fields = interface, ticks >> 32, ticks & 0xFFFFFFFF, len(packet), len(packet)
    return block(6, struct.pack(order + "5I", *fields) + packet, order)


def import_bytes(folder, content, **options):
    path = folder / "input"
    path.write_bytes(content)
    return read_links([path], ImportOptions(**options))


def totals(link):
    """Rate label -> (attempts, successes)."""
    counts = link.counts()
    pairs = zip(counts.attempts.sum(0).tolist(), counts.successes.sum(0).tolist(), strict=True)
    return {rate.label: pair for rate, pair in zip(counts.rates, pairs, strict=True)}
