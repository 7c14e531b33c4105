"""Stable-Baselines3's `VecEnv`, over the native vector environment."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from stochfire.envs.stepping import REPORTED
from stochfire.envs.vector import FirefighterVectorEnv
from stochfire.errors import InputError

Rows = NDArray[np.int64]


class SB3VecEnv(VecEnv):
    """What `gym.make_vec` gives, as Stable-Baselines3 wants it. It takes over the resetting.

    It equals a `DummyVecEnv` of monitored environments: an episode's last info holds
    `terminal_observation` and `episode`, and the row starts again in the same step.
    """

    def __init__(self, envs: gym.vector.VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(envs, FirefighterVectorEnv):
            raise InputError(
                f"Expected the native vector environment, not {type(envs).__name__}. Make it with "
                "gym.make_vec('stochfire/Firefighter-v0', num_envs=...), and wrap the adapter "
                "with Stable-Baselines3's own wrappers."
            )
        self.envs = envs
        envs.autoreset_mode = AutoresetMode.DISABLED
        self.env_seconds = 0.0
        """The CPU time spent in the native environment."""
        self._actions: NDArray[Any] = np.empty(0)
        self._returns = np.zeros(envs.num_envs)
        self._created = time.time()
        super().__init__(envs.num_envs, *self._spaces())

    def reset(self) -> Any:
        """Start the next episode in each row; after `seed`, the first of that seed."""
        options = self._options[0]
        if any(each != options for each in self._options):
            raise InputError("The rows are reset together. Give set_options one dictionary.")
        observations, infos = self.envs.reset(seed=self._seeds, options=options)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0
        everyone = np.arange(self.num_envs)
        self.reset_infos = _by_row(infos, everyone)
        return self._after_reset(observations, None, everyone)

    def step_async(self, actions: NDArray[Any]) -> None:
        """Take the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> tuple[Any, NDArray[Any], NDArray[Any], list[dict[str, Any]]]:
        """Step every row, and restart those that end."""
        began = time.thread_time()
        observations, rewards, terminated, truncated, columns = self.envs.step(self._actions)
        infos = _by_row(columns, np.arange(self.num_envs))
        for info, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = cut_short
        self._returns += rewards
        self.env_seconds += time.thread_time() - began
        observations, rewards = self._after_step(observations, rewards)

        dones = terminated | truncated
        ended = np.flatnonzero(dones)
        if len(ended):
            began = time.thread_time()
            for row in ended.tolist():
                infos[row]["terminal_observation"] = _copy_row(observations, row)
                infos[row]["episode"] = {
                    "r": float(self._returns[row]),
                    "l": int(self.envs._rows.cursors["steps"][row]),
                    "t": round(time.time() - self._created, 6),
                }
            self._returns[ended] = 0
            fresh, columns = self.envs.reset(options={"reset_mask": dones})
            for row, info in zip(ended.tolist(), _by_row(columns, ended), strict=True):
                self.reset_infos[row] = info
            self.env_seconds += time.thread_time() - began
            observations = self._after_reset(fresh, observations, ended)
        return observations, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> NDArray[np.bool_]:
        """The legal actions of each row."""
        return self.envs.action_masks()

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        """For each row, the result of `action_masks` or `render`."""
        if method_name not in ("action_masks", "render"):
            raise AttributeError(f"Rows answer action_masks and render, not {method_name!r}.")
        results = self.action_masks() if method_name == "action_masks" else self.envs.render()
        return [results[row] for row in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """For each row, its `state`, `scenario` or `action_masks`, or what all rows share."""
        rows = self._get_indices(indices)
        if attr_name in ("state", "scenario"):
            return [getattr(self.envs._rows, attr_name)(row) for row in rows]
        if attr_name == "action_masks":
            return [lambda row=row: self.action_masks()[row] for row in rows]
        owner = self if attr_name in ("observation_space", "action_space") else self.envs
        return [getattr(owner, attr_name) for _ in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set an attribute that all rows share."""
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError("The rows share their attributes. Call set_attr without indices.")
        setattr(self.envs, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """True for `Monitor`, whose episode statistics the adapter gives."""
        from stable_baselines3.common.monitor import Monitor

        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[NDArray[Any] | None]:
        """A frame for each row."""
        return self.envs.render()

    def close(self) -> None:
        """Close the native environment."""
        self.envs.close()

    def _spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        if isinstance(self.envs.single_observation_space, gym.spaces.Graph):
            raise InputError(
                "Stable-Baselines3 does not take observation='graph'. Use the default "
                "observation, or FrontierVecEnv with GraphPolicy."
            )
        return self.envs.single_observation_space, self.envs.single_action_space

    def _after_step(self, native: Any, rewards: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
        """The observations and rewards that the learner gets."""
        return native, rewards

    def _after_reset(self, native: Any, earlier: Any, rows: Rows) -> Any:
        """The observations of all rows, of which `rows` have started again since `earlier`."""
        return native


def _by_row(columns: dict[str, Any], rows: Rows) -> list[dict[str, Any]]:
    values = zip(*(columns[name][rows].tolist() for name in REPORTED), strict=True)
    return [dict(zip(REPORTED, each, strict=True)) for each in values]


def _copy_row(observations: Any, row: int) -> Any:
    if isinstance(observations, dict):
        return {name: values[row].copy() for name, values in observations.items()}
    return observations[row].copy()
