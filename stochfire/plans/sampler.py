"""Running the outbreak kernels over many worlds, on several threads.

Every sum is of whole numbers, so no result depends on the threads. Effort is counted in `work`,
an estimate of nanoseconds from the nodes visited, so that no result depends on the clock either.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import run_in_pieces
from stochfire.model.cascade import CascadeScratch, new_cascade_scratch
from stochfire.model.intrinsics import LANES
from stochfire.model.worlds import derive
from stochfire.plans.dominators import DominatorTree, new_dominator_tree
from stochfire.plans.heap import Heap
from stochfire.plans.outbreaks import (
    Doses,
    Outbreak,
    count_cascades,
    count_infected,
    explore,
    new_outbreak,
)
from stochfire.plans.problem import Picks, Problem, check_memory
from stochfire.plans.savings import SKIP, TOTAL_ONLY, Tallies, tally_savings

SECOND = 1e9
"""The work that takes about a second on one core."""
TREE_COST = 80
"""The work of one place in a dominator tree."""

_PILOT_WORLDS = 16
_WORK_PER_THREAD = 1e6


@dataclass(frozen=True)
class Survey:
    """Sums over worlds under one plan. A last axis of 2 holds the sum and the sum of squares."""

    infected: NDArray[np.int64]
    """By world."""
    saving: NDArray[np.int64]
    """By (stage, node): what a dose saves, or would save, beside the plan's other doses."""
    stand_in: NDArray[np.int64]
    """By (row, node): at most what it would save besides, in place of that row's node."""

    def worth(self, sums: NDArray[np.int64]) -> NDArray[np.float64]:
        """The mean less its standard error, so that one lucky world counts for little."""
        worlds, total = len(self.infected), sums[..., 0].astype(np.float64)
        spread = np.sqrt(np.maximum(sums[..., 1] - total * total / worlds, 0))
        worth: NDArray[np.float64] = (total - spread) / worlds
        return worth


class Sampler:
    """Plays plans in a problem's worlds. World i of a stream is the same for every plan."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.work = 0.0
        self._graph, self._start, _ = problem.scenario._game
        self._outbreaks: list[tuple[Outbreak, Heap]] = []
        self._trees: list[tuple[DominatorTree, DominatorTree]] = []
        self._cascades: list[CascadeScratch] = []
        self._is_cascade = self._graph.recovery == 1 and not problem.rounds.any()
        self._recent_cost = self._cost_of(1, problem.size)

    @cached_property
    def certain(self) -> bool:
        """Whether all worlds give a plan the same outcome, so that one sample is enough."""
        problem, graph = self.problem, self._graph
        if not np.isin(problem.source_chances, (0, 1)).all():
            return False
        untimed = graph.recovery == 0 and not problem.rounds.any()
        return bool(untimed or (graph.limit == 2**32 - 1).all())

    def affordable(self, work: float, picks: Picks, least: int, most: int) -> int:
        """How many worlds this much work plays under `picks`, from `least` to `most`."""
        return 1 if self.certain else int(np.clip(work / self.cost(picks), least, most))

    def cost(self, picks: Picks) -> float:
        """The work of playing one world."""
        return self._count_cost(1, self.typical_size(picks))

    def survey_cost(self, picks: Picks) -> float:
        """The work of surveying one world, without weighing the plan's own doses."""
        size = self.typical_size(picks)
        return self._cost_of(1, size) + TREE_COST * size

    def typical_size(self, picks: Picks) -> float:
        """A rough mean of the number infected."""
        worlds = range(1 if self.certain else _PILOT_WORLDS)
        return float(self.count(picks, "pilot", worlds, timed=False).mean())

    def count(
        self, picks: Picks, purpose: str, worlds: range, *, timed: bool = True
    ) -> NDArray[np.int64]:
        """The number ever infected in each of these worlds of a stream."""
        doses, key = self._encode(picks), self.problem.key(purpose)
        infected = np.empty(len(worlds), np.int64)

        def run(thread: int, first: int, end: int) -> None:
            scratch, out = self._outbreaks[thread], infected[first:end]
            count_infected(self._graph, self._start, doses, *scratch, key, worlds[first], out)

        def run_cascades(thread: int, first: int, end: int) -> None:
            scratch, out = self._cascades[thread], infected[first:end]
            count_cascades(self._graph, self._start, dosed, scratch, key, worlds[first], out)

        threads, dosed = self._threads(len(worlds)), np.array(list(picks), np.int32)
        while self._is_cascade and len(self._cascades) < threads:
            self._cascades.append(new_cascade_scratch(self._graph))
        self._run(run_cascades if self._is_cascade else run, len(worlds), threads, timed)
        self._charge(len(worlds), self._count_cost(len(worlds), infected.sum()))
        return infected

    def survey(
        self, picks: Picks, purpose: str, worlds: int, replace: Sequence[int] | None = None
    ) -> Survey:
        """What each dose would save. Only with `replace` are the plan's own doses weighed too.

        Row i of the survey's `stand_in` belongs to the planned node `replace[i]`.
        """
        size, stages = self.problem.size, len(self.problem.rounds)
        doses, key = self._encode(picks), self.problem.key(purpose)
        rows = np.full(size, SKIP if replace is None else TOTAL_ONLY, np.int32)
        replace = list(replace or ())
        rows[replace] = range(len(replace))
        table_bytes = 16.0 * size * (stages + 2 + len(replace))
        cure = "Use fewer stages, or the method 'degree'."
        check_memory(f"Weighing {size:,} nodes in {stages:,} stages", 3 * table_bytes, cure)
        threads = min(self._threads(worlds), max(1, int(2**29 / table_bytes)))
        shapes = (stages + 1, size, 2), (len(replace), size, 2)
        tables = [np.zeros((threads, *shape), np.int64) for shape in shapes]
        while len(self._trees) < threads:
            room = size + 2, size + len(self._graph.heads)
            self._trees.append((new_dominator_tree(*room), new_dominator_tree(*room)))
        infected, nothing, visited = np.empty(worlds, np.int64), np.zeros(size + 2, bool), []

        def run(thread: int, first: int, end: int) -> None:
            scratch = *self._outbreaks[thread], nothing, *self._trees[thread]
            tallies, out = Tallies(*(table[thread] for table in tables)), infected[first:end]
            given = self._graph, self._start, doses, *scratch, rows, tallies
            visited.append(tally_savings(*given, key, first, out))

        self._run(run, worlds, threads, timed=True)
        self._charge(worlds, self._cost_of(worlds, sum(visited)) + TREE_COST * sum(visited))
        self.work += table_bytes
        saving, stand_in = (t.sum(axis=0) if threads > 1 else t[0] for t in tables)
        # A dose of the first stage works wherever fewer than all the stages are missed.
        return Survey(infected, saving[:stages].cumsum(axis=0)[::-1], stand_in)

    def outbreaks(self, purpose: str, worlds: range) -> Iterator[tuple[Outbreak, int]]:
        """Each world's outbreak with no doses, and its places. The next one overwrites it."""
        doses, key = self._encode({}), self.problem.key(purpose)
        outbreak, heap = new_outbreak(self._graph, self._start)
        for number in worlds:
            world = derive(key, number)
            places, _ = explore(self._graph, self._start, world, doses, outbreak, heap)
            yield outbreak, places
            nodes = outbreak.node[1:places]
            outbreak.place[nodes] = outbreak.missed[nodes] = 0

    def _encode(self, picks: Picks) -> Doses:
        lead = np.zeros(self.problem.size, np.int16)
        lead[list(picks)] = len(self.problem.rounds) - np.array(list(picks.values()))
        return Doses(self.problem.rounds, lead)

    def _cost_of(self, worlds: int, places: float) -> float:
        per_world, per_place = self._prices
        return float(worlds * per_world + places * per_place)

    def _count_cost(self, worlds: int, infected: float) -> float:
        return self._cost_of(worlds, infected * (0.4 if self._is_cascade else 1))

    @cached_property
    def _prices(self) -> tuple[float, float]:
        """The work that a world costs in itself, and for each node that it infects."""
        graph, start = self._graph, self._start
        degrees = np.diff(graph.indptr).astype(np.float64)
        # The infected have more contacts than most.
        degree = float(min((degrees**2).sum() / max(degrees.sum(), 1), 2.5 * degrees.mean()))
        transmits = 1 - float(np.mean(np.exp(1 / graph.scale / max(graph.recovery, 1e-9))))
        per_place = 35 + degree * (10 / LANES + 3 * transmits)
        if 0 < graph.recovery < 1:
            per_place += 50 + (15 * degree if graph.per_arc else 0)
        if self.problem.rounds.any():
            per_place += 5 * degree
        per_place *= max(1, len(graph.heads) / 2**17) ** 0.35  # Larger graphs miss the cache.
        listed = len(start.suspects) + len(start.recovered) + len(start.vaccinated)
        return 300 + 5 * listed, per_place

    def _charge(self, worlds: int, work: float) -> None:
        self.work += work + 5e4
        self._recent_cost = work / max(worlds, 1)

    def _threads(self, worlds: int) -> int:
        worthwhile = int(worlds * self._recent_cost / _WORK_PER_THREAD)
        return max(1, min(self.problem.workers, worlds, worthwhile))

    def _run(
        self, run: Callable[[int, int, int], None], worlds: int, threads: int, timed: bool
    ) -> None:
        """Cover the worlds by calls of `run(thread, first, end)`."""
        while len(self._outbreaks) < threads:
            self._outbreaks.append(new_outbreak(self._graph, self._start))
        free = list(range(threads))

        def make_worker() -> Callable[[int, int], None]:
            thread = free.pop()

            def work(first: int, end: int) -> None:
                if timed:
                    self.problem.clock.check()
                run(thread, first, end)

            return work

        run_in_pieces(make_worker, worlds, threads)
