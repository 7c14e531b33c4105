"""The linear program of saaRound over a set of sampled outbreaks.

From Sambaturu, Adhikari, Prakash, Venkatramanan and Vullikanti, "Designing Effective and
Practical Interventions to Contain Epidemics". As there, a later dose counts in a sample if it
comes before the infection would with no doses at all.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import run_in_pieces
from stochfire.plans.problem import Problem, check_memory, highest
from stochfire.plans.sampler import Sampler
from stochfire.plans.shortest_paths import Batch, new_path_tree, touch_from_below

_BATCHES = 8
_PILOT_WORLDS = 16


class Planes(NamedTuple):
    """For each batch, a plane `height - slopes · x` below its sum of y, and the LP's value at x."""

    value: float
    heights: NDArray[Any]
    slopes: NDArray[Any]


@dataclass(frozen=True)
class Solution:
    """A feasible point by (stage, column), its value, and a proven bound on the LP's optimum."""

    x: NDArray[np.float64]
    value: float
    bound: float
    iterations: int

    @property
    def gap(self) -> float:
        """How far the value may be above the optimum, as a share of the value."""
        return max(self.value - self.bound, 0) / self.value if self.value > 1e-9 else 0.0


def bytes_per_sample(sampler: Sampler) -> float:
    """A rough size of one stored outbreak."""
    worlds = range(1 if sampler.certain else _PILOT_WORLDS)
    sizes = [
        8 * places + 4 * int(outbreak.indptr[places])
        for outbreak, places in sampler.outbreaks("pilot", worlds)
    ]
    return float(np.mean(sizes))


class SampleLP:
    """The first `samples` worlds of a stream, with a column for each node worth a dose.

    Nodes of vulnerability at most `prune` have no column. At 0, those are the nodes that no
    sample infects, and the optimum is that over all nodes.
    """

    def __init__(self, sampler: Sampler, purpose: str, samples: int, prune: float = 0.0) -> None:
        self.problem: Problem = sampler.problem
        self.samples, self.stages = samples, len(self.problem.rounds)
        size = self.problem.size
        cure = "Use fewer stages, or the method 'degree'."
        check_memory(f"An LP with {self.stages:,} stages", 150.0 * size * self.stages, cure)
        ends = np.linspace(0, samples, min(samples, _BATCHES) + 1).astype(int)
        ranges = [range(first, end) for first, end in itertools.pairwise(ends.tolist())]
        stored: dict[int, Batch] = {}

        def store(first: int, end: int) -> None:
            for index in range(first, end):
                stored[index] = _store(sampler, purpose, ranges[index])

        self._threads = self.problem.workers if samples * sampler.cost({}) > 1e6 else 1
        run_in_pieces(lambda: store, len(ranges), self._threads)
        self.batches = [stored[index] for index in range(len(ranges))]
        self.places = sum(len(batch.cell) for batch in self.batches)
        self.arcs = sum(len(batch.heads) for batch in self.batches)
        self._largest = max(int(np.diff(batch.roots).max()) for batch in self.batches)

        cells = (self.stages + 1) * size
        hits = sum(np.bincount(batch.cell, minlength=cells + 1) for batch in self.batches)
        hits = np.reshape(np.asarray(hits)[:cells], (-1, size))
        self.vulnerability: NDArray[np.float64] = hits.sum(axis=0) / samples
        self.nodes = np.flatnonzero((self.vulnerability > prune) & hits[:-1].any(axis=0))
        """The node of each column."""
        # A cell becomes (the last stage that is in time, column). One more stands for no dose.
        self.no_cell = self.stages * len(self.nodes)
        renamed = np.full(cells + 1, self.no_cell, np.int32)
        by_missed = np.arange(self.no_cell).reshape(self.shape)[::-1]
        renamed[:cells].reshape(-1, size)[:-1, self.nodes] = by_missed
        for batch in self.batches:
            batch.cell[:] = renamed[batch.cell]

    @property
    def shape(self) -> tuple[int, int]:
        """That of a point: stages by columns."""
        return self.stages, len(self.nodes)

    @property
    def past_cases(self) -> int:
        """The recovered, who count among the infected whatever the doses."""
        return len(self.problem.scenario.recovered)

    @property
    def cost(self) -> float:
        """The work of one call of `planes`."""
        queued = self.samples * float(self.vulnerability[self.nodes].sum())
        paths = 25 * self.places + 3 * self.arcs + 2.5 * queued * math.log2(self._largest + 1)
        return float(paths * max(1, self._largest / 2**13) ** 0.2 + 150 * self.no_cell + 4e5)

    def steepest(self, slopes: NDArray[Any]) -> NDArray[np.intp]:
        """The cells on which a plane with these slopes would spend the doses."""
        by_stage = enumerate(zip(slopes.reshape(self.shape), self.problem.doses, strict=True))
        return np.concatenate([s * len(row) + highest(row, doses) for s, (row, doses) in by_stage])

    def least_on(self, height: float, slopes: NDArray[Any]) -> float:
        """The least value within the budgets of a plane below the sum of y: a bound on the LP."""
        return float(height - slopes[self.steepest(slopes)].sum()) / self.samples + self.past_cases

    def planes(self, x: NDArray[np.float64]) -> Planes:
        """The LP's value at `x`, with the planes that touch it there."""
        count, lengths = len(self.batches), np.append(x.cumsum(axis=0), 0.0)
        totals, heights = np.empty(count), np.empty(count, np.int64)
        paths = np.zeros((count, self.no_cell + 1), np.int32)

        def make_worker() -> Callable[[int, int], None]:
            tree = new_path_tree(self._largest)

            def work(first: int, end: int) -> None:
                for index in range(first, end):
                    self.problem.clock.check()
                    batch = self.batches[index]
                    totals[index], heights[index] = touch_from_below(
                        batch, lengths, tree, paths[index]
                    )

            return work

        run_in_pieces(make_worker, count, self._threads)
        slopes = paths[:, :-1].reshape(count, *self.shape)
        for stage in range(self.stages - 1, 0, -1):  # Where a dose is in time, so is an earlier.
            slopes[:, stage - 1] += slopes[:, stage]
        value = float(totals.sum()) / self.samples + self.past_cases
        return Planes(value, heights, slopes.reshape(count, self.no_cell))


def _store(sampler: Sampler, purpose: str, worlds: range) -> Batch:
    """These outbreaks, with the cell (stages missed, node) for each place."""
    size, stages = sampler.problem.size, len(sampler.problem.rounds)
    cells, degrees, heads = [], [], []
    for outbreak, places in sampler.outbreaks(purpose, worlds):
        sampler.problem.clock.check()
        nodes, indptr = outbreak.node[:places], outbreak.indptr[: places + 1]
        cells.append(outbreak.missed[nodes] * np.int32(size) + nodes)
        cells[-1][0] = (stages + 1) * size
        degrees.append(indptr[1:] - indptr[:-1])
        heads.append(outbreak.heads[: indptr[-1]].copy())
    return Batch(
        roots=np.cumsum([0, *map(len, cells)]),
        cell=np.concatenate(cells),
        indptr=np.concatenate([np.zeros(1, np.int32), *degrees]).cumsum(dtype=np.int32),
        heads=np.concatenate(heads),
    )
