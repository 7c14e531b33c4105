"""The vector environment as the graph network sees it."""

from __future__ import annotations

import secrets
import time
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from stochfire._threads import run_in_pieces
from stochfire.envs.stepping import DOSE
from stochfire.errors import InputError, check_count
from stochfire.model.board import new_board
from stochfire.model.worlds import derive, stream
from stochfire.policies.ranking import BY_RISK, new_ranker
from stochfire_agents import view
from stochfire_agents.advantage import judge_doses
from stochfire_agents.config import MOST_SLOTS, TrainConfig
from stochfire_agents.observing import view_rows
from stochfire_agents.survey import new_survey
from stochfire_agents.vec_env import Rows, SB3VecEnv

_OBSERVED = ("nodes", "arcs", "context")


class FrontierVecEnv(SB3VecEnv):
    """Shows a few candidates on and behind the frontier; an action names the slot of one.

    Its spaces do not depend on the network. An empty slot ends the round.

    Args:
        envs: What `gym.make_vec` gives, with the default action form.
        slots: The most candidates in view.
        futures: With 0, the reward is the environment's own. Otherwise it is what the dose gains
            on the one that `risk` would give, if `risk` plays on after both: the log of the ratio
            of their mean losses, over this many sampled futures. Most luck cancels in it.
    """

    def __init__(
        self,
        envs: gym.vector.VectorEnv[Any, Any, Any],
        slots: int = TrainConfig.slots,
        futures: int = TrainConfig.futures,
    ) -> None:
        self.slots = check_count("slots", slots, 1, MOST_SLOTS)
        self.futures = check_count("futures", futures)
        super().__init__(envs)
        self._rows = rows = self.envs._rows
        if rows.form != DOSE or rows.first_order:
            raise InputError(
                "FrontierVecEnv gives one dose a step, on or behind the frontier. Make the "
                "environment without action and first_order."
            )
        self.view_seconds = self.reward_seconds = 0.0
        self._reward_unit = 1.0
        self._views = view.new_views(self.num_envs, self.slots)
        self._survey = new_survey(rows.width, 0)
        self._spare = (
            new_board(rows.width, counts_closed=True),
            new_ranker(BY_RISK, np.empty(0), rows.width),
        )
        self._gains, self._key = np.zeros(self.num_envs), stream(secrets.randbits(63), "futures")

    @property
    def candidates(self) -> NDArray[np.int32]:
        """By row and slot, the index of the node in view; -1 if the slot is empty."""
        return self._views.candidates.copy()

    def reset(self) -> Any:
        """Start the next episode in each row; after `seed`, the first of that seed."""
        if self._seeds[0] is not None:
            self._key = stream(self._seeds[0], "futures")
        return super().reset()

    def step_async(self, actions: NDArray[Any]) -> None:
        """Take a slot for each row."""
        slots = np.asarray(actions)
        well_formed = slots.shape == (self.num_envs,) and slots.dtype.kind in "iu"
        if not well_formed or slots.min() < 0 or slots.max() >= self.slots:
            raise InputError(
                f"The actions must be {self.num_envs} whole numbers from 0 to {self.slots - 1}."
            )
        nodes = self._views.candidates[np.arange(self.num_envs), slots]
        if self.futures:
            began, self._key = time.thread_time(), derive(self._key, -1)
            self._gains = np.empty(self.num_envs)
            setting = *self._boards(), nodes, self.futures, *self._spare, self._key, self._gains
            # On a large network all rows at once would keep Ctrl-C waiting for many seconds.
            run_in_pieces(lambda: partial(judge_doses, *setting), self.num_envs, 1)
            self.reward_seconds += time.thread_time() - began
        super().step_async(np.where(nodes < 0, self._rows.width, nodes))

    def action_masks(self) -> NDArray[np.bool_]:
        """The filled slots of each row; the first slot, if there are none."""
        masks: NDArray[np.bool_] = self._views.candidates >= 0
        masks[:, 0] = True
        return masks

    def _step_nodes(self, nodes: NDArray[Any]) -> tuple[Any, Any, NDArray[Any], Any]:
        """Step with the native actions, which may lie out of view. Its rewards mean nothing."""
        super().step_async(nodes)
        return self.step_wait()

    def _spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        empty = view.new_views(1, self.slots)
        boxes: dict[str, gym.Space[Any]] = {
            "nodes": spaces.Box(-view.LIMIT, view.LIMIT, empty.nodes.shape[1:]),
            "arcs": spaces.Box(0, max(self.slots, view.ARC_KINDS), empty.arcs.shape[1:]),
            "context": spaces.Box(-view.LIMIT, view.LIMIT, empty.context.shape[1:]),
        }
        return spaces.Dict(boxes), spaces.Discrete(self.slots)

    def _after_step(self, native: Any, rewards: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
        observations = self._after_reset(native, None, np.arange(self.num_envs))
        return observations, self._gains if self.futures else rewards / self._reward_unit

    def _after_reset(self, native: Any, earlier: Any, rows: Rows) -> Any:
        began = time.thread_time()
        if earlier is None:
            self._views = view.new_views(self.num_envs, self.slots)
        else:
            for array, blank in zip(self._views, view.new_views(1, self.slots), strict=True):
                array[rows] = blank
        if not self._rows.pool.scenarios or not len(self._survey.links):
            arcs = max(len(each._graph.heads) for each in self._rows._scenarios)
            if arcs >= len(self._survey.links):
                self._survey = new_survey(self._rows.width, arcs + 1)
        view_rows(*self._boards(), rows, self._survey, self._views)
        self.view_seconds += time.thread_time() - began
        return {name: getattr(self._views, name) for name in _OBSERVED}

    def _boards(self) -> tuple[Any, Any, NDArray[Any]]:
        """The compiled lists of games and boards, and the cursors that pair them."""
        self._rows.check_started()
        assert self._rows._compiled is not None
        games, boards, *_ = self._rows._compiled[1]
        return games, boards, self._rows.cursors
