"""Optima by brute force, with no reduction of states and no code shared with the solvers."""

import functools
import itertools
import math

import networkx as nx

from tests import oracle


def subsets(items, sizes):
    return (set(each) for size in sizes for each in itertools.combinations(items, size))


def tosses(chances):
    """Each set of the keys that may come up, with its chance."""
    for heads in subsets(chances, range(len(chances) + 1)):
        chance = math.prod(p if key in heads else 1 - p for key, p in chances.items())
        if chance:
            yield heads, chance


def expected_loss(case, policy="best"):
    """Under "best", "first-order", or a named first-order policy whose ties fall evenly."""
    given, nodes = case.keywords, sorted(case.graph)
    budget, stock = given.get("budget", 0), given.get("stock")
    last = max(budget) + 1 if isinstance(budget, dict) else 0
    game = oracle.Game(oracle.Case(case.graph, {**given, "preemptive": True}), None)
    start = dict(game.status)

    def choices(doses):
        frontier = game.frontier()
        pool = game.having("healthy") if policy == "best" else frontier
        count = min(doses, len(pool))
        if policy in ("best", "first-order"):
            holds = policy == "best" or stock is not None
            return list(subsets(pool, range(0 if holds else count, count + 1)))
        scores = {node: round(game.score(policy, node), 9) for node in frontier}
        top = sorted(scores.values(), reverse=True)[:count]
        picks = subsets(frontier, [count])
        return [each for each in picks if sorted(map(scores.get, each), reverse=True) == top]

    def combine(values):
        return min(values) if policy in ("best", "first-order") else sum(values) / len(values)

    def changed(status, **sets):
        return status | {node: name for name, members in sets.items() for node in members}

    @functools.cache
    def value(statuses, now, spent):
        game.status = status = dict(zip(nodes, statuses, strict=True))
        if not game.frontier():
            return game.loss
        recoveries = dict.fromkeys(game.having("infected"), given.get("recovery", 0))
        risks = {node: game.risk(node) for node in game.frontier()}
        values = []
        for doses in choices(case.allowance(now, spent)):
            total = moving = 0.0
            exposed = {node: risk for node, risk in risks.items() if node not in doses}
            for (new, p), (healed, q) in itertools.product(tosses(exposed), tosses(recoveries)):
                after = changed(status, vaccinated=doses, infected=new, recovered=healed)
                key = tuple(after.values()), min(now + 1, last), spent + len(doses)
                if key != (statuses, now, spent):
                    total, moving = total + p * q * value(*key), moving + p * q
            values.append(total / moving)
        return combine(values)

    def from_sources(doses):
        free = [n for n in nodes if start[n] == "healthy" and n not in given.get("infected", ())]
        draws, total = list(subsets(free, [given.get("num_infected", 0)])), 0.0
        for drawn in draws:
            for risen, chance in tosses(given.get("source_probability", {})):
                sources = {*given.get("infected", ()), *drawn, *(risen & set(free))} - doses
                status = changed(start, vaccinated=doses, infected=sources)
                now = min(int(given.get("preemptive", 0)), last)
                total += chance / len(draws) * value(tuple(status.values()), now, len(doses))
        return total

    openings = choices(case.allowance(0, 0)) if given.get("preemptive") else [set()]
    return combine([from_sources(doses) for doses in openings])


def hindsight_loss(case, key):
    """The best of all sets of nodes whose doses can be given before the infection reaches them."""
    world, given = oracle.World(case, key), case.keywords
    immune = {*given.get("vaccinated", ()), *given.get("recovered", ())}
    sources, preemptive = world.sources(), given.get("preemptive", False)
    live = nx.DiGraph()
    live.add_node("origin")
    live.add_weighted_edges_from(("origin", node, int(preemptive)) for node in sources)
    for (u, v), delay in world.delay.items():
        period = oracle.geometric(
            given.get("recovery", 0), oracle.uniform(oracle.derive(key, 1), u)
        )
        if delay <= period and not {u, v} & immune:
            live.add_edge(u, v, weight=delay)
    candidates = nx.descendants(live, "origin") - (set() if preemptive else sources)

    def loss(doses):
        times = nx.single_source_dijkstra_path_length(
            live, "origin", weight=lambda u, v, arc: None if u in doses else arc["weight"]
        )
        offered = now = 0
        for rank, due in enumerate(sorted(times[node] for node in doses if node in times), 1):
            while offered < rank and now < due:
                offered, now = offered + case.allowance(now, offered), now + 1
            if offered < rank:
                return math.inf
        return len(times.keys() - doses) - 1 + len(given.get("recovered", ()))

    return min(map(loss, subsets(candidates, range(len(candidates) + 1))))


def with_short_schedule(case):
    if isinstance(case.keywords["budget"], dict):
        case.keywords["budget"] = {0: 1, 2: 2}
    return case
