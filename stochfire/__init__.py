"""The stochastic firefighter problem on any graph: whom to vaccinate, and with how many doses.

Importing the package registers the Gymnasium environment `stochfire/Firefighter-v0`.
"""

import importlib
from typing import Any

import gymnasium

from stochfire.errors import FileError, InputError, PolicyError, StochfireError, TooLargeError

__version__ = "0.1.0"

# Loaded on first use, so that `stochfire --help` need not wait for the compiler.
_HOMES = {
    "Estimate": "model.estimate",
    "GrowthBudget": "policies.growth_budget",
    "Network": "networks.network",
    "Outcomes": "evaluation.results",
    "Plan": "plans.plan",
    "Policy": "model.policy",
    "Results": "evaluation.results",
    "Scenario": "model.scenario",
    "State": "model.state",
    "calibrate_p": "plans.calibrate",
    "evaluate": "evaluation.evaluate",
    "load_network": "networks.load",
    "load_plan": "plans.storage",
    "load_results": "evaluation.results",
    "lower_bound": "optimal.hindsight",
    "make_policy": "policies.registry",
    "optimum": "optimal.optimum",
    "plan": "plans.planning",
    "recommend": "evaluation.recommend",
    "required_budget": "evaluation.required_budget",
    "sweep": "evaluation.sweep",
}
__all__ = ["FileError", "InputError", "PolicyError", "StochfireError", "TooLargeError"]


def __getattr__(name: str) -> Any:
    if name in ("theory", "viz"):
        return importlib.import_module(f"stochfire.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'stochfire' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"stochfire.{_HOMES[name]}"), name)
    return globals()[name]


# With no wrappers, `gym.make` returns the environment itself, so that `env.action_masks()` works.
gymnasium.register(
    "stochfire/Firefighter-v0",
    entry_point="stochfire.envs.single:FirefighterEnv",
    vector_entry_point="stochfire.envs.vector:FirefighterVectorEnv",
    order_enforce=False,
    disable_env_checker=True,
)
