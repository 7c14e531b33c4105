"""The scenarios that an environment plays: one, a pool, or a sampler."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from stochfire.errors import InputError, check_count, unknown_name
from stochfire.model.scenario import KEYWORDS, Scenario, check_scenario
from stochfire.networks.build import check_size
from stochfire.networks.load import NetworkLike

Networks: TypeAlias = (
    "NetworkLike | Sequence[NetworkLike] | Callable[[np.random.Generator], NetworkLike]"
)
Scenarios: TypeAlias = "Scenario | Sequence[Scenario] | Callable[[np.random.Generator], Scenario]"

_SOURCE_KEYWORDS = {"infected", "num_infected", "source_probability"}


class Pool:
    """`scenarios` lists them, or is empty if `sample` draws them. All fit in `width` nodes."""

    def __init__(
        self,
        network: Networks | None,
        scenario: Scenarios | None,
        max_nodes: int | None,
        keywords: Mapping[str, Any],
    ) -> None:
        for name in keywords:
            if name not in KEYWORDS:
                known = [*KEYWORDS, "action", "observation", "first_order", "strict", "max_nodes"]
                raise unknown_name("environment keyword", name, known)
        if network is not None and scenario is not None:
            raise InputError("Both a network and a scenario were given. Give one of them.")
        if network is None and scenario is None:
            source = {} if _SOURCE_KEYWORDS & keywords.keys() else {"num_infected": 1}
            network, keywords = "karate", {"p": 0.3, "budget": 1, **source, **keywords}
        if network is not None and "p" not in keywords:
            raise InputError("p is missing. Give the chance of transmission, as in p=0.1.")

        self._keywords = dict(keywords)
        self._from_networks = network is not None
        given = scenario if network is None else network
        self._sampler = given if callable(given) else None
        listed = [] if callable(given) else given if isinstance(given, list | tuple) else [given]
        self.scenarios = [self._to_scenario(each) for each in listed]
        if not self.scenarios and not self._sampler:
            raise InputError("The pool is empty. Give at least one network or scenario.")
        if self._sampler and max_nodes is None:
            raise InputError("A sampler needs max_nodes: the most nodes that it will ever give.")

        if max_nodes is None:
            max_nodes = max(each.network.num_nodes for each in self.scenarios)
        self.width = check_count("max_nodes", max_nodes, least=1)
        check_size("max_nodes", self.width)
        for each in self.scenarios:
            self._check_fit(each)

    def sample(self, key: int) -> Scenario:
        """The sampler's scenario for this key."""
        assert self._sampler is not None
        return self._check_fit(self._to_scenario(self._sampler(np.random.default_rng(key))))

    def _to_scenario(self, given: Any) -> Scenario:
        if self._from_networks:
            return Scenario(given, **self._keywords)
        scenario = check_scenario(given)
        return scenario.replace(**self._keywords) if self._keywords else scenario

    def _check_fit(self, scenario: Scenario) -> Scenario:
        if scenario.network.num_nodes > self.width:
            raise InputError(
                f"{scenario.network.name} has {scenario.network.num_nodes:,} nodes, and max_nodes "
                f"is {self.width:,}. Raise max_nodes."
            )
        return scenario
