"""The integer program for p = 1, in HiGHS. It suits large trees, where its relaxation is tight.

For each node and time there are two variables: infected by then, and vaccinated by then. They
exist only for the times at which the infection can first arrive at the node. The program stops at
a horizon, so its value is a bound, and is the optimum if its solution does as well when played.
"""

from __future__ import annotations

import math
import threading
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stochfire.model.worlds import NEVER
from stochfire.optimal.revealed import World

_OPTIONS = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.99}


class Answer(NamedTuple):
    """A bound on the further infections, the best nodes found, and whether HiGHS finished."""

    bound: int
    nodes: NDArray[np.int64]
    finished: bool


class Program:
    """Column `column(v, t)` is "infected by t"; `count` further on is "vaccinated by t"."""

    def __init__(self, world: World, unchecked: NDArray[Any], horizon: int) -> None:
        """`unchecked` lists who is infected when, if no dose is given."""
        self._world, self._horizon = world, horizon
        self._first = np.full(len(world.arrival), NEVER)
        self._first[unchecked["node"]] = unchecked["time"]
        indptr = world.graph.indptr.astype(np.int64)
        tails = np.repeat(np.arange(len(self._first)), np.diff(indptr))
        heads = world.graph.heads.astype(np.int64)
        # The other arcs lead to nodes that are closed, or settled in the first round.
        useful = (self._first[tails] < horizon) & (world.arrival[heads] == NEVER)
        self._tails, self._heads = tails[useful], heads[useful]
        self._last = self._latest_arrivals(unchecked["node"])
        self._spans = np.maximum(self._last + 1 - self._first, 0)
        self._offsets = np.cumsum(self._spans) - self._spans
        self.count = int(self._spans.sum())

    @property
    def entries(self) -> int:
        """Roughly the number of coefficients."""
        in_capacity = np.maximum(self._horizon + 1 - self._first, 0).sum()
        return int(4 * self.count + 3 * self._spans[self._tails].sum() + in_capacity)

    def solve(self, known: tuple[NDArray[Any], NDArray[Any]], seconds: float) -> Answer:
        """Solve, starting from the lost and the saved visits of a known solution."""
        import highspy

        count, node_of = self.count, np.repeat(np.arange(len(self._spans)), self._spans)
        time_of = np.arange(count) - self._offsets[node_of] + self._first[node_of]
        solver: Any = highspy.Highs()
        for name, value in (_OPTIONS | {"time_limit": seconds}).items():
            solver.setOptionValue(name, value)
        columns = np.arange(2 * count, dtype=np.int32)
        solver.addVars(2 * count, np.zeros(2 * count), np.ones(2 * count))
        solver.changeColsCost(count, columns[:count], 1.0 * (time_of == self._last[node_of]))
        solver.changeColsIntegrality(count, columns[count:], np.ones(count, np.uint8))
        self._add_rows(solver, np.flatnonzero(time_of < self._last[node_of]))

        since = np.full((2, len(self._spans)), NEVER)
        for row, visits in zip(since, known, strict=True):
            row[visits["node"]] = visits["time"]
        solver.setSolution(2 * count, columns, 1.0 * (since[:, node_of] <= time_of).ravel())
        _run(solver)

        bound, values = solver.getInfo().mip_dual_bound, np.array(solver.getSolution().col_value)
        chosen = node_of[values[count:] > 0.5] if len(values) else node_of[:0]
        finished = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Answer(math.ceil(bound - 1e-3) if math.isfinite(bound) else 0, chosen, finished)

    def _latest_arrivals(self, in_order: NDArray[np.int64]) -> NDArray[np.int64]:
        """The horizon, except that in a hanging tree a node is reached just after its parent."""
        neighbours: defaultdict[int, set[int]] = defaultdict(set)
        for tail, head in zip(self._tails.tolist(), self._heads.tolist(), strict=True):
            neighbours[tail].add(head)
            neighbours[head].add(tail)
        last = np.where(self._first == 1, 1, self._horizon)
        hanging = []
        for node in in_order[::-1].tolist():
            if self._first[node] > 1 and len(neighbours[node]) == 1:
                (parent,) = neighbours[node]
                neighbours[parent].remove(node)
                hanging.append((node, parent))
        for node, parent in reversed(hanging):
            last[node] = min(last[parent] + 1, self._horizon)
        return last

    def _column(self, nodes: NDArray[np.int64], time: ArrayLike) -> NDArray[np.int64]:
        steps = np.minimum(time, self._last[nodes]) - self._first[nodes]
        columns: NDArray[np.int64] = self._offsets[nodes] + steps
        return columns

    def _add_rows(self, solver: Any, not_last: NDArray[np.int64]) -> None:
        def at_least(least: float, *terms: tuple[float, NDArray[np.int64]]) -> None:
            rows, width = len(terms[0][1]), len(terms)
            columns = np.stack([each for _, each in terms], axis=1).ravel().astype(np.int32)
            factors = np.tile([float(factor) for factor, _ in terms], rows)
            sides = np.full(rows, least), np.full(rows, np.inf)
            starts = np.arange(rows, dtype=np.int32) * width
            solver.addRows(rows, *sides, len(columns), starts, columns, factors)

        count, capacity = self.count, self._world.capacity
        exposed = self._offsets[self._first == 1]
        at_least(1.0, (1, exposed), (1, exposed + count))
        for shift in (0, count):
            at_least(0.0, (1, not_last + shift + 1), (-1, not_last + shift))
        for time in range(1, self._horizon + 1):
            passes = (self._first[self._tails] < time) & (time <= self._last[self._tails] + 1)
            passes &= time <= self._last[self._heads]
            heads = self._column(self._heads[passes], time)
            tails = self._column(self._tails[passes], time - 1)
            at_least(0.0, (1, heads), (1, heads + count), (-1, tails))
            given = count + self._column(np.flatnonzero(self._first <= time), time)
            doses = float(capacity.doses[np.searchsorted(capacity.opens, time, "right") - 1])
            solver.addRow(-np.inf, doses, len(given), given.astype(np.int32), np.ones(len(given)))


def _run(solver: Any) -> None:
    """Run in a second thread, so that this one can hear Ctrl-C."""
    solver.HandleUserInterrupt = True
    thread = threading.Thread(target=solver.run)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(0.05)
    finally:
        solver.cancelSolve()
        thread.join()
