"""Integers read from a byte array. The caller checks that the bytes are there."""

from typing import cast

import numpy as np

# Everything is widened to int64: numba makes a float of signed and unsigned 64-bit mixed.
_widen = cast(type[int], np.int64)
# An index that cannot count from the end, so that neighbouring bytes are loaded as one word.
_place = np.uintp


def u8(data: np.ndarray, at: int) -> int:
    return _widen(data[_place(at)])


def u16(data: np.ndarray, at: int) -> int:
    """Little-endian, as all of radiotap and 802.11 is."""
    return _widen(data[_place(at)]) | _widen(data[_place(at + 1)]) << 8


def u32(data: np.ndarray, at: int) -> int:
    return u16(data, at) | u16(data, at + 2) << 16


def ordered_u32(data: np.ndarray, at: int, big_endian: bool) -> int:
    value = u32(data, at)
    if big_endian:
        return (value & 0xFF) << 24 | (value & 0xFF00) << 8 | value >> 8 & 0xFF00 | value >> 24
    return value


def address(data: np.ndarray, at: int) -> int:
    """A MAC address, with its first byte lowest."""
    return u32(data, at) | u16(data, at + 4) << 32


def address_text(value: int) -> str:
    return int(value).to_bytes(6, "little").hex(":")
