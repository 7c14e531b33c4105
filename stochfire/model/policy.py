"""What a policy is, and the loop that plays any policy."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import checkpoint
from stochfire.errors import InputError, PolicyError
from stochfire.model.episode import Episode, Streams
from stochfire.model.outcomes import DECISIONS, NANOSECONDS, record
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.networks.labels import Label

PolicyFunction = Callable[[State], Iterable[Label]]
Player = Callable[[Streams, int, NDArray[np.int64]], None]
"""Plays the episodes from a first number on into rows of outcomes. One thread owns it."""


class Policy(ABC):
    """Call it with a state to get the labels to vaccinate in that round, best first.

    `make_policy` gives one from a name or a function. To write your own, write any callable:
    this class is not for subclassing outside the package.
    """

    name: str
    _thread_safe = True
    """Whether its decisions depend on the state alone, so that episodes may run side by side."""

    def __call__(self, state: State) -> list[Label]:
        return state.network.labels_at(self._decide(state))

    def __repr__(self) -> str:
        return f"<policy {self.name}>"

    @abstractmethod
    def _choose(self, state: State) -> NDArray[np.int32]:
        """The indices of the nodes to vaccinate, best first. The budget is at least 1."""

    def _prepare(self, scenario: Scenario) -> Scenario:
        """Refuse a scenario that this policy cannot play, and give the one to play it in."""
        return scenario

    def _player(self, scenario: Scenario) -> Player:
        """A player for one thread. A policy that has a compiled loop overrides this."""
        episode = Episode(scenario)

        def play(streams: Streams, first: int, outcomes: NDArray[np.int64]) -> None:
            for number, outcome in enumerate(outcomes, first):
                episode.begin(streams, number)
                episode.skip_to_decision()
                while not episode.over:
                    checkpoint()
                    state = episode.state()
                    began = time.perf_counter_ns()
                    nodes = self._decide(state)
                    outcome[NANOSECONDS] += time.perf_counter_ns() - began
                    outcome[DECISIONS] += 1
                    episode.play_round(nodes)
                    episode.skip_to_decision()
                record(episode.board, outcome)

        return play

    def _decide(self, state: State) -> NDArray[np.int32]:
        """`_choose`, held to the budget."""
        if not state.budget:
            return np.empty(0, np.int32)
        nodes = np.array(self._choose(state), dtype=np.int32)
        if len(nodes) > state.budget:
            raise PolicyError(
                f"Policy {self.name!r} overspends: it chose {len(nodes):,} nodes in round "
                f"{state.round}, and the budget is {state.budget:,}. "
                "Return at most state.budget labels."
            )
        return nodes


class FunctionPolicy(Policy):
    """A user's function of the state. It may keep memory, so episodes run in order."""

    _thread_safe = False

    def __init__(self, function: PolicyFunction, name: str) -> None:
        self.function = function
        self.name = name

    def _choose(self, state: State) -> NDArray[np.int32]:
        answer = self.function(state)
        if isinstance(answer, str | bytes) or not isinstance(answer, Iterable):
            raise PolicyError(
                f"Policy {self.name!r} returned {answer!r}. Return a list of labels, [] for none."
            )
        # A set's order varies between processes, and the order decides which doses are needed.
        labels = sorted(answer, key=repr) if isinstance(answer, set | frozenset) else list(answer)
        try:
            return state.network.indices_of(labels)
        except InputError as error:
            raise PolicyError(
                f"Policy {self.name!r} must return a list of labels, even for one node: {error}"
            ) from None


def replay(scenario: Scenario, policy: Policy, streams: Streams, number: int) -> Iterator[State]:
    """The state at the start of each round of one episode, and then its final state."""
    episode = Episode(policy._prepare(scenario))
    episode.begin(streams, number)
    while True:
        state = episode.state()
        yield state
        if episode.over:
            return
        episode.play_round(policy._decide(state))
