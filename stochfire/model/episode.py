"""One episode at a time, driven from Python."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire.model import rules
from stochfire.model.board import Board, new_board
from stochfire.model.budgets import ask_rule
from stochfire.model.scenario import Scenario
from stochfire.model.state import State, snapshot
from stochfire.model.worlds import derive, stream


class Streams(NamedTuple):
    """The two streams of a seed. Episode i uses child i of each."""

    worlds: int
    policy: int


def streams_of(seed: int, purpose: str = "episodes") -> Streams:
    """The streams that evaluation and the environment use; another purpose gives fresh ones."""
    return Streams(stream(seed, f"{purpose}/worlds"), stream(seed, f"{purpose}/policy"))


class Episode:
    """A reusable board with its scenario. It knows the future, so a policy gets only `state()`."""

    def __init__(self, scenario: Scenario, board: Board | None = None) -> None:
        self.scenario = scenario
        self.board = board or new_board(scenario.network.num_nodes)
        self._game = scenario._game
        self._tally = self.board.tally[0]
        self._policy_key = 0

    def begin(self, streams: Streams, number: int) -> None:
        """Start episode `number`."""
        rules.clear(self._game.graph, self.board)
        rules.begin(self._game, self.board, derive(streams.worlds, number))
        self._policy_key = derive(streams.policy, number)
        self._ask_rule()

    def resume(self, state: State, streams: Streams, number: int) -> None:
        """Start future `number` of a state."""
        if state._awaits_sources:
            self.begin(streams, number)
            for node in np.flatnonzero(
                state.status != self.board.status[: len(state.status)]
            ).tolist():
                rules.vaccinate(self._game.graph, self.board, node)
            return
        world = derive(streams.worlds, number)
        rules.clear(self._game.graph, self.board)
        rules.resume(self._game, self.board, state.status, state.round, state.doses, world)
        self._policy_key = derive(streams.policy, number)
        self._ask_rule()

    @property
    def over(self) -> bool:
        """Whether the visible state allows no more spread."""
        return not (self._tally["frontier_size"] or self._tally["awaiting_sources"])

    def state(self) -> State:
        """What a policy may see now."""
        return snapshot(self.scenario, self.board, self._policy_key)

    def play_round(self, nodes: NDArray[np.int32]) -> None:
        """Vaccinate `nodes`, which must be valid and within the budget, and finish the round."""
        rules.play_round(self._game, self.board, nodes)
        self._ask_rule()

    def skip_to_decision(self) -> None:
        """Play on until there is a dose to give, or to the end."""
        if not callable(self.scenario.budget):
            rules.skip_to_decision(self._game, self.board)
        while not self._tally["doses_left"] and not self.over:
            self.play_round(np.empty(0, np.int32))

    def _ask_rule(self) -> None:
        rule = self.scenario.budget
        if callable(rule) and self._tally["doses_left"]:
            self._tally["doses_left"] = 0 if self.over else ask_rule(rule, self.state())


def first_state(scenario: Scenario, seed: int = 0) -> State:
    """The state in which episode 0 of this seed begins."""
    episode = Episode(scenario)
    episode.begin(streams_of(seed), 0)
    return episode.state()
