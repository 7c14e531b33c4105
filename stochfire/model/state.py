"""What a policy may see of an episode."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import lean_kernel
from stochfire.model import worlds
from stochfire.model.board import Board
from stochfire.model.scenario import Scenario
from stochfire.model.worlds import Graph, derive
from stochfire.networks.labels import Label
from stochfire.networks.network import Network, frozen


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """A snapshot of an episode. It cannot be changed, and holds nothing of the future.

    Tuples and mappings speak in labels, in the network's order; arrays speak in node indices.
    """

    HEALTHY: ClassVar[int] = worlds.HEALTHY
    INFECTIOUS: ClassVar[int] = worlds.INFECTIOUS
    RECOVERED: ClassVar[int] = worlds.RECOVERED
    VACCINATED: ClassVar[int] = worlds.VACCINATED

    scenario: Scenario
    status: NDArray[np.int8]
    """Each node's status: one of the four constants of this class."""
    round: int
    budget: int
    """The doses that may still be given in this round."""
    doses: int
    """The doses spent so far."""
    frontier_indices: NDArray[np.int32]
    """The healthy nodes that have an infectious neighbour over an edge with p > 0, sorted."""
    _pressure: NDArray[np.int64]
    _key: int
    """The policy's own random stream for this round."""

    def __post_init__(self) -> None:
        for array in (self.status, self.frontier_indices, self._pressure):
            frozen(array)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.scenario, self.status, self.round, self.budget, self.doses
        return State, (*fields, self.frontier_indices, self._pressure, self._key)

    def __repr__(self) -> str:
        return (
            f"State(round {self.round}, {self.ever_infected:,} ever infected, "
            f"frontier of {len(self.frontier_indices):,}, budget {self.budget:,})"
        )

    @property
    def network(self) -> Network:
        """The scenario's network."""
        return self.scenario.network

    @cached_property
    def frontier(self) -> tuple[Label, ...]:
        """The nodes that can be infected in this round."""
        return tuple(self.network.labels_at(self.frontier_indices))

    @cached_property
    def healthy(self) -> tuple[Label, ...]:
        """The nodes that a dose would protect."""
        return self._labels_with(self.HEALTHY)

    @cached_property
    def infected(self) -> tuple[Label, ...]:
        """The nodes that are infectious now."""
        return self._labels_with(self.INFECTIOUS)

    @cached_property
    def recovered(self) -> tuple[Label, ...]:
        """The nodes that were infectious, and are no longer."""
        return self._labels_with(self.RECOVERED)

    @cached_property
    def vaccinated(self) -> tuple[Label, ...]:
        """The nodes that a dose protects."""
        return self._labels_with(self.VACCINATED)

    @property
    def ever_infected(self) -> int:
        """The loss so far: the number infectious or recovered."""
        return int(np.count_nonzero(np.isin(self.status, (self.INFECTIOUS, self.RECOVERED))))

    @cached_property
    def cuts(self) -> Mapping[Label, int]:
        """For each frontier node, its number of infectious neighbours."""
        counts = np.zeros(len(self.frontier_indices), np.int64)
        _count_cuts(self.scenario._graph, self.status, self.frontier_indices, counts)
        return MappingProxyType(dict(zip(self.frontier, counts.tolist(), strict=True)))

    @cached_property
    def risks(self) -> Mapping[Label, float]:
        """For each frontier node, its chance of infection in this round."""
        return MappingProxyType(dict(zip(self.frontier, self._risks().tolist(), strict=True)))

    @property
    def growth_rate(self) -> float:
        """The expected number of infections in this round, if no dose is given."""
        return float(self._risks().sum())

    @cached_property
    def rng(self) -> np.random.Generator:
        """Randomness for a policy: fixed by seed, episode and round, and apart from the world's."""
        return np.random.default_rng(self._key)

    @property
    def _awaits_sources(self) -> bool:
        return self.scenario.preemptive and self.round == 0

    def _risks(self) -> NDArray[np.float64]:
        hazards = self._pressure * self.scenario._graph.pressure_unit
        return np.asarray(-np.expm1(-hazards), dtype=np.float64)

    def _labels_with(self, status: int) -> tuple[Label, ...]:
        return tuple(self.network.labels_at(np.flatnonzero(self.status == status)))


def snapshot(scenario: Scenario, board: Board, policy_key: int) -> State:
    """A copy of the visible part of a board."""
    tally = board.tally[0]
    now = int(tally["round"])
    frontier = np.sort(board.frontier[: tally["frontier_size"]]).view(np.int32)
    return State(
        scenario=scenario,
        status=board.status[: scenario.network.num_nodes].copy(),
        round=now,
        budget=int(tally["doses_left"]),
        doses=int(tally["doses"]),
        frontier_indices=frontier,
        _pressure=board.nodes["pressure"][frontier],
        _key=derive(policy_key, now),
    )


@lean_kernel
def _count_cuts(
    graph: Graph, status: NDArray[np.int8], nodes: NDArray[np.int32], counts: NDArray[np.int64]
) -> None:
    for position, node in enumerate(nodes):
        for arc in range(graph.in_indptr[node], graph.in_indptr[node + 1]):
            counts[position] += status[graph.in_tails[arc]] == worlds.INFECTIOUS
