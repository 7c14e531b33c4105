import collections
import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochfire as sf
from stochfire.model.episode import Episode, streams_of
from stochfire.theory import budget_bounds, erdos_renyi, grid, regular_tree


@pytest.mark.parametrize(
    ("given", "critical", "mean_field", "escape"),
    [
        ((3, 0.5, 2), 1.5, 1.5, 0),
        ((4, 0.3, 2), 1.8947, 2.7754, 0.343091),
        ((5, 0.2, 3), 2.2222, 1.52, 0.117833),
    ],
)
def test_reference_trees(given, critical, mean_field, escape):
    tree = regular_tree(*given)
    assert tree.critical_budget == pytest.approx(critical, abs=5e-5)
    assert tree.mean_field_infected == pytest.approx(mean_field, abs=5e-5)
    assert tree.escape_probability == pytest.approx(escape, abs=5e-7)
    assert tree.expected_infected == pytest.approx(math.inf if escape else 2)


def push_forward(children, p, budget, sources):
    """The chance of escape and the loss of the contained, by following the distribution."""
    sizes, escaped, loss = {(children - 1) * sources + 1: 1.0}, 0.0, sources
    while sum(sizes.values()) > 1e-9:
        after = collections.Counter()
        for size, chance in sizes.items():
            left = size - budget
            if left > 80:
                escaped += chance
            elif left > 0 and chance > 1e-14:
                loss += chance * left * p
                for new in range(left + 1):
                    ways = math.comb(left, new) * p**new * (1 - p) ** (left - new)
                    after[left + (children - 1) * new] += chance * ways
        sizes = after
    return escaped, loss


@given(st.integers(2, 6), st.sampled_from([0.4, 0.6, 0.8]), st.integers(1, 6), st.integers(1, 4))
def test_the_chain_equals_a_plain_reference(children, p, budget, sources):
    tree = regular_tree(children, p, budget, sources)
    escaped, loss = push_forward(children, p, budget, sources)
    assert tree.escape_probability == pytest.approx(escaped, abs=1e-7)
    assert tree.expected_infected == (math.inf if escaped else pytest.approx(loss))
    assert tree.mean_field_infected <= tree.expected_infected + 1e-9


def test_the_chain_agrees_with_the_engine():
    # Dosing the deepest first keeps the leaves out of reach; a frontier of 25 all but never ends.
    scenario, runs = sf.Scenario("tree:4x8", p=0.3, budget=2, infected=[0]), 2000
    episode, escapes = Episode(scenario), 0
    for number in range(runs):
        episode.begin(streams_of(0), number)
        while 0 < len(frontier := episode.state().frontier_indices) < 25:
            episode.play_round(frontier[-2:].copy())
        escapes += not episode.over
    chance = regular_tree(4, 0.3, 2).escape_probability
    assert escapes / runs == pytest.approx(chance, abs=3 * math.sqrt(chance * (1 - chance) / runs))

    contained = sf.Scenario("tree:3x10", p=0.4, budget=5, infected=[0, 1, 2])
    mean = sf.evaluate(contained, "tree", episodes=20_000, workers=1)["tree"].mean
    truth = regular_tree(3, 0.4, budget=5, sources=3).expected_infected
    assert mean.mean == pytest.approx(truth, abs=3 * mean.standard_error)


@pytest.mark.parametrize("risk", [0, 1e-9, 0.01, 0.5])
def test_the_safe_budget_is_the_least(risk):
    safe = regular_tree(4, 0.1, sources=30).safe_budget(risk)
    enough, fewer = (regular_tree(4, 0.1, budget, 30) for budget in (safe, safe - 1))
    assert enough.escape_probability <= risk
    assert fewer.escape_probability > risk if risk else fewer.expected_infected == math.inf


def test_extreme_trees():
    assert regular_tree(3, 1, budget=2).escape_probability == 1
    assert regular_tree(3, 1, budget=3).expected_infected == 1
    assert regular_tree(1, 0.5).escape_probability == 1
    assert regular_tree(1, 0.5).safe_budget(0.1) == 1
    assert regular_tree(3, 1e-300, budget=1).escape_probability == 0
    assert regular_tree(3, 1e-300, budget=1).mean_field_infected == 1
    assert regular_tree(3, 1e-9, sources=1000).safe_budget(1e-6) == 1
    assert regular_tree(3, 0.5, budget=5, sources=10**12).escape_probability == 1
    # Many sources at the tipping point: a fair coin.
    assert regular_tree(2, 1e-4, 1, 10_000).escape_probability == pytest.approx(0.5, abs=0.01)
    with pytest.raises(sf.TooLargeError, match="limit"):
        regular_tree(2, 0.5, sources=10**10).safe_budget(0.1)


@pytest.mark.parametrize("dimensions", range(1, 9))
def test_the_grid_bound_rounds_up_to_the_deterministic_budget(dimensions):
    bound = grid(dimensions, 1).upper_budget()
    assert math.floor(bound) + 1 == 2 * dimensions - 1
    d, p, sources = dimensions, 0.3, 5
    printed = 4 * p * (d - 1) * ((d - 1) * sources + 1) / (1 + 2 * p * (d - 1))
    assert grid(d, p, sources).upper_budget() == pytest.approx(printed)


@pytest.mark.parametrize("dimensions", range(1, 5))
def test_shells_equal_a_count_and_the_papers_recursion(dimensions):
    points = itertools.product(range(-5, 6), repeat=dimensions)
    counted = collections.Counter(sum(map(abs, point)) for point in points)
    shells = [grid(dimensions, 1).shell_size(radius) for radius in range(6)]
    assert shells == [0, *(counted[radius] for radius in range(1, 6))]
    for radius in range(1, 6):
        above = shells[radius] + 2 * (1 + sum(shells[:radius]))
        assert grid(dimensions + 1, 1).shell_size(radius) == above


@pytest.mark.parametrize(("dimensions", "largest"), [(2, 7), (3, 5)])
def test_no_shape_grows_more_slowly_than_the_piecewise_bound(dimensions, largest):
    steps = [s for s in itertools.product((-1, 0, 1), repeat=dimensions) if sum(map(abs, s)) == 1]

    def neighbours(shape):
        return {tuple(map(sum, zip(c, s, strict=True))) for c in shape for s in steps} - shape

    shapes, fewest = {frozenset([(0,) * dimensions])}, {}
    for size in range(1, largest + 1):
        fewest[size] = min(len(neighbours(shape)) for shape in shapes)
        assert grid(dimensions, 1).least_growth(size) <= fewest[size]
        shapes = {
            shape | {cell} for shape in shapes for cell in neighbours(shape) if size < largest
        }
    if dimensions == 2:
        assert [grid(2, 1).least_growth(ball) for ball in (1, 5)] == [fewest[1], fewest[5]]
        assert fewest[2] < grid(2, 1).shell_size(2)  # Which the printed lemma gives for two nodes.


def test_the_grids_lower_budget_follows_its_recurrence():
    lattice = grid(3, 0.1, sources=4)

    def peak(budget):
        size, k = 4, 1
        while size <= 500 and (rise := lattice.least_growth(size) - 0.6 * budget * k) > 0:
            size, k = size + rise, k + 1
        return size

    least = lattice.lower_budget(500)
    assert peak(least * 1.0001) <= 500 < peak(least * 0.9999)


def test_the_planes_lower_budget_is_consistent_with_the_known_optimum():
    # Two doses a round contain one source at 18 infected, and one dose never does.
    assert 1 < grid(2, 1).lower_budget(10_000) < grid(2, 1).lower_budget(18) <= 2


@pytest.mark.parametrize(("dimensions", "p"), [(1, 0.5), (2, 1), (2, 1e-300), (100, 0.5)])
@pytest.mark.parametrize("threshold", [3, 50, 1e308, math.inf])
def test_grid_bounds_are_ordered_even_at_extremes(dimensions, p, threshold):
    lattice = grid(dimensions, p, sources=3)
    assert 0 <= lattice.lower_budget(threshold) <= lattice.upper_budget(threshold) < math.inf


@given(st.integers(20, 3000), st.floats(1.01, 15), st.floats(0.01, 1))
def test_random_graph_bounds(nodes, c, p):
    graph, sizes = erdos_renyi(nodes, c, p, sources=2), np.arange(nodes + 1)
    neighbours = (nodes - sizes) * (1 - (1 - c / nodes) ** sizes)
    assert neighbours[graph.peak_size] == pytest.approx(neighbours.max(), rel=1e-12)
    slope, effect = p * neighbours.max() / graph.peak_size, min((nodes - 1) * p, 1)
    assert graph.upper_budget() == pytest.approx(2 * c**2 * p / (1 + c * p))
    assert graph.lower_budget() == pytest.approx(2 * slope**2 / effect / (1 + slope))
    assert graph.lower_budget() <= graph.lower_budget(graph.peak_size) < graph.upper_budget(2)


def test_a_huge_random_graph():
    share = erdos_renyi(10**15, 10, 1e-200).peak_size / 10**15
    assert share == pytest.approx(erdos_renyi(10**6, 10, 0.5).peak_size / 10**6, rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: regular_tree(3, "weight"), "one p for all edges"),
        (lambda: regular_tree(3, 0.5, sources=4).mean_field_budget(3), "below the 4 infected"),
        (lambda: regular_tree(3, 0.5).safe_budget(1e-30), "lost in rounding"),
        (lambda: regular_tree(0, 0.5), "children"),
        (lambda: grid(2, 0.5, sources=4).lower_budget(3), "below the 4 infected"),
        (lambda: erdos_renyi(100, 0.9, 0.5), "mean degree above 1"),
        (lambda: erdos_renyi(100, 10, 0.5).lower_budget(60), "only up to 21"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(sf.InputError, match=message):
        call()


def test_a_scenario_gets_the_bounds_of_its_topology():
    tree = budget_bounds(sf.Scenario("tree:3x8", p=0.5, infected=[0, 1]), 4)
    assert tree.lower == tree.upper == regular_tree(3, 0.5, sources=2).mean_field_budget(4)

    plane = budget_bounds(sf.Scenario(nx.grid_2d_graph(41, 41), p=0.5, infected=[(20, 20)]), 15)
    assert (plane.lower, plane.upper) == (
        grid(2, 0.5).lower_budget(15),
        grid(2, 0.5).upper_budget(15),
    )

    scenario = sf.Scenario("er:n=500,m=1000", p=0.5, num_infected=5)
    model = erdos_renyi(500, 4, 0.5, 5)
    found = budget_bounds(scenario, 50)
    assert (found.lower, found.upper) == (model.lower_budget(50), model.upper_budget(50))
    assert budget_bounds(scenario, 400).lower is None


@pytest.mark.parametrize(
    ("network", "start"),
    [
        ("tree:3x2", {"infected": [0]}),
        ("tree:3x8", {"infected": [1]}),
        ("tree:3x8", {"infected": [0, 4]}),
        ("grid:41x41", {"infected": [(1, 20)]}),
        ("grid:41x41", {"num_infected": 1}),
        ("kleinberg:side=41", {"infected": [(20, 20)]}),
        ("karate", {"infected": [0]}),
    ],
)
def test_there_is_no_lower_bound_where_its_assumptions_fail(network, start):
    assert budget_bounds(sf.Scenario(network, p=0.5, **start), 15).lower is None


def test_a_lone_edge_is_no_endless_tree():
    assert budget_bounds(sf.Scenario(nx.path_graph(2), 0.4, infected=[0]), 2).lower is None


def test_the_general_upper_bound_starts_from_the_cut():
    scenario = sf.Scenario("karate", p=0.3, infected=[0, 1])
    assert budget_bounds(scenario, 2).upper == pytest.approx(
        nx.cut_size(nx.karate_club_graph(), [0, 1])
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"recovery": 0.1}, "nobody recovers"),
        ({"weight": "weight"}, "one p for all edges"),
        ({"vaccinated": [5]}, "immune"),
        ({"preemptive": True}, "before the first doses"),
        ({"source_probability": 0.1}, "fixed number of sources"),
        ({"stock": 5}, "stock"),
        ({"network": nx.DiGraph([(0, 1)])}, "undirected"),
        ({"num_infected": 20}, "below the 21 infected"),
    ],
)
def test_a_scenario_outside_the_model_is_refused(change, message):
    with pytest.raises(sf.InputError, match=message):
        budget_bounds(sf.Scenario("karate", p=0.3, infected=[0]).replace(**change), 10)
