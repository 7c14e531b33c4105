"""The value of the sample LP at one point, and a plane that touches it there from below.

With doses x, the least y(v) that the constraints allow is max(0, 1 - d(v)), where d is the
distance from the sources when each node's length is its x. Any one path gives a lower bound on y
that is linear in x, and the shortest paths give the tightest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import lean_kernel
from stochfire.model.intrinsics import wide
from stochfire.plans.heap import Heap, new_heap, pop, push


class Batch(NamedTuple):
    """Outbreaks with no doses, end to end. Each begins with its root."""

    roots: NDArray[np.int64]
    """Where each outbreak begins, and where the last ends."""
    cell: NDArray[np.int32]
    """By place: where to find its length, which depends on its node and on the stages missed."""
    indptr: NDArray[np.int32]
    heads: NDArray[np.int32]
    """Counted from the outbreak's root."""


class PathTree(NamedTuple):
    """Working memory for one thread."""

    order: NDArray[np.int32]
    parent: NDArray[np.int32]
    below: NDArray[np.int32]
    heap: Heap


def new_path_tree(places: int) -> PathTree:
    """Room for an outbreak with this many places."""
    order, parent, below = np.empty((3, places + 1), np.int32)
    return PathTree(order, parent, below, new_heap(places))


@lean_kernel
def touch_from_below(
    batch: Batch, lengths: NDArray[np.float64], tree: PathTree, paths: NDArray[np.int32]
) -> tuple[float, int]:
    """The sum of y over the batch, and the number of places with y > 0.

    Adds to `paths`, by cell, how many of those places' shortest paths pass it. The plane is the
    number of places, less the sum over cells of paths times length.
    """
    order, parent, below, heap = tree
    total, positive = 0.0, wide(0)
    for world in range(len(batch.roots) - 1):
        root, end = batch.roots[world], batch.roots[world + 1]
        cell, indptr = batch.cell[root:end], batch.indptr[root : end + 1]
        for place in range(end - root):
            below[place] = 0
        order[0], below[0] = 0, 1
        distance, done, count, waiting = 0.0, wide(0), wide(1), wide(0)
        while done < count or waiting:
            if done == count:
                distance, order[np.uint32(count)], waiting = pop(heap, waiting)
                count += 1
            tail = np.uint32(order[np.uint32(done)])
            done += 1
            total += 1 - distance
            for arc in range(indptr[tail], indptr[np.uint32(tail + 1)]):
                head = np.uint32(batch.heads[np.uint32(arc)])
                if below[head]:  # Lengths lie on nodes, so the first path found is the shortest.
                    continue
                below[head], parent[head] = 1, tail
                length = lengths[np.uint32(cell[head])]
                if length == 0:
                    order[np.uint32(count)] = head
                    count += 1
                elif distance + length < 1:
                    waiting = push(heap, waiting, distance + length, wide(head))
        for position in range(count - 1, 0, -1):
            head = np.uint32(order[np.uint32(position)])
            below[np.uint32(parent[head])] += below[head]
            paths[np.uint32(cell[head])] += below[head]
        total -= 1
        positive += count - 1
    return total, positive
