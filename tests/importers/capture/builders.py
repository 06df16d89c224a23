"""Frames and capture files, built byte by byte."""

import struct
import zlib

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


def timed(mbps, clock_us):
    return radiotap([0b101], struct.pack("<QB", clock_us, 2 * mbps))


def subframe(aggregate_id, index=7, flags=0, last=None):
    """HT in an A-MPDU. `last` of None is a driver that does not mark the last subframe."""
    status = {None: 0, False: 0x04, True: 0x0C}[last]
    return radiotap([3 << 19], struct.pack("<3BxIH2x", 0x07, flags, index, aggregate_id, status))


def tx_status(mbps, retries=0, flags=0):
    return radiotap([1 << 2 | 1 << 15 | 1 << 17], struct.pack("<BxHB", 2 * mbps, flags, retries))


def tlv(code, *words):
    return struct.pack(f"<HH{len(words)}I", code, 4 * len(words), *words)


def eht_user(mcs, streams, bits=0x92):
    return bits | mcs << 20 | (streams - 1) << 24


def eht(*users, width_code=0, guard_code=0, ppdu_type=1, punctured=0, unit=None):
    """U-SIG and EHT as radiotap.org lays them out, after an odd-sized field and a foreign TLV."""
    signal = tlv(33, 0x02 | width_code << 15, ppdu_type << 6 | punctured << 9, 0x3EC0)
    known = 0x04 if unit is None else 0x400004
    body = tlv(34, known, guard_code << 7, unit or 0, *[0] * 7, *users)
    return radiotap([0b10 | 1 << 28], bytes(4) + b"\x20\0\x01\0x\0\0\0" + signal + body)


def ppi(half_mbps, flags=0, mcs=None, ht_flags=0):
    fields = struct.pack("<HHQHHHH4x", 2, 20, 99, flags, half_mbps, 2412, 0xC0)
    if mcs is not None:
        fields += struct.pack("<HHIIBB38x", 4, 48, ht_flags, 0, 0, mcs)
    return struct.pack("<BBHI", 0, 0, 8 + len(fields), 105) + fields


def ppi_around(header):
    return struct.pack("<BBHI", 0, 0, 8, 127) + header


def prism(mbps, order="<"):
    values = [0] * 7 + [2 * mbps, 0, 0]
    items = (struct.pack(order + "IHHI", n << 16 | 0x44, 0, 4, v) for n, v in enumerate(values, 1))
    return struct.pack(order + "II16s", 0x44, 144, b"wlan0") + b"".join(items)


def avs(mbps):
    return struct.pack(">II24xI28x", 0x80211001, 64, 10 * mbps)


def with_fcs(packet):
    (size,) = struct.unpack_from("<H", packet, 2)
    return packet + struct.pack("<I", zlib.crc32(packet[size:]))


def data(sequence, radio=54, retry=False, qos=None, sender=SENDER, receiver=RECEIVER, control=0):
    """`radio` is a radiotap header or a legacy speed; `qos` is the QoS control field."""
    control |= 0x08 | (0 if qos is None else 0x80) | retry << 11
    header = struct.pack("<HH", control, 44) + mac(receiver) + mac(sender) + mac(receiver)
    header += struct.pack("<H", sequence << 4)
    header += mac(sender) if control & 0x300 == 0x300 else b""
    header += b"" if qos is None else struct.pack("<H", qos)
    return (radio if isinstance(radio, bytes) else legacy(radio)) + header + bytes(12)


def retry(sequence, radio=54, **fields):
    return data(sequence, radio, retry=True, **fields)


def ack(to=SENDER, radio=None):
    return (radio or legacy(24)) + b"\xd4\0\0\0" + mac(to)


def bitmap(first, arrived, bits=64, bits_per_frame=1):
    """The starting sequence control field, whose low bits give the size, and the bitmap."""
    size_code = {64: 0, 128: 2, 256: 4, 512: 8, 1024: 10}[bits] if bits_per_frame == 1 else 0
    value = sum(1 << (sequence - first) % 4096 * bits_per_frame for sequence in arrived)
    return struct.pack("<H", first << 4 | size_code) + value.to_bytes(bits // 8, "little")


def block_ack(body, tid=0, variant=2, to=SENDER):
    control = struct.pack("<H", tid << 12 | variant << 1)
    return legacy(24) + b"\x94\0\0\0" + mac(to) + mac(RECEIVER) + control + body


def block_ack_request():
    return legacy(24) + b"\x84\0\0\0" + mac(RECEIVER) + mac(SENDER) + b"\x04\0\0\0"


def aggregate(aggregate_id, sequences, index=7, tid=0, retry=False):
    return [data(n, subframe(aggregate_id, index), retry, qos=tid) for n in sequences]


def pcap(packets, order="<", tick_ns=1000, step_ns=500_000, link_type=127, start_ns=0, snap=None):
    magic = 0xA1B2C3D4 if tick_ns == 1000 else 0xA1B23C4D
    parts = [struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 65535, link_type)]
    for index, packet in enumerate(packets):
        seconds, ns = divmod(1_700_000_000 * 10**9 + start_ns + index * step_ns, 10**9)
        kept = packet[:snap]
        parts += struct.pack(order + "4I", seconds, ns // tick_ns, len(kept), len(packet)), kept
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


def pcapng(packets):
    return section() + interface() + b"".join(map(packet_block, packets))
