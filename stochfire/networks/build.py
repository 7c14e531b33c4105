"""Building a `Network` from rows of node indices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stochfire.errors import InputError, TooLargeError
from stochfire.networks.labels import Label
from stochfire.networks.network import MAX_EDGES, MAX_NODES, Contacts, Network, frozen


def check_size(what: str, nodes: float, edges: float = 0) -> None:
    """Refuse a network past the size limit, before memory is spent on it."""
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise TooLargeError(
            f"{what} is past the limit of {MAX_NODES:,} nodes and {MAX_EDGES:,} edges. "
            "Use a smaller network."
        )


def build_network(
    labels: Sequence[Label],
    tails: ArrayLike,
    heads: ArrayLike,
    *,
    directed: bool = False,
    name: str = "network",
    edge_columns: Mapping[str, ArrayLike] | None = None,
    node_columns: Mapping[str, Sequence[Any]] | None = None,
    positions: NDArray[np.float64] | None = None,
    sources: Iterable[Label] = (),
) -> Network:
    """The network with a contact from `tails[i]` to `heads[i]`; loops and repeats are dropped."""
    size = len(labels)
    tail, head = np.asarray(tails, dtype=np.int32), np.asarray(heads, dtype=np.int32)
    check_size(name, size, len(tail))
    if not size:
        raise InputError(f"{name} has no nodes. Give a network with at least one.")
    proper = tail != head
    if edge_columns or not proper.all():
        tail, head = tail[proper], head[proper]
    indptr, indices = _sorted_arcs(size, tail, head, directed)

    columns = {
        column: frozen(np.asarray(values, dtype=np.float64)[proper])
        for column, values in (edge_columns or {}).items()
    }
    return Network(
        labels=tuple(labels),
        indptr=indptr,
        indices=indices,
        directed=directed,
        name=name,
        sources=tuple(sources),
        _contacts=Contacts(frozen(tail), frozen(head), columns) if columns else None,
        _node_columns={column: tuple(values) for column, values in (node_columns or {}).items()},
        _positions=positions,
    )


def _sorted_arcs(
    size: int, tails: NDArray[np.int32], heads: NDArray[np.int32], directed: bool
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """CSR arrays, from one sort of (tail, head) keys, made in place since fresh memory is slow."""
    halves = np.empty((1 if directed else 2, len(tails), 2), dtype="<i4")
    halves[0, :, 1], halves[0, :, 0] = tails, heads
    if not directed:
        halves[1, :, 1], halves[1, :, 0] = heads, tails
    keys = halves.reshape(-1).view("<i8")
    keys.sort()
    is_first = np.ones(len(keys), dtype=np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
    starts = np.searchsorted(keys, np.arange(size + 1, dtype=np.int64) << 32)
    indptr = starts - np.searchsorted(np.flatnonzero(~is_first), starts)
    return indptr.astype(np.int32), halves.reshape(-1)[::2][is_first].astype(np.int32, copy=False)


def rows_to_keep(
    tails: NDArray[np.integer[Any]],
    heads: NDArray[np.integer[Any]],
    columns: Iterable[NDArray[Any]],
) -> NDArray[np.intp]:
    """The rows that count in an undirected network: one of each two if all are mirrored."""
    mirrored = is_mirrored(tails, heads, columns)
    return np.flatnonzero(tails <= heads) if mirrored else np.arange(len(tails))


def pair_keys(
    tails: NDArray[np.integer[Any]], heads: NDArray[np.integer[Any]]
) -> NDArray[np.int64]:
    """For each row, a number that is the same for the same two nodes in either order."""
    keys: NDArray[np.int64] = np.minimum(tails, heads).astype(np.int64) << 32
    keys |= np.maximum(tails, heads)
    return keys


def is_mirrored(
    tails: NDArray[np.integer[Any]],
    heads: NDArray[np.integer[Any]],
    columns: Iterable[NDArray[Any]],
) -> bool:
    """Whether each row from a to b has a twin of its own from b to a, with the same values."""
    up, down = np.flatnonzero(tails < heads), np.flatnonzero(tails > heads)
    if len(up) != len(down) or not len(up):
        return False
    pairs = pair_keys(tails, heads)
    keys = [*columns, pairs]
    if not np.array_equal(np.sort(pairs[up]), np.sort(pairs[down])):
        return False
    if len(keys) == 1:
        return True
    up, down = (rows[np.lexsort([key[rows] for key in keys])] for rows in (up, down))
    return all(np.array_equal(key[up], key[down], equal_nan=True) for key in keys)
