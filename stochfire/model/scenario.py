"""A network together with the disease, the first cases and the supply of doses."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from stochfire._text import html_table
from stochfire.errors import InputError, check_count, check_probability, unknown_name
from stochfire.model.budgets import Budget, BudgetLike, budget_to_json, check_budget, encode_supply
from stochfire.model.description import describe_settings
from stochfire.model.encoding import encode_graph, hazard_of
from stochfire.model.rules import Game
from stochfire.model.worlds import Graph, Start
from stochfire.networks.labels import Label, label_to_json
from stochfire.networks.load import NetworkLike, load_network
from stochfire.networks.network import Network, frozen

_GRAPH_KEYWORDS = ("network", "p", "weight", "recovery")
KEYWORDS = (
    *_GRAPH_KEYWORDS,
    "budget",
    "stock",
    "infected",
    "vaccinated",
    "recovered",
    "num_infected",
    "source_probability",
    "preemptive",
)


class Scenario:
    """The problem to be solved. It never changes; `replace` makes a variant.

    Args:
        network: Anything that `load_network` takes.
        p: The chance of transmission per edge and round, or the name of an edge attribute.
        weight: The name of an edge attribute that counts contacts. An edge of weight w
            transmits with chance 1 - (1 - p)^w.
        budget: Doses per round: a number; a schedule, as a list or a mapping from round to doses,
            with none in other rounds; or a rule, a function from the state to a number.
        stock: The most doses that an episode may use in all.
        recovery: The chance per round that an infectious node recovers. 0 is the firefighter
            model, 1 the independent cascade.
        infected: The known cases. With no source given, those that the network's file names.
        vaccinated: Nodes that are immune from the start.
        recovered: Past cases. They are immune, and count among the ever infected.
        num_infected: This many further sources, drawn uniformly for each episode.
        source_probability: Each node's own chance of being a source: one number for all, or a
            mapping from label.
        preemptive: Round 0's doses are given before the sources arise, and can save them.

    >>> Scenario("karate", p=0.3, budget=1, infected=[0])
    Scenario('karate', p=0.3, budget=1, infected=[0])
    """

    network: Network
    p: float | str
    weight: str | None
    budget: Budget
    stock: int | None
    recovery: float
    infected: tuple[Label, ...]
    vaccinated: tuple[Label, ...]
    recovered: tuple[Label, ...]
    num_infected: int
    source_probability: float | Mapping[Label, float] | None
    preemptive: bool

    def __init__(
        self,
        network: NetworkLike,
        p: float | str,
        *,
        weight: str | None = None,
        budget: BudgetLike = 0,
        stock: int | None = None,
        recovery: float = 0.0,
        infected: Iterable[Label] | None = None,
        vaccinated: Iterable[Label] | None = None,
        recovered: Iterable[Label] | None = None,
        num_infected: int | None = None,
        source_probability: float | Mapping[Label, float] | None = None,
        preemptive: bool = False,
    ) -> None:
        network = load_network(network)
        if infected is None and num_infected is None and source_probability is None:
            infected = network.sources
        if not isinstance(preemptive, bool | np.bool_):
            raise InputError(f"preemptive must be True or False, not {preemptive!r}.")
        vars(self).update(
            network=network,
            p=p if isinstance(p, str) else check_probability("p", p),
            weight=weight,
            budget=check_budget(budget),
            stock=None if stock is None else check_count("stock", stock),
            recovery=check_probability("recovery", recovery),
            infected=_find_nodes(network, "infected", infected),
            vaccinated=_find_nodes(network, "vaccinated", vaccinated),
            recovered=_find_nodes(network, "recovered", recovered),
            num_infected=check_count("num_infected", 0 if num_infected is None else num_infected),
            source_probability=_check_suspects(network, source_probability),
            preemptive=bool(preemptive),
        )
        self._check_start()
        self._check_edge_data()

    def replace(self, **changes: Any) -> Scenario:
        """A scenario like this one, with some keywords changed."""
        for name in changes:
            if name not in KEYWORDS:
                raise unknown_name("scenario keyword", name, KEYWORDS)
        variant = Scenario(**{**self._keywords(), **changes})
        if not changes.keys() & _GRAPH_KEYWORDS:
            vars(variant)["_graph"] = self._graph
        return variant

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A Scenario cannot change. Use scenario.replace({name}=...).")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Scenario, **self._keywords()), ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Scenario:
        return self

    def __repr__(self) -> str:
        parts = [repr(self.network.name)]
        for name, value in self._keywords().items():
            if name != "network" and (value or name == "p" or (name == "stock" and value == 0)):
                if isinstance(value, tuple | dict) and len(value) > 8:
                    parts.append(f"{name}=<{len(value):,} entries>")
                else:
                    parts.append(f"{name}={list(value) if isinstance(value, tuple) else value!r}")
        return f"Scenario({', '.join(parts)})"

    def _repr_html_(self) -> str:
        return html_table("Scenario", [[describe_settings(self._to_json())]])

    def _keywords(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in KEYWORDS}
        return {k: dict(v) if isinstance(v, MappingProxyType) else v for k, v in values.items()}

    def _to_json(self) -> dict[str, Any]:
        """The keywords as stored files hold them, with the network's fingerprint."""
        network, stored = self.network, self._keywords()
        stored["network"] = {
            name: getattr(network, name)
            for name in ("name", "num_nodes", "num_edges", "directed", "fingerprint")
        }
        stored["budget"] = budget_to_json(self.budget)
        for name in ("infected", "vaccinated", "recovered"):
            stored[name] = [label_to_json(label) for label in stored[name]]
        if isinstance(self.source_probability, Mapping):
            pairs = self.source_probability.items()
            stored["source_probability"] = [[label_to_json(k), chance] for k, chance in pairs]
        return stored

    def _identity(self) -> dict[str, Any]:
        """What a checkpoint must match: `_to_json`, and a digest of any chances by edge."""
        identity = self._to_json()
        if isinstance(self.p, str) or self.weight is not None:
            # In single precision, since the last bit of a logarithm can differ between machines.
            chances = np.asarray(self._arc_chances(), "<f4")
            identity["edge data"] = hashlib.sha256(chances.data).hexdigest()
        return identity

    @property
    def _has_random_sources(self) -> bool:
        return bool(self.num_infected or self.source_probability)

    @cached_property
    def _graph(self) -> Graph:
        return encode_graph(self.network, self._arc_chances(), self.recovery)

    @cached_property
    def _game(self) -> Game:
        """This scenario as kernels read it."""
        given = self.source_probability
        suspects = given if isinstance(given, Mapping) else {}
        indices = self.network.indices_of
        start = Start(
            infected=frozen(indices(self.infected)),
            recovered=frozen(indices(self.recovered)),
            vaccinated=frozen(indices(self.vaccinated)),
            num_drawn=self.num_infected,
            suspects=frozen(indices(suspects)),
            suspect_probability=frozen(np.array(list(suspects.values()), np.float64)),
            everyone_probability=given if isinstance(given, float) else 0.0,
            preemptive=self.preemptive,
        )
        return Game(self._graph, start, encode_supply(self.budget, self.stock))

    def _arc_chances(self) -> float | NDArray[np.float64]:
        network = self.network
        if not isinstance(self.p, str) and self.weight is None:
            return self.p
        given = network._contact_column(self.p, most=1) if isinstance(self.p, str) else self.p
        hazards = hazard_of(given)
        if self.weight is not None:
            weights = network._contact_column(self.weight, most=np.inf)
            hazards = np.where(weights > 0, hazards, 0) * weights
        return -np.expm1(-network._sum_by_arc(hazards))

    def _check_edge_data(self) -> None:
        if isinstance(self.p, str):
            self.network._contact_column(self.p, most=1)
        if self.weight is not None:
            if not isinstance(self.weight, str):
                raise InputError(f"weight must name an edge attribute, not {self.weight!r}.")
            self.network._contact_column(self.weight, most=np.inf)

    def _check_start(self) -> None:
        roles: dict[Label, str] = {}
        for role in ("infected", "vaccinated", "recovered"):
            for label in getattr(self, role):
                if roles.setdefault(label, role) != role:
                    raise InputError(
                        f"Node {label!r} is both {roles[label]} and {role}. List it only once."
                    )
        free = self.network.num_nodes - len(roles)
        if self.num_infected > free:
            raise InputError(
                f"num_infected is {self.num_infected:,}, but only {free:,} nodes are healthy. "
                "Ask for fewer."
            )
        if not (self.infected or self._has_random_sources):
            raise InputError(
                "The scenario has no source. Give infected, num_infected or source_probability."
            )


def check_scenario(scenario: object) -> Scenario:
    """`scenario`, or an error for the common slip of passing a network."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"Expected a Scenario, not {type(scenario).__name__}. Make one with "
            "stochfire.Scenario(network, p=..., budget=..., infected=...)."
        )
    return scenario


def _find_nodes(network: Network, role: str, labels: Iterable[Label] | None) -> tuple[Label, ...]:
    """The network's own labels for these nodes, each once."""
    if labels is None:
        return ()
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise InputError(f"{role} must be a list of labels. For one node, write [{labels!r}].")
    return tuple(dict.fromkeys(network.labels_at(network.indices_of(labels))))


def _check_suspects(network: Network, given: object) -> float | Mapping[Label, float] | None:
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return check_probability("source_probability", given)
    chances: dict[int, float] = {}
    for label, chance in given.items():
        node = network.index(label)
        if node in chances:
            raise InputError(f"source_probability names node {label!r} twice. Keep one entry.")
        chances[node] = check_probability(f"The source_probability of {label!r}", chance)
    # In node order, so that the worlds do not depend on the order of the mapping.
    return MappingProxyType({network.labels[i]: chances[i] for i in sorted(chances) if chances[i]})
