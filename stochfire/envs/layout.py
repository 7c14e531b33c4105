"""Where to draw each node: grids as grids, trees as trees, the rest by their distances."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire.networks.network import Network

_MOST_FOR_SPRINGS = 499  # From 500 nodes NetworkX changes to a much slower method.
_MOST_FOR_SPACING = 5000
_PIVOTS = 24
_layouts: weakref.WeakKeyDictionary[Network, NDArray[np.float64]] = weakref.WeakKeyDictionary()


def layout(network: Network) -> NDArray[np.float64]:
    """Each node's x and y from 0 to 1, y pointing down. The same network always looks the same."""
    if network not in _layouts:
        _layouts[network] = _fill_square(_place(network))
    return _layouts[network]


def has_own_shape(network: Network) -> bool:
    """Whether it is a grid, lies in the plane or may be a tree, and so stays legible when large."""
    has_positions = network._positions is not None and network._positions.shape[1:] == (2,)
    is_sparse = network.num_edges == network.num_nodes - 1
    return has_positions or is_sparse or grid_cells(network) is not None


def spacing(positions: NDArray[np.float64]) -> float:
    """The typical distance from a node to the nearest other, which sets the size of a dot."""
    from scipy.spatial import KDTree

    if len(positions) > _MOST_FOR_SPACING or len(positions) < 2:
        return float(0.5 / np.sqrt(len(positions)))
    return float(np.median(KDTree(positions).query(positions, k=2)[0][:, 1]))


def grid_cells(network: Network) -> NDArray[np.int64] | None:
    """Each node's row and column, if the labels are pairs of integers that fill much of a box."""
    if not all(
        isinstance(label, tuple) and len(label) == 2 and type(label[0]) is type(label[1]) is int
        for label in network.labels
    ):
        return None
    cells = np.array(network.labels, dtype=np.float64)
    cells -= cells.min(axis=0)
    return cells.astype(np.int64) if np.prod(cells.max(axis=0) + 1) <= 4 * len(cells) else None


def _fill_square(positions: NDArray[np.float64]) -> NDArray[np.float64]:
    span = np.ptp(positions, axis=0)
    scaled = (positions - positions.min(axis=0)) / np.where(span > 0, span, 1)
    return np.where(span > 0, scaled, 0.5)


def _place(network: Network) -> NDArray[np.float64]:
    cells = grid_cells(network)
    if cells is not None:
        return cells[:, ::-1].astype(np.float64)
    if network._positions is not None and network._positions.shape[1:] == (2,):
        return network._positions

    from scipy.sparse import csgraph, csr_array

    size = network.num_nodes
    arcs = np.ones(len(network.indices)), network.indices.copy(), network.indptr.copy()
    matrix = csr_array(arcs, shape=(size, size))
    matrix = (matrix + matrix.T).sign()
    parts, part_of = csgraph.connected_components(matrix)
    if parts == 1 and matrix.nnz == 2 * (size - 1):
        return _place_tree(matrix)
    if size > _MOST_FOR_SPRINGS:
        return _place_by_distance(matrix, part_of)
    return _place_components(matrix, part_of)


def _place_components(matrix: Any, part_of: NDArray[np.int32]) -> NDArray[np.float64]:
    """Each component in a square with room for its nodes, in rows, largest first."""
    sizes = np.bincount(part_of)
    sides = np.sqrt(sizes)
    width = sides.max() if 2 * sizes.max() > len(part_of) else 1.1 * np.sqrt(len(part_of))
    positions, left, top, bottom = np.zeros((len(part_of), 2)), 0.0, 0.0, 0.0
    for part in np.argsort(-sizes, kind="stable"):
        members, side = np.flatnonzero(part_of == part), sides[part]
        if left + side > width:
            left, top = 0.0, bottom
        points = _place_by_springs(matrix[members][:, members]) if side > 1 else np.zeros((1, 2))
        positions[members] = np.add((left, top), 0.5 + (side - 1) * _fill_square(points))
        left, bottom = left + side, max(bottom, top + side)
    return positions


def _place_by_springs(matrix: Any) -> NDArray[np.float64]:
    import networkx as nx

    start = _place_by_distance(matrix, np.zeros(matrix.shape[0], np.int32))
    graph = nx.from_scipy_sparse_array(matrix)
    placed = nx.spring_layout(graph, pos=dict(enumerate(start)), iterations=80, seed=0)
    points = np.array([placed[node] for node in range(len(start))])
    # Springs fling loosely tied nodes far out, which would leave the rest a small blot.
    radii = np.linalg.norm(points, axis=1, keepdims=True).clip(1e-9)
    rim = np.quantile(radii, 0.9)
    return np.asarray(points * np.minimum(1, (rim + (radii - rim) / 10) / radii))


def _place_tree(matrix: Any) -> NDArray[np.float64]:
    """Node 0 on top, the leaves side by side, and each node over the middle of its leaves."""
    from scipy.sparse import csgraph

    order, parents = (each.tolist() for each in csgraph.breadth_first_order(matrix, 0))
    leaves, left, used, depth = ([0] * len(order) for _ in range(4))
    for node in reversed(order[1:]):
        leaves[node] = max(leaves[node], 1)
        leaves[parents[node]] += leaves[node]
    for node in order[1:]:
        parent = parents[node]
        left[node], depth[node] = left[parent] + used[parent], depth[parent] + 1
        used[parent] += leaves[node]
    return np.stack([np.add(left, np.divide(leaves, 2)), depth], axis=1)


def _place_by_distance(matrix: Any, part_of: NDArray[np.int32]) -> NDArray[np.float64]:
    """Brandes and Pich's pivot scaling for the largest component, with the others in a ring."""
    from scipy.sparse import csgraph

    rng = np.random.default_rng(0)
    inside = part_of == np.bincount(part_of).argmax()
    members = np.flatnonzero(inside)
    angles = 2 * np.pi * np.argsort(np.argsort(part_of[~inside])) / max(1, (~inside).sum())
    positions = np.zeros((len(part_of), 2))
    positions[~inside] = 1.15 * np.stack([np.cos(angles), np.sin(angles)], axis=1)

    pivots = rng.choice(members, min(_PIVOTS, len(members)), replace=False)
    squares = csgraph.dijkstra(matrix, indices=pivots, unweighted=True)[:, members].T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes = np.linalg.svd(squares, full_matrices=False)[0][:, :2]
    points = axes + rng.normal(scale=0.1 / np.sqrt(len(members)), size=(len(members), 2))
    # Radii by rank spread a dense core over the whole disc.
    radii = np.linalg.norm(points, axis=1)
    even = np.sqrt((np.argsort(np.argsort(radii)) + 0.5) / len(radii))
    positions[members] = points * (even / radii)[:, None]
    return positions
