"""A user's own Stable-Baselines3 model as a policy."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from sb3_contrib import MaskablePPO
from stable_baselines3.common.base_class import BaseAlgorithm

from stochfire.envs import stepping
from stochfire.errors import InputError
from stochfire.model import rules
from stochfire.model.board import Board, new_board
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire_agents.agent import Agent
from stochfire_agents.networks import GraphPolicy
from stochfire_agents.vec_env import SB3VecEnv


def as_policy(
    model: BaseAlgorithm, name: str | None = None, first_order: bool | None = None
) -> Policy:
    """A model's likeliest actions as a policy, for `evaluate` and `recommend`.

    A model with `GraphPolicy` or `FlatPolicy` gives an `Agent`: a copy, which plays on any network
    and can be saved. Any other must have been trained on the plain environment's observations.

    Args:
        model: PPO, DQN, MaskablePPO or the like.
        name: Its name in results. By default, the algorithm's.
        first_order: As in the environment that it was trained on. By default that environment is
            asked; a model loaded without one is taken to have had False.
    """
    if not isinstance(model, BaseAlgorithm):
        raise InputError(f"Expected a Stable-Baselines3 model, not {type(model).__name__}.")
    name = name or type(model).__name__
    if model.get_vec_normalize_env() and model.get_vec_normalize_env().norm_obs:  # type: ignore[union-attr]
        raise InputError(
            "This model sees normalised observations, which a policy cannot give it. They are "
            "scaled already: train with VecNormalize(envs, norm_obs=False)."
        )
    if isinstance(model.policy, GraphPolicy):
        return agent_of(model.policy, name)
    if first_order is None and (env := model.get_env()) is not None:
        with contextlib.suppress(AttributeError):
            native = env.unwrapped
            if isinstance(native, SB3VecEnv) or env.has_attr("_rows"):
                first_order = native.get_attr("_rows", 0)[0].first_order
    return ModelPolicy(model, name, bool(first_order))


def agent_of(policy: GraphPolicy, name: str = "agent") -> Agent:
    """A copy of the policy's network as it is now."""
    weights = {key: each.cpu().numpy().copy() for key, each in policy.network.state_dict().items()}
    return Agent(policy.shape, weights, name)


class ModelPolicy(Policy):
    """Shows a model each state as the plain environment would, and reads its actions likewise."""

    _thread_safe = False

    def __init__(self, model: BaseAlgorithm, name: str, first_order: bool) -> None:
        self.name, self._model, self._first_order = name, model, first_order
        shape = model.observation_space.shape or (0,)
        self._width = width = shape[0]
        self._sees_status = isinstance(model.observation_space, spaces.MultiDiscrete)
        actions = (
            spaces.Discrete(width + 1),
            spaces.MultiBinary(width or 1),
            spaces.Box(-1, 1, (width,)),
        )
        if model.action_space not in actions or not (
            self._sees_status or shape[1:] == (len(stepping.FEATURES),)
        ):
            raise InputError(
                f"This model's spaces ({model.observation_space}, {model.action_space}) are not "
                "those of stochfire/Firefighter-v0. Write a function of the state that applies "
                "your wrappers and calls model.predict."
            )

    def _prepare(self, scenario: Scenario) -> Scenario:
        if scenario.network.num_nodes > self._width:
            raise InputError(
                f"{self.name} was trained on {self._width:,} nodes, and {scenario.network.name} "
                f"has {scenario.network.num_nodes:,}. GraphPolicy plays on any network."
            )
        return scenario

    def _choose(self, state: State) -> NDArray[np.int32]:
        board = self._board_of(self._prepare(state.scenario), state)
        action, legal = self._ask(state, board)
        if isinstance(self._model.action_space, spaces.Box):
            ranked = np.argsort(-action, kind="stable")
            return ranked[legal[ranked]][: state.budget].astype(np.int32)
        if isinstance(self._model.action_space, spaces.MultiBinary):
            marked = np.flatnonzero(action)[: state.budget]
            return marked[legal[marked]].astype(np.int32)
        chosen = []
        while (node := int(action)) != self._width:
            chosen += [node] if legal[node] else []
            rules.vaccinate(state.scenario._graph, board, node if legal[node] else -1)
            tally = board.tally[0]
            if not tally["doses_left"] or not (tally["frontier_size"] or state._awaits_sources):
                break
            action, legal = self._ask(state, board)
        return np.array(chosen, np.int32)

    def _board_of(self, scenario: Scenario, state: State) -> Board:
        """The state on a board. Its world is a dummy, since the infection never spreads on it."""
        board = new_board(self._width)
        rules.resume(scenario._game, board, state.status, state.round, state.doses, 0)
        board.tally["doses_left"], board.tally["awaiting_sources"] = (
            state.budget,
            state._awaits_sources,
        )
        return board

    def _ask(self, state: State, board: Board) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The model's action, and which nodes may have a dose."""
        features = np.empty((self._width, len(stepping.FEATURES)), np.float32)
        status, mask = np.empty(self._width, np.int8), np.empty(self._width + 1, np.int8)
        stepping._observe(
            state.scenario._game, board, self._first_order, features.ravel(), status, mask
        )
        observation, legal = status if self._sees_status else features, mask.view(np.bool_)
        if not isinstance(self._model, MaskablePPO):
            return self._model.predict(observation, deterministic=True)[0], legal
        masks = legal
        if isinstance(self._model.action_space, spaces.MultiBinary):
            masks = np.stack([np.ones(self._width, np.bool_), legal[:-1]], axis=1).ravel()
        return self._model.predict(observation, deterministic=True, action_masks=masks)[0], legal
