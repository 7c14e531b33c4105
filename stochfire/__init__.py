"""The stochastic firefighter problem on any graph: whom to vaccinate, and with how many doses.

Importing the package registers the Gymnasium environment `stochfire/Firefighter-v0`.
"""

import importlib
from typing import TYPE_CHECKING

from stochfire import _registration
from stochfire._version import __version__ as __version__
from stochfire.errors import FileError, InputError, PolicyError, StochfireError, TooLargeError

__all__ = [
    "Estimate",
    "FileError",
    "GrowthBudget",
    "InputError",
    "LowerBound",
    "Network",
    "Optimum",
    "Outcomes",
    "Plan",
    "Policy",
    "PolicyError",
    "RequiredBudget",
    "Results",
    "Scenario",
    "State",
    "StochfireError",
    "TooLargeError",
    "add_suspects",
    "calibrate_p",
    "evaluate",
    "exact_value",
    "explain",
    "load_network",
    "load_plan",
    "load_results",
    "lower_bound",
    "make_policy",
    "optimum",
    "plan",
    "read_cases",
    "read_node_values",
    "recommend",
    "required_budget",
    "sweep",
    "theory",
    "viz",
]

if TYPE_CHECKING:
    from stochfire import theory, viz
    from stochfire.evaluation.budget_results import RequiredBudget
    from stochfire.evaluation.evaluate import evaluate
    from stochfire.evaluation.recommend import explain, recommend
    from stochfire.evaluation.required_budget import required_budget
    from stochfire.evaluation.results import Outcomes, Results, load_results
    from stochfire.evaluation.sweep import sweep
    from stochfire.model.estimate import Estimate
    from stochfire.model.policy import Policy
    from stochfire.model.scenario import Scenario
    from stochfire.model.state import State
    from stochfire.networks.load import load_network
    from stochfire.networks.network import Network
    from stochfire.networks.node_files import read_cases, read_node_values
    from stochfire.optimal.hindsight import LowerBound, lower_bound
    from stochfire.optimal.optimum import Optimum, optimum
    from stochfire.optimal.policy_value import exact_value
    from stochfire.plans.calibrate import calibrate_p
    from stochfire.plans.plan import Plan
    from stochfire.plans.planning import plan
    from stochfire.plans.storage import load_plan
    from stochfire.plans.suspects import add_suspects
    from stochfire.policies.growth_budget import GrowthBudget
    from stochfire.policies.registry import make_policy
else:
    # Loaded on first use, so that `stochfire --help` need not wait for the compiler.
    _HOMES = {
        "Estimate": "model.estimate",
        "GrowthBudget": "policies.growth_budget",
        "LowerBound": "optimal.hindsight",
        "Network": "networks.network",
        "Optimum": "optimal.optimum",
        "Outcomes": "evaluation.results",
        "Plan": "plans.plan",
        "Policy": "model.policy",
        "RequiredBudget": "evaluation.budget_results",
        "Results": "evaluation.results",
        "Scenario": "model.scenario",
        "State": "model.state",
        "add_suspects": "plans.suspects",
        "calibrate_p": "plans.calibrate",
        "evaluate": "evaluation.evaluate",
        "exact_value": "optimal.policy_value",
        "explain": "evaluation.recommend",
        "load_network": "networks.load",
        "load_plan": "plans.storage",
        "load_results": "evaluation.results",
        "lower_bound": "optimal.hindsight",
        "make_policy": "policies.registry",
        "optimum": "optimal.optimum",
        "plan": "plans.planning",
        "read_cases": "networks.node_files",
        "read_node_values": "networks.node_files",
        "recommend": "evaluation.recommend",
        "required_budget": "evaluation.required_budget",
        "sweep": "evaluation.sweep",
    }

    def __getattr__(name: str) -> object:
        if name in ("theory", "viz"):
            return importlib.import_module(f"stochfire.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'stochfire' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"stochfire.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)


if not _registration.only_asks_for_help():
    _registration.register_environment()
