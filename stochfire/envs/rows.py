"""The state behind both environments: a row for each episode in progress."""

from __future__ import annotations

import secrets
from typing import Any, NamedTuple

import numba
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from stochfire.envs import stepping
from stochfire.envs.pool import Pool
from stochfire.errors import InputError, PolicyError, check_count, check_seed, unknown_name
from stochfire.model.board import new_board
from stochfire.model.budgets import ask_rule
from stochfire.model.encoding import arc_probabilities
from stochfire.model.episode import Episode, streams_of
from stochfire.model.scenario import Scenario
from stochfire.model.state import State, snapshot
from stochfire.model.worlds import derive, stream
from stochfire.policies.selection import FEW

_ACTIONS = {"dose": stepping.DOSE, "set": stepping.SET, "scores": stepping.SCORES}
_OBSERVATIONS = ("features", "status", "graph")
_WIDTH = len(stepping.FEATURES)


class NotResetError(InputError, ResetNeeded, AttributeError):
    """The environment was used before its first reset, or after an episode that needs one."""


class Views(NamedTuple):
    """Fresh arrays with a row each. An observation that was not asked for has no columns."""

    features: NDArray[np.float32]
    status: NDArray[np.int8]
    masks: NDArray[np.int8]


class Rows:
    """Boards, the games on them, and the cursors through which the kernel takes orders."""

    def __init__(
        self, count: int, pool: Pool, action: str, observation: str, first_order: bool, strict: bool
    ) -> None:
        if action not in _ACTIONS:
            raise unknown_name("action form", action, _ACTIONS)
        if observation not in _OBSERVATIONS:
            raise unknown_name("observation", observation, _OBSERVATIONS)
        self.pool, self.width = pool, pool.width
        self.form, self.observation = _ACTIONS[action], observation
        self.first_order, self.strict = bool(first_order), bool(strict)
        self.cursors = np.zeros(count, stepping.CURSOR)
        self.started = False
        self._boards = [new_board(self.width) for _ in range(count)]
        self._scenarios = list(pool.scenarios)
        self._policy_streams: list[int | None] = [None] * count
        self._has_rules = any(callable(each.budget) for each in self._scenarios)
        self._values = np.zeros((count, 0 if self.form == stepping.DOSE else self.width))
        self._shapes = (
            (count, 0 if observation == "status" else self.width, _WIDTH),
            (count, self.width if observation == "status" else 0),
            (count, self.width + (self.form == stepping.DOSE)),
        )
        self._compiled: tuple[Any, tuple[Any, ...]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_compiled": None}

    def action_space(self) -> spaces.Space[Any]:
        """The actions of one row."""
        if self.form == stepping.DOSE:
            return spaces.Discrete(self.width + 1)
        if self.form == stepping.SET:
            return spaces.MultiBinary(self.width)
        return spaces.Box(-1, 1, (self.width,), np.float32)

    def observation_space(self) -> spaces.Space[Any]:
        """The observations of one row."""
        if self.observation == "status":
            return spaces.MultiDiscrete(np.full(self.width, 4))
        if self.observation == "graph":
            return spaces.Graph(spaces.Box(0, 1, (_WIDTH,)), spaces.Box(0, 1, (1,)))
        return spaces.Box(0, 1, (self.width, _WIDTH), np.float32)

    def order_reset(self, row: int, seed: int | None, options: dict[str, Any] | None) -> None:
        """Make the next `run` start an episode in this row: number 0 of a seed, or the next."""
        for name in options or ():
            if name != "episode":
                raise unknown_name("reset option", name, ["episode"])
        cursor = self.cursors[row]
        if seed is not None or self._policy_streams[row] is None:
            seed = secrets.randbits(63) if seed is None else check_seed(seed)
            cursor["worlds"], self._policy_streams[row] = streams_of(seed)
            cursor["pool"], cursor["episode"] = stream(seed, "pool"), 0
        if options:
            cursor["episode"] = check_count("episode", options["episode"])
        cursor["command"] = stepping.RESET

    def set_values(self, actions: Any, shape: tuple[int, ...]) -> None:
        """Take "set" or "scores" actions, which must have this shape."""
        values = np.asarray(actions)
        if values.shape != shape or values.dtype.kind not in "biuf":
            raise PolicyError(f"The action must be numbers of shape {shape}, not {values.shape}.")
        if self.form == stepping.SET and ((values != 0) & (values != 1)).any():
            raise PolicyError("A 'set' action holds a 0 or a 1 for each node, and nothing else.")
        if np.isnan(values).any():
            raise PolicyError("The scores hold NaN. Give every node a number.")
        self._values[:] = values

    def run(self, views: Views | None = None) -> Views:
        """Carry out the cursors' commands. Rows that are not skipped are written to `views`."""
        if views is None:
            features, status, masks = self._shapes
            views = Views(
                np.empty(features, np.float32), np.empty(status, np.int8), np.empty(masks, np.int8)
            )
        if self.strict and self.started:
            self._refuse_illegal()
        try:
            self.started = True
            if not self.pool.scenarios:
                self._sample_games()
            call, arguments = self._compiled or self._compile(views)
            rounds = self.cursors["round"].copy() if self._has_rules else None
            call(*arguments, *views)
            if rounds is not None:
                self._ask_rules(rounds, views)
        except BaseException:  # A user's sampler or rule failed, and left a round half opened.
            self.started = False
            raise
        return views

    def resample(self, row: int, seed: int) -> None:
        """Give a row a new future, drawn from `seed`, and the same present."""
        state, board = self.state(row), self._boards[row]
        episode, kept = Episode(state.scenario, board), board.tally[["doses", "doses_left"]].item()
        episode.resume(state, streams_of(check_seed(seed), "resampled"), 0)
        board.tally["doses"], board.tally["doses_left"] = kept

    def scenario(self, row: int) -> Scenario:
        """The scenario that a row is playing."""
        if len(self.pool.scenarios) != 1:
            self.check_started()
        return self._scenarios[int(self.cursors["game"][row])]

    def state(self, row: int) -> State:
        """What a policy may see of a row."""
        self.check_started()
        key = derive(self._policy_streams[row] or 0, int(self.cursors["episode"][row]) - 1)
        return snapshot(self.scenario(row), self._boards[row], key)

    def check_started(self) -> None:
        """Refuse to go on before the first reset."""
        if not self.started:
            raise NotResetError("The environment has no episode in progress. Call reset() first.")

    def observed(self, views: Views, row: int) -> Any:
        """One row's observation, which may share memory with `views`."""
        if self.observation == "features":
            return views.features[row]
        if self.observation == "status":
            return views.status[row].astype(np.int64)
        graph = self.scenario(row)._graph
        size = len(graph.indptr) - 1
        links = np.stack([np.repeat(np.arange(size), np.diff(graph.indptr)), graph.heads], axis=1)
        chances = arc_probabilities(graph).astype(np.float32)[:, None]
        return spaces.GraphInstance(views.features[row, :size], chances, links)

    def masks(self) -> NDArray[np.bool_]:
        """Each row's legal actions, in the layout that sb3-contrib reads."""
        legal = self._legal()
        if self.form != stepping.SET:
            return legal
        return np.stack([np.ones_like(legal), legal], axis=2).reshape(len(legal), -1)

    def _legal(self) -> NDArray[np.bool_]:
        self.check_started()
        count = len(self.cursors)
        masks = np.empty(self._shapes[2], np.int8)
        self._observe_again(
            Views(np.empty((count, 0, _WIDTH), np.float32), np.empty((count, 0), np.int8), masks)
        )
        return masks.view(np.bool_)

    def _observe_again(self, views: Views) -> None:
        call, arguments = self._compiled or self._compile(views)
        commands = self.cursors["command"]
        ordered = commands.copy()
        commands[:] = stepping.OBSERVE
        call(*arguments, *views)
        commands[:] = ordered

    def _compile(self, views: Views) -> tuple[Any, tuple[Any, ...]]:
        games = boards = None
        for scenario in self._scenarios:
            games = stepping.extended(games, scenario._game)
        for board in self._boards:
            boards = stepping.extended(boards, board)
        chosen = np.empty(max(self.width, FEW), np.int32)
        settings = len(self.pool.scenarios), self.form, self.first_order
        arguments = games, boards, chosen, self.cursors, *settings, self._values
        # The types never change, and checking them at each call would cost more than the step.
        types = tuple(numba.typeof(argument) for argument in (*arguments, *views))
        self._compiled = stepping.run_rows.compile(types), arguments  # type: ignore[attr-defined]
        return self._compiled

    def _sample_games(self) -> None:
        for row in np.flatnonzero(self.cursors["command"] == stepping.RESET).tolist():
            cursor = self.cursors[row]
            scenario = self.pool.sample(derive(int(cursor["pool"]), int(cursor["episode"])))
            self._scenarios = self._scenarios or [scenario] * len(self.cursors)
            self._scenarios[row], cursor["game"] = scenario, row
            self._has_rules |= callable(scenario.budget)
            if self._compiled:
                stepping.put(self._compiled[1][0], row, scenario._game)

    def _ask_rules(self, earlier_rounds: NDArray[np.int64], views: Views) -> None:
        cursors = self.cursors
        opened = (cursors["command"] == stepping.RESET) | (cursors["round"] != earlier_rounds)
        for row in np.flatnonzero(opened & (cursors["doses_left"] > 0)).tolist():
            rule = self._scenarios[cursors["game"][row]].budget
            if callable(rule):
                allowed = 0 if cursors["over"][row] else ask_rule(rule, self.state(row))
                self._boards[row].tally["doses_left"] = allowed
        self._observe_again(views)

    def _refuse_illegal(self) -> None:
        cursors = self.cursors
        acting = np.flatnonzero((cursors["command"] == stepping.STEP) & (cursors["over"] == 0))
        if self.form == stepping.SCORES or not len(acting):
            return
        legal = self._legal()
        for row in acting.tolist():
            one = self.form == stepping.DOSE
            nodes = cursors["action"][row : row + 1] if one else np.flatnonzero(self._values[row])
            if not one and len(nodes) > cursors["doses_left"][row]:
                raise PolicyError(
                    f"The action overspends: it names {len(nodes)} nodes, and the budget is "
                    f"{cursors['doses_left'][row]}."
                )
            for node in nodes[~legal[row, nodes]].tolist():
                raise PolicyError(
                    f"Node index {node} is illegal: {self._why_illegal(row, node)}. "
                    "Choose from action_masks(), or use strict=False to waste the dose."
                )

    def _why_illegal(self, row: int, node: int) -> str:
        state = self.state(row)
        if node >= len(state.status):
            return "it is padding"
        if state.status[node] != state.HEALTHY:
            return "it is not healthy"
        return "it is off the frontier" if state.budget else "this round has no dose"
