"""Trees, grids and random graphs. Each refuses a size past its limit before it allocates."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError, TooLargeError, check_count, check_probability
from stochfire.networks.build import build_network
from stochfire.networks.convert import from_networkx
from stochfire.networks.network import Network

# Nodes and edges that take about 2 GB to make, in arrays and in NetworkX's dictionaries.
ARRAY_LIMIT = 10_000_000, 30_000_000
NETWORKX_LIMIT = 2_000_000, 5_000_000
MAX_DIMENSIONS = 20


def tree(name: str, children: int, depth: int) -> Network:
    """The tree whose root, node 0, has `depth` generations below it, numbered level by level."""
    check_count("children", children, least=1)
    size = depth + 1 if children == 1 else (children ** (min(depth, 64) + 1) - 1) // (children - 1)
    _check_size(name, size, size - 1, ARRAY_LIMIT)
    below_root = np.arange(1, size)
    return build_network(range(size), (below_root - 1) // children, below_root, name=name)


def grid(name: str, sides: Sequence[int]) -> Network:
    """The lattice with these side lengths. Labels are coordinates; a line's are numbers."""
    check_count("A grid's number of dimensions", len(sides), most=MAX_DIMENSIONS)
    size = math.prod(check_count("A grid's side", side, least=1) for side in sides)
    _check_size(name, size, sum(size - size // side for side in sides), ARRAY_LIMIT)
    return _on_lattice(name, sides, *_lattice_edges(sides))


def erdos_renyi(
    name: str, n: int, p: float | None = None, m: int | None = None, seed: int = 0
) -> Network:
    """`networkx.fast_gnp_random_graph` given `p`, or `networkx.gnm_random_graph` given `m`."""
    pairs = check_count("n", n, least=1) * (n - 1) // 2
    if (p is None) == (m is None):
        raise InputError(f"{name} needs either p, the chance of each edge, or m, their number.")
    edges = pairs * check_probability("p", p) if m is None else check_count("m", m, most=pairs)
    _check_size(name, n, edges, NETWORKX_LIMIT)
    import networkx as nx

    if p is None:
        return from_networkx(nx.gnm_random_graph(n, int(edges), seed=seed), name)
    # NetworkX divides by log(1 - p), which rounds to zero for a tiny p.
    return from_networkx(nx.fast_gnp_random_graph(n, 1 - (1 - p), seed=seed), name)


def preferential_attachment(name: str, n: int, m: int, seed: int = 0) -> Network:
    """`networkx.barabasi_albert_graph`: each new node joins `m` older ones."""
    check_count("m", m, least=1, most=check_count("n", n, least=2) - 1)
    _check_size(name, n, (n - m) * m, NETWORKX_LIMIT)
    import networkx as nx

    return from_networkx(nx.barabasi_albert_graph(n, m, seed=seed), name)


def watts_strogatz(name: str, n: int, k: int, p: float, seed: int = 0) -> Network:
    """`networkx.watts_strogatz_graph`: a ring of degree `k`, each edge rewired with chance `p`."""
    check_count("k", k, most=check_count("n", n, least=1))
    check_probability("p", p)
    _check_size(name, n, n * k // 2, NETWORKX_LIMIT)
    import networkx as nx

    return from_networkx(nx.watts_strogatz_graph(n, k, p, seed=seed), name)


def geometric(name: str, n: int, radius: float, seed: int = 0) -> Network:
    """`networkx.random_geometric_graph`: points in the unit square, joined within `radius`."""
    check_count("n", n, least=1)
    _check_size(name, n, n * (n - 1) / 2 * min(1.0, math.pi * min(radius, 1) ** 2), ARRAY_LIMIT)
    from scipy.spatial import KDTree

    draw = random.Random(seed).random
    points = np.fromiter((draw() for _ in range(2 * n)), np.float64).reshape(n, 2)
    tails, heads = KDTree(points).query_pairs(radius, output_type="ndarray").T
    return build_network(range(n), tails, heads, name=name, positions=points)


def kleinberg(name: str, side: int, q: int = 1, r: float = 2.0, seed: int = 0) -> Network:
    """A square grid in which each node draws `q` far contacts, with chance ∝ distance^-r.

    Kleinberg, "The small-world phenomenon: an algorithmic perspective". NetworkX's generator
    takes quadratic time. This one draws a step on the endless lattice, where 4d points lie at
    distance d, and draws again if the step leaves the grid.
    """
    size = check_count("side", side, least=2) ** 2
    _check_size(name, size, size * (2 + q), ARRAY_LIMIT)
    rng = np.random.default_rng(seed)
    distances = np.arange(1, 2 * side - 1)
    chances = distances ** (1.0 - r)
    tails = np.repeat(np.arange(size), q)
    heads = np.empty_like(tails)
    waiting = np.arange(len(tails))
    while len(waiting):
        distance = rng.choice(distances, len(waiting), p=chances / chances.sum())
        along = rng.integers(distance)
        step = (distance - along + 1j * along) * np.array([1, 1j, -1, -1j])[
            rng.integers(4, size=len(waiting))
        ]
        row = tails[waiting] // side + step.real.astype(np.int64)
        column = tails[waiting] % side + step.imag.astype(np.int64)
        heads[waiting] = row * side + column
        waiting = waiting[(np.minimum(row, column) < 0) | (np.maximum(row, column) >= side)]
    near_tails, near_heads = _lattice_edges((side, side))
    return _on_lattice(name, (side, side), np.r_[near_tails, tails], np.r_[near_heads, heads])


def _lattice_edges(sides: Sequence[int]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    nodes = np.arange(math.prod(sides), dtype=np.int32).reshape(sides)
    by_axis = [np.moveaxis(nodes, axis, 0) for axis in range(len(sides))]
    return (
        np.concatenate([layers[:-1].ravel() for layers in by_axis]),
        np.concatenate([layers[1:].ravel() for layers in by_axis]),
    )


def _on_lattice(
    name: str, sides: Sequence[int], tails: NDArray[np.int32], heads: NDArray[np.int32]
) -> Network:
    labels = range(sides[0]) if len(sides) == 1 else tuple(itertools.product(*map(range, sides)))
    # Further dimensions recede along slanted axes, so that no two nodes are drawn on one spot.
    nodes = np.arange(len(labels))
    points = np.zeros(len(labels), dtype=np.complex128)
    for axis, side in enumerate(reversed(sides)):
        nodes, coordinate = np.divmod(nodes, side)
        points += coordinate * ((1, -1j)[axis] if axis < 2 else np.exp(0.3j * axis) / side)
    positions = np.column_stack([points.real, points.imag])
    return build_network(labels, tails, heads, name=name, positions=positions)


def _check_size(name: str, nodes: float, edges: float, limit: tuple[int, int]) -> None:
    if nodes > limit[0] or edges > limit[1]:
        raise TooLargeError(
            f"{name} is past this generator's limit of {limit[0]:,} nodes and {limit[1]:,} edges. "
            "Ask for a smaller network."
        )
