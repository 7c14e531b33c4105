"""A trained network as a policy like any other."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire._files import PathLike
from stochfire.model.policy import Policy
from stochfire.model.state import State
from stochfire.networks.labels import Label
from stochfire_agents import storage, view
from stochfire_agents.observing import view_state
from stochfire_agents.scoring import Shape, Weights, score_view
from stochfire_agents.survey import new_survey

_PRETRAINED = Path(__file__).with_name("gnn.safetensors")
_LOOKS = 5
"""A round's doses are given in this many batches, with a fresh view for each,"""
_SLOTS_PER_DOSE = 3
"""or in more, if a batch would take over a third of the view."""


class Agent(Policy):
    """Gives the doses to the candidates that its network scores highest."""

    def __init__(
        self, shape: Shape, weights: Weights, name: str, training: Mapping[str, Any] | None = None
    ) -> None:
        self.name = name
        self.training = dict(training or {})
        """How it was made: its settings, steps and validation score, if `train` made it."""
        self._shape, self._weights = shape, dict(weights)

    def scores(self, state: State) -> dict[Label, float]:
        """The score of each node in view, for the next dose."""
        nodes, scores = _Look(self, state).score(max(1, state.budget))
        return dict(zip(state.network.labels_at(nodes), scores.tolist(), strict=True))

    def save(self, path: PathLike) -> None:
        """Write a versioned `.safetensors` file, which holds numbers and text, and no code."""
        storage.write_agent(path, self._shape, self._weights, self.training)

    def _choose(self, state: State) -> NDArray[np.int32]:
        look, chosen = _Look(self, state), list[int]()
        batch = min(-(-state.budget // _LOOKS), max(1, self._shape.slots // _SLOTS_PER_DOSE))
        while left := state.budget - len(chosen):
            if not state._awaits_sources:
                open_nodes = state.frontier_indices[look.status[state.frontier_indices] == 0]
                if len(open_nodes) <= left:  # Nothing beats ending the outbreak.
                    return np.array([*chosen, *open_nodes], np.int32)
            nodes, scores = look.score(left)
            if not len(nodes):
                break
            if not scores.any():  # Untrained: the handcrafted order of the slots must not decide.
                scores = state.rng.random(len(nodes), np.float32)
            best = nodes[np.argsort(-scores, kind="stable")[: min(batch, left)]]
            look.status[best] = state.VACCINATED
            chosen += best.tolist()
        return np.array(chosen, np.int32)


class _Look:
    """The working memory of one decision, with the doses chosen so far marked in `status`."""

    def __init__(self, agent: Agent, state: State) -> None:
        self._agent, self._state = agent, state
        self.status = state.status.copy()
        self._infected = np.count_nonzero(self.status) - np.count_nonzero(
            self.status == state.VACCINATED
        )
        self._survey = new_survey(len(self.status), len(state.scenario._graph.heads))

    def score(self, doses_left: int) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
        """The candidates for the next dose, and their scores."""
        state, shape = self._state, self._agent._shape
        views = view.new_views(1, shape.slots)
        view_state(
            state.scenario._game,
            self.status,
            state.frontier_indices,
            state._pressure,
            state._awaits_sources,
            doses_left,
            int(self._infected),
            self._survey,
            views,
        )
        scores = score_view(shape, self._agent._weights, views)
        return views.candidates[0, : len(scores)], scores


def load_agent(path: PathLike) -> Agent:
    """Read a saved agent. Nothing in the file is run."""
    shape, weights, training = storage.read_agent(path)
    return Agent(shape, weights, str(path), training)


class PretrainedAgent(Agent):
    """The policy `gnn`: a graph network trained on generated graphs of at most 300 nodes."""

    def __init__(self) -> None:
        shape, weights, training = storage.read_agent(_PRETRAINED)
        super().__init__(shape, weights, "gnn", training)
