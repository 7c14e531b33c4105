"""The rules in plain Python, sharing no code with the kernels, and strategies for small cases."""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import stochfire as sf

WORD = 2**32 - 1


def derive(key, number):
    word = (key + (number + 1) * 0x9E3779B97F4A7C15) % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return (word ^ word >> 31) >> 1


def draw(key, counter):
    word = counter + key & WORD
    word = (word ^ word >> 17) * 0xED5AD4BB + (key >> 32) & WORD
    word = (word ^ word >> 11) * 0xAC4C1B51 & WORD
    word = (word ^ word >> 15) * 0x31848BAB & WORD
    return word ^ word >> 14


def uniform(key, counter):
    return (draw(key, counter) + 0.5) / 2**32


def geometric(p, chance):
    if p in (0, 1):
        return 1 if p else math.inf
    return 1 + math.floor(math.log1p(-chance) / math.log1p(-p))


@dataclass
class Case:
    """A graph on the nodes 0, 1, ... with "p" on each edge, and the other keywords."""

    graph: nx.Graph
    keywords: dict

    @property
    def scenario(self):
        return sf.Scenario(self.graph, "p", **self.keywords)

    @property
    def arcs(self):
        directed = self.graph.to_directed().edges(data="p")
        return {(u, v): p for u, v, p in sorted(directed) if p > 0}

    def allowance(self, now, spent):
        budget, stock = self.keywords.get("budget", 0), self.keywords.get("stock")
        doses = budget.get(now, 0) if isinstance(budget, dict) else budget
        return doses if stock is None else min(doses, stock - spent)


class World:
    """Spread and recovery as one sampled world decides them."""

    def __init__(self, case, key):
        self.case, self.key = case, key
        self.delay = {
            arc: geometric(p, uniform(key, number))
            for number, (arc, p) in enumerate(case.arcs.items())
        }

    def transmits(self, arc, age):
        return age == self.delay[arc]

    def recovers(self, node, age):
        recovery = self.case.keywords.get("recovery", 0)
        return age == geometric(recovery, uniform(derive(self.key, 1), node))

    def sources(self):
        given, size = self.case.keywords, len(self.case.graph)
        immune = {*given.get("vaccinated", ()), *given.get("recovered", ())}
        sources, attempt = set(given.get("infected", ())), 0
        while len(sources) < len(given.get("infected", ())) + given.get("num_infected", 0):
            sources |= {derive(derive(self.key, 2), attempt) % size} - immune
            attempt += 1
        for position, (node, chance) in enumerate(
            sorted(given.get("source_probability", {}).items())
        ):
            if uniform(derive(self.key, 3), position) < chance:
                sources |= {node} - immune
        return sources


class Coins:
    """Spread and recovery by a fresh coin in every round."""

    def __init__(self, case, rng):
        self.case, self.rng, self.arcs = case, rng, case.arcs

    def transmits(self, arc, age):
        return self.rng.random() < self.arcs[arc]

    def recovers(self, node, age):
        return self.rng.random() < self.case.keywords.get("recovery", 0)

    def sources(self):
        return self.rng.sample(sorted(self.case.graph), self.case.keywords["num_infected"])


class Game:
    def __init__(self, case, nature):
        self.case, self.nature, self.arcs = case, nature, case.arcs
        self.status = dict.fromkeys(sorted(case.graph), "healthy")
        for role in ("vaccinated", "recovered"):
            self.status |= dict.fromkeys(case.keywords.get(role, ()), role)
        self.round = self.doses = 0
        self.infected_in = {}
        self.waiting = bool(case.keywords.get("preemptive"))
        if not self.waiting:
            self._infect(nature.sources(), -1)

    def having(self, status):
        return [node for node in self.status if self.status[node] == status]

    def open_arcs(self):
        return [
            (u, v)
            for u, v in self.arcs
            if (self.status[u], self.status[v]) == ("infected", "healthy")
        ]

    def frontier(self):
        return sorted({v for _, v in self.open_arcs()})

    def cut(self, node):
        return sum(v == node for _, v in self.open_arcs())

    def risk(self, node):
        return 1 - math.prod(1 - self.arcs[arc] for arc in self.open_arcs() if arc[1] == node)

    def score(self, policy, node):
        if policy == "risk":
            outside = set(self.having("healthy")) - set(self.frontier())
            return self.risk(node) * (0.1 + sum(u == node and v in outside for u, v in self.arcs))
        if policy == "cut":
            return self.cut(node) if len(set(self.arcs.values())) == 1 else self.risk(node)
        return len(set(self.case.graph[node]) - {node}) if policy == "degree" else 0

    @property
    def over(self):
        return not self.waiting and not self.open_arcs()

    @property
    def budget(self):
        return self.case.allowance(self.round, self.doses)

    @property
    def loss(self):
        return len(self.having("infected")) + len(self.having("recovered"))

    def play_round(self, nodes):
        for node in nodes:
            if not self.over:
                self.doses += 1
                if self.status[node] == "healthy":
                    self.status[node] = "vaccinated"
        age = {node: self.round - self.infected_in[node] for node in self.having("infected")}
        reached = [v for u, v in self.open_arcs() if self.nature.transmits((u, v), age[u])]
        self._infect(self.nature.sources() if self.waiting else reached, self.round)
        for node in age:
            if self.nature.recovers(node, age[node]):
                self.status[node] = "recovered"
        self.round, self.waiting = self.round + 1, False

    def _infect(self, nodes, now):
        for node in nodes:
            if self.status[node] == "healthy":
                self.status[node], self.infected_in[node] = "infected", now


@st.composite
def cases(draw_from, most_nodes=12):
    rng = np.random.default_rng(draw_from(st.integers(0, 10**6)))
    size = draw_from(st.integers(2, most_nodes))
    density, directed = rng.choice([0.15, 0.3, 0.6]), draw_from(st.booleans())
    graph = nx.gnp_random_graph(size, density, seed=int(rng.integers(10**6)), directed=directed)
    chances = draw_from(st.sampled_from([[0.3], [0.02], [1.0], [0, 0.5], [0, 0.01, 0.2, 0.7, 1]]))
    for edge in graph.edges.values():
        edge["p"] = float(rng.choice(chances))
    first, *others = rng.permutation(size).tolist()
    keywords = {
        "recovery": draw_from(st.sampled_from([0, 0.01, 0.4, 1])),
        "budget": draw_from(st.sampled_from([1, 0, 2, {0: 2, 3: 1, 130: 2}])),
        "stock": draw_from(st.sampled_from([None, None, 3])),
        "preemptive": draw_from(st.booleans()),
        "vaccinated": others[: rng.integers(2)],
        "recovered": others[1 : 1 + rng.integers(2)],
    }
    suspects = dict.fromkeys([first, *others[:3]], 0.4)
    sources = [{"infected": [first]}, {"num_infected": 1}, {"source_probability": suspects}]
    if size > 4:
        sources.append({"infected": [first], "num_infected": 2, "source_probability": suspects})
    return Case(graph, keywords | draw_from(st.sampled_from(sources)))
