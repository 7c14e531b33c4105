"""Learned agents for stochfire, on Stable-Baselines3.

Importing the package needs only the core. Its names load on first use, and all but `TrainConfig`
need the extra `agents`.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from stochfire.errors import StochfireError
from stochfire_agents.config import TrainConfig

if TYPE_CHECKING:
    from stochfire_agents.agent import Agent, PretrainedAgent, load_agent
    from stochfire_agents.frontier_env import FrontierVecEnv
    from stochfire_agents.networks import FlatPolicy, GraphPolicy
    from stochfire_agents.training import train
    from stochfire_agents.vec_env import SB3VecEnv
    from stochfire_agents.wrapping import as_policy

__all__ = [
    "Agent",
    "FlatPolicy",
    "FrontierVecEnv",
    "GraphPolicy",
    "PretrainedAgent",
    "SB3VecEnv",
    "TrainConfig",
    "as_policy",
    "load_agent",
    "train",
]

_HOMES = {
    "Agent": "agent",
    "FlatPolicy": "networks",
    "FrontierVecEnv": "frontier_env",
    "GraphPolicy": "networks",
    "PretrainedAgent": "agent",
    "SB3VecEnv": "vec_env",
    "as_policy": "wrapping",
    "load_agent": "agent",
    "train": "training",
}
_EXTRA = ("torch", "stable_baselines3", "sb3_contrib", "safetensors", "tensorboard")


def _is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except ImportError:
        return False


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stochfire_agents' has no attribute {name!r}")
    missing = [package for package in _EXTRA if not _is_installed(package)]
    if missing:
        raise StochfireError(
            f"The learned agents need the extra 'agents' ({', '.join(missing)} not found). "
            'In the checkout, run: pip install ".[agents]"'
        )
    return getattr(importlib.import_module(f"stochfire_agents.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
