"""Checks of GRIB 2's packed values, because ecCodes aborts the process on some damaged ones."""

import struct
import zlib

import numpy as np

from grids.arrays import Array

_WIDEST = 32  # bits


def is_sound(description: bytes, data: bytes) -> bool:
    """Whether the data of section 7 are what section 5 says."""
    count = int.from_bytes(description[5:9])
    template = int.from_bytes(description[9:11])
    bits = int.from_bytes(description[19:20])
    if template in (2, 3):
        return _groups_fit(description, data)
    if template in (40, 40_000) and bits and count:
        return _jpeg_fits(data, count)
    if template in (41, 40_010) and bits and count:
        return _png_fits(data, count, bits)
    return True


def _jpeg_fits(data: bytes, count: int) -> bool:
    """The picture must be one plane of unsigned numbers, with a point for each value (ISO 15444-1, A.5.1)."""
    start = data.find(b"\xff\x4f\xff\x51")
    if start < 0 or len(data) < start + 45:
        return False
    width, height, left, top, *_, planes, depth, x_step, y_step = struct.unpack_from(
        ">8IH3B", data, start + 8
    )
    return (width - left) * (height - top) == count and planes == x_step == y_step == 1 and depth < _WIDEST


def _png_fits(data: bytes, count: int, bits: int) -> bool:
    """Every chunk must be whole, and the picture have a point of the right depth for each value."""
    start = 13  # after the section's head and PNG's signature
    while start + 12 <= len(data):
        end = start + 8 + int.from_bytes(data[start : start + 4])
        if zlib.crc32(data[start + 4 : end]).to_bytes(4) != data[end : end + 4]:
            return False
        start = end + 4
    if start != len(data) or start < 46:
        return False
    width, height, depth, colour = struct.unpack_from(">2I2B", data, 21)
    return width * height == count and {2: 24, 6: 32}.get(colour, depth) == -(-bits // 8) * 8


def _groups_fit(description: bytes, data: bytes) -> bool:
    """Whether the groups of complex packing hold all the values, within the data given."""

    def octets(first: int, last: int = 0) -> int:
        return int.from_bytes(description[first - 1 : last or first])

    template = octets(10, 11)
    count = octets(6, 9)
    groups = octets(32, 35)
    if groups == 0:
        return True
    sizes = octets(20), octets(37), octets(47)  # bits of each group's reference, width and length
    order, extra = (octets(48), octets(49)) if template == 3 else (0, 0)
    starts = np.cumsum([5 + (order + 1) * extra, *(-(-groups * bits // 8) for bits in sizes)])
    if max(*sizes, 8 * extra) > _WIDEST or order > 2 or groups > count:
        return False
    if sizes[0] == 0 and len(data) <= starts[0]:  # a constant field has no data
        return True
    if starts[3] > len(data):
        return False
    widths = octets(36) + _unpack(data[starts[1] : starts[2]], groups, sizes[1])
    lengths = octets(38, 41) + octets(42) * _unpack(data[starts[2] : starts[3]], groups, sizes[2])
    lengths[-1] = octets(43, 46)
    fits = widths.max() <= _WIDEST and widths @ lengths <= 8 * (len(data) - starts[3])
    return bool(fits and lengths.sum() == count)


def _unpack(packed: bytes, count: int, bits: int) -> Array:
    digits = np.unpackbits(np.frombuffer(packed, np.uint8), count=count * bits).reshape(count, bits)
    numbers = np.zeros(count, np.uint32)
    for digit in digits.T:
        numbers <<= 1
        numbers |= digit
    return numbers.astype(np.int64)
