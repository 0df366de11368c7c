"""A ball tree that compiled code can walk. SciPy's tree sorts the data, but cannot search by quadrant."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from grids.arrays import Array, Values

_LEAF_SIZE = 8
# The columns of a node or datum, after the three of its place.
WEIGHT, SONDE, OWNER, MINUS_OWNER, RADIUS = range(3, 8)


class Tree(NamedTuple):
    """A complete binary tree: node k has the children 2k and 2k + 1, and the root is 1."""

    nodes: Array  # centre, the largest of each column of its data, radius
    edges: Array  # leaf k holds data[edges[k] : edges[k + 1]]
    data: Array  # in the order of the leaves
    index: Array  # type: ignore[assignment]  # of each of those in the caller's order


def build_tree(position: Array, weight: Values = 1.0, sonde: Values = 0.0, owner: Values = 0.0) -> Tree:
    """Any order of the data gives a correct tree; that of a balanced k-d tree gives tight balls."""
    size = len(position)
    index = _leaf_order(np.asarray(position, float).tobytes())
    data = np.column_stack([position, *np.broadcast_arrays(weight, sonde, owner, -owner, index)[:-1]])[index]
    edges = np.array([0, size])
    while np.diff(edges).max() > _LEAF_SIZE:
        edges = np.insert(edges, np.arange(1, len(edges)), edges[:-1] + np.diff(edges) // 2)
    leaves = len(edges) - 1
    nodes = np.zeros((2 * leaves, RADIUS + 1))
    low, high = np.minimum.reduceat(data[:, :3], edges[:-1]), np.maximum.reduceat(data, edges[:-1])
    centre = (low + high[:, :3]) / 2
    radius = np.maximum.reduceat(_length(data[:, :3] - centre.repeat(np.diff(edges), axis=0)), edges[:-1])
    while True:
        nodes[len(low) : 2 * len(low)] = np.column_stack([centre, high[:, 3:], radius])
        if len(low) == 1:
            return Tree(nodes, edges, data, index)
        low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
        children, centre = centre, (low + high[:, :3]) / 2
        reach = radius + _length(children - centre.repeat(2, axis=0))
        radius = np.minimum(np.maximum(reach[::2], reach[1::2]), _length(centre - low))


@lru_cache(4)
def _leaf_order(packed_positions: bytes) -> Array:
    """Remembered, since each mesh and each variable of a level is searched for the same stations."""
    position = np.frombuffer(packed_positions).reshape(-1, 3)
    # A micrometre of scatter makes every median unique, so that SciPy halves each node just as we do.
    scatter = 1e-9 * (np.arange(len(position))[:, None] * np.sqrt([2, 3, 5]) % 1)
    return KDTree(position + scatter, leafsize=_LEAF_SIZE // 2).indices.astype(np.int64)


def one_leaf(position: Array, weight: Values = 1.0, sonde: Values = 0.0, owner: Values = 0.0) -> Tree:
    """A tree that is all root. For a few targets, looking at every datum costs less than sorting them."""
    data = np.empty((len(position), RADIUS))
    data[:, :3] = position
    for column, values in ((WEIGHT, weight), (SONDE, sonde), (OWNER, owner), (MINUS_OWNER, -owner)):
        data[:, column] = values
    centre = position.mean(axis=0)
    nodes = np.zeros((2, RADIUS + 1))
    nodes[1] = *centre, *data[:, 3:].max(axis=0), _length(position - centre).max()
    return Tree(nodes, np.array([0, len(data)]), data, np.arange(len(data), dtype=np.int64))


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
