"""The two nearest data in each quadrant, for several targets side by side in SIMD registers.

A *strip* holds a few numbers of each target, one after another and each LANES long. The offsets within it are
constants, without which the compiler would not vectorise these loops.
"""

from typing import NamedTuple, Self

import numpy as np

from grids.arrays import Array
from grids.compute import kernel

ON_LINE = 1e-7  # km: closer than this to a dividing line is on it
# Equal distances go to the south-west, whatever the longitude and the rounding.
TIE_EAST, TIE_NORTH = 0.6e-7, 0.8e-7

LANES = 16
# A target's position, east vector (two components) and north vector; then a candidate's key and quadrant.
_EAST, _NORTH, _KEY, _QUADRANT, _STRIP_SIZE = (row * LANES for row in (3, 5, 8, 9, 10))
# A quadrant's podium: the keys of its first and second, and their numbers.
_SECOND, _WHO_FIRST, _WHO_SECOND, _PODIUM_SIZE = (row * LANES for row in (1, 2, 3, 4))


class Lanes(NamedTuple):
    strip: Array
    podiums: Array  # (quadrant, ...)
    picks: Array  # (slot, target): the result, by quadrant and then by distance
    is_full: Array  # (target,): whether each quadrant has its two

    @classmethod
    def blank(cls) -> Self:
        picks = np.zeros((8, LANES), np.int64)
        return cls(np.zeros(_STRIP_SIZE), np.zeros((4, _PODIUM_SIZE)), picks, np.zeros(LANES, bool))


@kernel
def two_nearest(pool: Array, bounds: Array, size: int, radius_squared: float, lanes: Lanes) -> None:
    """Choose among the positions `pool[:3, :size]`, whose possible quadrants are bits of `bounds[:, 2]`."""
    strip, podiums, picks, is_full = lanes
    for quadrant in range(4):
        for n in range(2 * LANES):
            podiums[quadrant, n] = np.inf
    for c in range(size):
        _measure(strip, pool[0, c], pool[1, c], pool[2, c], radius_squared)
        for quadrant in range(4):
            if int(bounds[c, 2]) >> quadrant & 1:
                _rank(strip, podiums[quadrant], float(quadrant), float(c))
    for n in range(LANES):
        is_full[n] = True
        for quadrant in range(4):
            is_full[n] &= podiums[quadrant, _SECOND + n] < np.inf
            picks[2 * quadrant, n] = podiums[quadrant, _WHO_FIRST + n]
            picks[2 * quadrant + 1, n] = podiums[quadrant, _WHO_SECOND + n]


@kernel
def _measure(strip: Array, x: float, y: float, z: float, radius_squared: float) -> None:
    for n in range(LANES):
        dx, dy, dz = x - strip[n], y - strip[LANES + n], z - strip[2 * LANES + n]
        east = dx * strip[_EAST + n] + dy * strip[_EAST + LANES + n]
        north = dx * strip[_NORTH + n] + dy * strip[_NORTH + LANES + n] + dz * strip[_NORTH + 2 * LANES + n]
        r2 = dx * dx + dy * dy + dz * dz
        strip[_KEY + n] = r2 + TIE_EAST * east + TIE_NORTH * north if r2 <= radius_squared else np.inf
        right, left, up, down = east > ON_LINE, east < -ON_LINE, north > ON_LINE, north < -ON_LINE
        quadrant = 1.0 if right & (not up) else 0.0
        quadrant = 2.0 if down & (not right) else quadrant
        strip[_QUADRANT + n] = 3.0 if left & (not down) else quadrant


@kernel
def _rank(strip: Array, podium: Array, quadrant: float, candidate: float) -> None:
    """An equal key goes behind. It is all arithmetic, with no branch for the processor to guess."""
    for n in range(LANES):
        key, seen_in = strip[_KEY + n], strip[_QUADRANT + n]
        key = key if seen_in == quadrant else np.inf
        first, second = podium[n], podium[_SECOND + n]
        who_first, who_second = podium[_WHO_FIRST + n], podium[_WHO_SECOND + n]
        wins = 1.0 if key < first else 0.0
        is_placed = 1.0 if key < second else 0.0
        podium[_WHO_FIRST + n] += wins * (candidate - who_first)
        podium[_WHO_SECOND + n] += is_placed * (candidate - who_second) + wins * (who_first - candidate)
        podium[n] = min(first, key)
        podium[_SECOND + n] = min(second, max(first, key))
