"""Which containment bounds hold for a given scenario."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.networks import generators
from stochfire.networks.names import GENERATORS, _kind
from stochfire.networks.network import Network
from stochfire.theory.assumptions import check_model, check_threshold
from stochfire.theory.lattices import grid
from stochfire.theory.random_graphs import erdos_renyi
from stochfire.theory.recurrence import BudgetBounds, Recurrence

_SUBJECT = "The containment theorem"
_CURE = "Only simulation can give a budget here."


def budget_bounds(scenario: Scenario, threshold: float = math.inf) -> BudgetBounds:
    """The mean-field bounds on the budget that hold for this scenario.

    Any undirected network has an upper bound, from its largest degree. There is a lower bound
    for a regular tree or a grid whose rim is out of reach, and for random sources on "er:...".

    >>> bounds = budget_bounds(Scenario("tree:3x9", p=0.5, infected=[0]), threshold=2)
    >>> round(bounds.lower, 3), round(bounds.upper, 3)
    (1.75, 1.75)
    """
    p, network = _check_assumptions(scenario), scenario.network
    known = network.indices_of(scenario.infected)
    sources = len(known) + scenario.num_infected
    threshold = check_threshold(threshold, sources)
    largest = int(network.degrees.max())
    mean_degree = 2 * network.num_edges / network.num_nodes
    if not len(known) and mean_degree > 1 and _is_erdos_renyi(network):
        model = erdos_renyi(network.num_nodes, mean_degree, p, sources, largest)
        holds = sources <= model.peak_size and not model.peak_size < threshold < math.inf
        return BudgetBounds(
            model.lower_budget(threshold) if holds else None,
            model.upper_budget(threshold),
            f"an Erdős–Rényi graph of mean degree {mean_degree:.3g}",
        )

    # An infection closes at least one edge of the cut, and so opens at most Δ − 1.
    inside = np.zeros(network.num_nodes, np.bool_)
    inside[known] = True
    cut = np.count_nonzero(inside[network._arc_tails()] & ~inside[network.indices])
    gain = max(largest - 2, 0)
    intercept = cut + largest * scenario.num_infected - gain * sources
    above = Recurrence(p * gain, p * intercept, p, sources)
    upper = above.least_budget(threshold)
    if not scenario.num_infected:
        inner = int(network.degrees[known].sum()) - cut
        # A lone edge has no node of less than the largest degree, and so would seem endless.
        if inner == 2 * (sources - 1) and largest > 1 and _is_tree(network):
            if _clearance(network, known) > min(above.rounds(upper), threshold - sources):
                shape = f"a regular tree of {largest - 1} children a node"
                return BudgetBounds(upper, upper, "a path" if largest == 2 else shape)
        elif dimensions := _grid_dimensions(network):
            lattice = grid(dimensions, p, sources)
            lower = lattice.lower_budget(threshold)
            rounds = lattice._lower_end(lower, threshold) if lower else math.inf
            if _clearance(network, known) > min(rounds, threshold - sources):
                return BudgetBounds(lower, upper, f"a {dimensions}-dimensional grid")
    return BudgetBounds(None, upper, f"a network of largest degree {largest:,}")


def _check_assumptions(scenario: Scenario) -> float:
    p = check_model(check_scenario(scenario), _SUBJECT, _CURE)
    broken = {
        "an undirected network": scenario.network.directed,
        "that nobody is immune at the start": scenario.vaccinated or scenario.recovered,
        "that the sources come before the first doses": scenario.preemptive,
        "a fixed number of sources": scenario.source_probability,
        "that the stock of doses has no end": scenario.stock is not None,
    }
    for assumption, is_broken in broken.items():
        if is_broken:
            raise InputError(f"{_SUBJECT} assumes {assumption}. {_CURE}")
    return p


def _is_erdos_renyi(network: Network) -> bool:
    """No single graph can show that it was drawn at random, so this goes by the generator."""
    generate, _ = GENERATORS.get(_kind(network.name), (None, ""))
    return network.reading is None and generate is generators.erdos_renyi


def _distances(network: Network, nodes: NDArray[np.int32]) -> NDArray[np.float64]:
    from scipy.sparse import csgraph, csr_array

    arcs = np.ones(len(network.indices)), network.indices.copy(), network.indptr.copy()
    matrix = csr_array(arcs, shape=(network.num_nodes,) * 2)
    found: NDArray[np.float64] = csgraph.dijkstra(matrix, indices=nodes, min_only=True)
    return found


def _is_tree(network: Network) -> bool:
    return network.num_edges == network.num_nodes - 1 > 0 and bool(
        np.isfinite(_distances(network, np.zeros(1, np.int32))).all()
    )


def _clearance(network: Network, sources: NDArray[np.int32]) -> float:
    """The distance from the sources to the nearest other node that lacks the largest degree.

    On a tree a source's own degree, such as the root's, is in the cut already.
    """
    rim = network.degrees < network.degrees.max()
    if network.num_edges < network.num_nodes:
        rim[sources] = False
    return float(_distances(network, sources)[rim].min(initial=math.inf))


def _grid_dimensions(network: Network) -> int:
    """The dimensions of a full grid whose labels are its coordinates, or else 0."""
    first = network.labels[0]
    if not isinstance(first, tuple) or not all(
        isinstance(label, tuple) and len(label) == len(first) and set(map(type, label)) == {int}
        for label in network.labels
    ):
        return 0
    points = np.array(network.labels)
    sides = (np.ptp(points, axis=0) + 1).tolist()
    size = math.prod(sides)
    steps = np.abs(points[network._arc_tails()] - points[network.indices]).sum(axis=1)
    is_full = size == len(points) and network.num_edges == sum(size - size // s for s in sides)
    return len(sides) if is_full and min(sides) > 2 and (steps == 1).all() else 0
