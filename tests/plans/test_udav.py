import math

import networkx as nx
import numpy as np
import pytest

import stochfire as sf
from stochfire.plans import udav
from stochfire.plans.merged_graph import cascade_matrix
from stochfire.plans.problem import Problem
from stochfire.plans.suspects import add_suspects

ROOT = "root"


def weighted(seed, directed, size=30):
    graph, rng = (
        nx.gnm_random_graph(size, size * 3 // 2 * (1 + directed), seed, directed),
        np.random.default_rng(seed),
    )
    for *_, data in graph.edges(data=True):
        data["p"] = rng.uniform(0.1, 0.9)
    return graph


def merged(graph, infected, suspects):
    """The expected graph, written plainly."""
    spared = {node: 1 - chance for node, chance in suspects.items()}
    for node in infected:
        for head, data in graph[node].items():
            spared[head] = spared.get(head, 1) * (1 - data["p"])
    result = nx.DiGraph(graph.subgraph(set(graph) - set(infected)))
    result.add_node(ROOT)
    result.add_edges_from((ROOT, n, {"p": 1 - s}) for n, s in spared.items() if n not in infected)
    return result


def subtrees(graph):
    """For each node, the likeliest path to each node that removing it cuts off."""
    lengths = nx.shortest_path_length(graph, ROOT, weight=lambda u, v, data: -math.log(data["p"]))
    reached = nx.descendants(graph, ROOT)
    return {
        node: {
            lost: math.exp(-lengths[lost])
            for lost in reached - nx.descendants(nx.restricted_view(graph, [node], []), ROOT)
        }
        for node in reached
    }


@pytest.mark.parametrize("method", ["dava", "dava-fast", "expect-dom", "sample-cas"])
@pytest.mark.parametrize("recovery", [0, 1])
def test_the_dava_example(karate, method, recovery):
    plan = sf.plan(karate.replace(recovery=recovery), method, 3, episodes=2)
    assert sorted(plan.nodes) == [23, 24, 31]  # They tie with 5 and 6, at 0.3 each.


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_dava_and_expect_dom_equal_a_plain_statement(seed, directed):
    graph, suspects = weighted(seed, directed), {2: 0.6, 3: 0.1, 4: 0.5}
    scenario = sf.Scenario(graph, "p", recovery=1, infected=[0, 1], source_probability=suspects)
    for method, known in ((udav.dava, {}), (udav.expect_dom, suspects)):
        rest, expected = merged(graph, [0, 1], known), []
        while len(expected) < 4 and (trees := subtrees(rest)):
            expected.append(
                max(trees, key=lambda n: (1 - known.get(n, 0)) * sum(trees[n].values()))
            )
            rest.remove_node(expected[-1])
        assert list(method(Problem(scenario, {0: 4})).picks) == expected


@pytest.mark.parametrize("size", [30, 150])
def test_expect_eig_equals_a_plain_statement(size):
    graph, suspects = weighted(1, False, size), {2: 0.6, 3: 0.1, 4: 0.5}
    scenario = sf.Scenario(graph, "p", recovery=1, infected=[0, 1], source_probability=suspects)
    rest, expected = merged(graph, [0, 1], suspects).to_undirected(), []
    for _ in range(4):
        vector = np.linalg.eigh(nx.to_numpy_array(rest, weight="p"))[1][:, -1]
        scores = {n: (1 - suspects.get(n, 0)) * u**2 for n, u in zip(rest, vector, strict=True)}
        expected.append(max(scores.keys() - {ROOT}, key=scores.get))
        rest.remove_node(expected[-1])
    assert list(udav.expect_eig(Problem(scenario, {0: 4})).picks) == expected


@pytest.mark.parametrize("seed", range(4))
def test_sample_cas_is_greedy_on_the_trees_of_its_samples(seed):
    from stochfire.model.episode import Episode, Streams

    graph = weighted(seed, False, 20)
    problem = Problem(sf.Scenario(graph, "p", recovery=1, source_probability=0.1), {0: 5}, seed)
    episode, samples = Episode(problem.scenario), []
    for number in range(6):
        episode.begin(Streams(problem.key("fit"), 0), number)
        samples.append(subtrees(merged(graph, episode.state().infected, {})))

    def covered(nodes):
        unions = ({k: v for n in nodes for k, v in trees.get(n, {}).items()} for trees in samples)
        return sum(sum(union.values()) for union in unions)

    picks = list(udav.sample_cas(problem, samples=6).picks)
    assert len(picks) == 5
    for step in range(len(picks)):
        best = max(covered([*picks[:step], node]) for node in graph)
        assert covered(picks[: step + 1]) == pytest.approx(best)


@pytest.mark.parametrize("share", [0.02, 0.9])
def test_expect_max_is_the_better_of_the_two(share):
    scenario = sf.Scenario("ba:n=200,m=2,seed=1", 0.2, recovery=1, infected=[150])
    scenario = add_suspects(scenario, "surveillance", share)
    plans = {m: sf.plan(scenario, m, 6, episodes=2000) for m in ("expect-dom", "expect-eig")}
    both = sf.plan(scenario, "expect-max", 6, episodes=2)
    assert both.report.details["winner"] == min(plans, key=lambda m: plans[m].expected_infected)
    assert both == plans[both.report.details["winner"]]


def test_the_exact_conversion_is_the_chance_that_an_edge_ever_transmits():
    scenario = sf.Scenario(nx.path_graph(2), 0.3, recovery=0.4, infected=[0])
    mean, problem = sf.evaluate(scenario, "none", 20_000)["none"].mean, Problem(scenario, {0: 1})
    assert abs(mean.mean - 1 - cascade_matrix(problem, "exact")[0, 1]) < 4 * mean.standard_error
    assert cascade_matrix(problem, "paper")[0, 1] == pytest.approx(1 - 0.7**2.5)


@pytest.mark.parametrize("method", ["dava", "dava-fast", "sample-cas", "expect-eig"])
def test_recovery_changes_nothing_at_a_p_of_one(karate, method):
    # 1 / (1 + 0.4 - 0.4) is above 1 in floating point.
    slow, fast = (karate.replace(p=1, recovery=recovery) for recovery in (0.4, 1))
    assert sf.plan(slow, method, 3) == sf.plan(fast, method, 3)


def test_dava_needs_known_cases():
    with pytest.raises(sf.InputError, match="expect-dom"):
        sf.plan(sf.Scenario("karate", 0.3, num_infected=1), "dava", 2)


def test_the_uncertainty_models(karate):
    chances = {
        model: add_suspects(karate, model, 0.5).source_probability
        for model in ("uniform", "surveillance", "degree")
    }
    assert all(len(each) == 16 and not {16, 25} & each.keys() for each in chances.values())
    assert set(chances["uniform"].values()) == {0.6}
    assert set(chances["surveillance"].values()) == {0.1, 0.5}
    degrees = nx.karate_club_graph().degree
    assert all(chance == degrees[node] / 17 for node, chance in chances["degree"].items())
    with pytest.raises(sf.InputError, match="already"):
        add_suspects(add_suspects(karate, "uniform", 0.5), "uniform", 0.5)
    with pytest.raises(sf.InputError, match="Did you mean 'uniform'"):
        add_suspects(karate, "unifrom", 0.5)
