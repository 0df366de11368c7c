"""Samples of a large network that hardly change when one report comes or goes.

A sample by counting, such as every tenth station, changes altogether, and the fitted statistics then jump by
their whole sampling error. A rejected value would move the analysis by its mere presence.
"""

import numpy as np

from grids.arrays import Array
from regional.core.groups import group_numbers, ranks

_GOLDEN = (np.sqrt(5) - 1) / 2


def thin_sample(position: Array, count: int) -> Array:
    """The numbers of `count` of the positions, (site, 3) in km, drawn as if by lot from the whole network."""
    return np.sort(_by_lot(position)[:count])


def compact_samples(position: Array, size: int, count: int) -> list[Array]:
    """`count` groups of `size` neighbours, round sites that are drawn as if by lot. No two share a site."""
    order = _by_lot(position)
    groups = []
    for _ in range(count):
        nearest = np.argsort(np.round(-position[order] @ position[order[0]], 3), kind="stable")[:size]
        groups.append(np.sort(order[nearest]))
        order = np.delete(order, nearest)
    return groups


def _by_lot(position: Array) -> Array:
    """The sites in an order that the last digits of their latitudes decide, and no other site."""
    metres = np.round(1000 * np.abs(position[:, 2]))
    repeat = ranks(group_numbers(metres), np.arange(len(metres)))
    return np.argsort((metres + repeat) * _GOLDEN % 1, kind="stable")
