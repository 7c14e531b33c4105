"""Many environments, stepped in one kernel call."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from stochfire.envs import stepping
from stochfire.envs.pool import Networks, Pool, Scenarios
from stochfire.envs.rendering import RENDER_MODES, check_render_mode, render
from stochfire.envs.rows import NotResetError, Rows, Views
from stochfire.errors import InputError, PolicyError, check_count, check_seed, unknown_name
from stochfire.model.state import State


class FirefighterVectorEnv(VectorEnv[Any, Any, Any]):
    """What `gym.make_vec` gives. It equals a `SyncVectorEnv` of `FirefighterEnv`, step for step.

    Args:
        num_envs: The number of rows. `reset(seed=s)` gives row i the seed s + i.
        max_episode_steps: Truncate an episode after this many steps.
        autoreset_mode: A `gymnasium.vector.AutoresetMode`, or its value.

    The other arguments are those of `FirefighterEnv`.
    """

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": 4,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        network: Networks | None = None,
        *,
        scenario: Scenarios | None = None,
        action: str = "dose",
        observation: str = "features",
        first_order: bool = False,
        strict: bool = False,
        max_nodes: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **keywords: Any,
    ) -> None:
        modes = [mode.value for mode in AutoresetMode]
        if not isinstance(autoreset_mode, AutoresetMode) and autoreset_mode not in modes:
            raise unknown_name("autoreset_mode", autoreset_mode, modes)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs = check_count("num_envs", num_envs, least=1)
        self.render_mode = check_render_mode(render_mode)
        no_cap = max_episode_steps in (None, -1)
        self._most_steps = (
            2**62 if no_cap else check_count("max_episode_steps", max_episode_steps, 1)
        )
        pool = Pool(network, scenario, max_nodes, keywords)
        self._rows = Rows(self.num_envs, pool, action, observation, first_order, strict)
        self._ended = np.zeros(self.num_envs, np.bool_)
        self.single_action_space = self._rows.action_space()
        self.single_observation_space = self._rows.observation_space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    @property
    def states(self) -> list[State]:
        """A snapshot of each row."""
        return [self._rows.state(row) for row in range(self.num_envs)]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start the next episode in each row, or in those of `options["reset_mask"]`."""
        rows, options = self._rows, dict(options or {})
        seeds: Sequence[int | None] = [None] * self.num_envs
        if isinstance(seed, Sequence | np.ndarray):
            seeds = seed
        elif seed is not None:
            first = check_seed(seed)
            seeds = range(first, first + self.num_envs)
            super().reset(seed=first)
        chosen = np.array(options.pop("reset_mask", np.ones(self.num_envs, np.bool_)))
        if len(seeds) != self.num_envs or chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise InputError(
                f"A list of seeds, or a boolean reset_mask, needs {self.num_envs} entries."
            )
        if not chosen.all():
            rows.check_started()
        rows.cursors["command"] = stepping.OBSERVE
        for row in np.flatnonzero(chosen).tolist():
            rows.order_reset(row, seeds[row], options)
        views = rows.run()
        self._ended &= ~chosen
        return self._observations(views), self._infos(views, chosen)

    def step(
        self, actions: Any
    ) -> tuple[Any, NDArray[np.float64], NDArray[np.bool_], NDArray[np.bool_], dict[str, Any]]:
        """Carry out an action in each row."""
        rows, cursors = self._rows, self._rows.cursors
        rows.check_started()
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise NotResetError(
                "Some rows have ended, and autoreset is disabled. Call "
                "reset(options={'reset_mask': terminated | truncated}) first."
            )
        self._take(actions)
        cursors["command"] = np.where(self._ended, stepping.RESET, stepping.STEP)
        views = rows.run()
        rewards = cursors["reward"].astype(np.float64)
        terminated = (cursors["over"] == 1) & ~self._ended
        truncated = cursors["steps"] >= self._most_steps
        ended, final = terminated | truncated, {}
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            self._ended = ended
        elif ended.any():
            final = self._final_infos(views, ended)
            cursors["command"] = np.where(ended, stepping.RESET, stepping.SKIP)
            rows.run(views)
        return self._observations(views), rewards, terminated, truncated, self._infos(views) | final

    def action_masks(self) -> NDArray[np.bool_]:
        """The legal actions of each row."""
        return self._rows.masks()

    def render(self) -> tuple[Any, ...]:
        """A frame for each row."""
        return tuple(render(state, self.render_mode) for state in self.states)

    def _take(self, actions: Any) -> None:
        rows = self._rows
        if rows.form != stepping.DOSE:
            rows.set_values(actions, (self.num_envs, rows.width))
            return
        nodes = np.asarray(actions)
        well_formed = nodes.shape == (self.num_envs,) and nodes.dtype.kind in "iu"
        if not well_formed or nodes.min() < 0 or nodes.max() > rows.width:
            raise PolicyError(
                f"The actions must be {self.num_envs} whole numbers from 0 to {rows.width}."
            )
        rows.cursors["action"] = nodes

    def _observations(self, views: Views) -> Any:
        if self._rows.observation == "graph":
            return tuple(self._rows.observed(views, row) for row in range(self.num_envs))
        return views.status.astype(np.int64) if views.status.size else views.features

    def _infos(self, views: Views, present: NDArray[np.bool_] | None = None) -> dict[str, Any]:
        """Gymnasium's layout: zeros for absent rows, and by each key a mask of those present."""
        if present is None:
            infos = {name: self._rows.cursors[name].copy() for name in stepping.REPORTED}
            infos["action_mask"], present = views.masks, np.ones(self.num_envs, np.bool_)
        else:
            infos = {name: self._rows.cursors[name] * present for name in stepping.REPORTED}
            infos["action_mask"] = views.masks * present[:, None]
        return infos | {f"_{name}": present.copy() for name in infos}

    def _final_infos(self, views: Views, ended: NDArray[np.bool_]) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(ended).tolist():
            observations[row] = copy.deepcopy(self._rows.observed(views, row))
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": self._infos(views, ended),
            "_final_info": ended.copy(),
        }
