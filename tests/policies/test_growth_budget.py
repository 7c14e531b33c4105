import collections
import copy
import itertools
import json
import pickle
from fractions import Fraction

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochfire as sf
from experiments import repro_growth_budget
from stochfire.cli.main import main
from stochfire.model.episode import Episode, first_state, streams_of
from stochfire.policies.growth_budget import GrowthBudget
from stochfire.policies.registry import make_budget_rule

SCENARIO = sf.Scenario("ba:n=200,m=2,seed=1", p=0.25, budget=GrowthBudget(), num_infected=15)


def algorithm_one(rule, state):
    """The paper's algorithm on the rule's own trajectories, in exact arithmetic."""
    infections, frontiers, degree = rule._simulate(state)
    p, now = Fraction(state.scenario.p), state.ever_infected
    seen = collections.defaultdict(list)
    for more, frontier in zip(infections.flat, frontiers.flat, strict=True):
        seen[now + int(more)].append(int(frontier))
    bound = {
        size: p * (min(sizes) if rule.form == "mgr" else Fraction(sum(sizes), len(sizes)))
        for size, sizes in seen.items()
    } | {now: p * len(state.frontier)}
    theta = max(sorted(set(bound) - {now}), key=bound.get, default=now)
    alpha = (bound[theta] - bound[now]) / max(theta - now, 1)
    beta = bound[now] - (alpha * now if rule.intercept == "chord" else 0)
    if alpha < 0 and -beta / alpha <= theta:
        return 0

    def contains(budget):
        size, k, dosed = now, 1, min(degree * p, 1) * budget
        while size <= theta and (rise := alpha * size + beta - dosed * k) > 0:
            size, k = size + rise, k + 1
        return size <= theta

    return next(filter(contains, itertools.count()))


@given(
    st.sampled_from(["egr", "mgr"]),
    st.sampled_from(["chord", "printed"]),
    st.sampled_from([1 / 512, 1 / 32, 0.25, 1.0]),
    st.integers(1, 150),
)
def test_it_is_algorithm_one(form, intercept, p, sources):
    rule = GrowthBudget(form, intercept=intercept)
    state = first_state(SCENARIO.replace(p=p, num_infected=sources, budget=0), sources)
    assert rule(state) == algorithm_one(rule, state)


@pytest.mark.parametrize("directed", [False, True])
def test_trajectories_are_distributed_as_the_engines_futures(directed):
    graph = nx.gnp_random_graph(40, 0.12, seed=2, directed=directed)
    scenario = sf.Scenario(graph, p=0.2, infected=[0, 1, 2], vaccinated=[3, 4], recovered=[5])
    state, episode, count = first_state(scenario), Episode(scenario), 2000
    engine = np.empty((2, count, 3))
    for number in range(count):
        episode.resume(state, streams_of(0), number)
        for step in range(3):
            episode.play_round(np.empty(0, np.int32))
            tally = episode.board.tally[0]
            engine[:, number, step] = tally["infected"] - 4, tally["frontier_size"]
    ours = np.array(GrowthBudget(trajectories=count)._simulate(state)[:2])
    assert (np.abs(ours.mean(1) - engine.mean(1)) < 4 * engine.std(1) * (2 / count) ** 0.5).all()
    assert ours.std(1) == pytest.approx(engine.std(1), rel=0.1)


def test_certain_spread_gives_the_shells_and_the_largest_degree_met():
    state = first_state(sf.Scenario("grid:15x15", p=1, infected=[(7, 7)]))
    infections, frontiers, degree = GrowthBudget(trajectories=33)._simulate(state)
    assert (infections == [4, 12, 24]).all()
    assert (frontiers == [8, 12, 16]).all()
    assert degree == 4
    hub_behind = sf.Scenario(nx.star_graph(9), p=1e-9, infected=[0], vaccinated=range(2, 10))
    assert GrowthBudget()._simulate(first_state(hub_behind))[2] == 9


def test_when_nothing_grows_it_stops_todays_growth():
    scenario = sf.Scenario("grid:15x15", p=1e-12, infected=[(3, 3), (7, 7), (11, 11)])
    assert GrowthBudget()(first_state(scenario)) == 12 / 4
    outcomes = sf.evaluate(scenario.replace(budget=GrowthBudget()), "cut", 2)["cut"]
    assert outcomes.infected.tolist() == [3, 3]


def test_its_stream_is_its_own():
    known = SCENARIO.replace(num_infected=0, infected=range(100, 115))
    episode, rule, futures = Episode(known), GrowthBudget(), []
    for streams in (streams_of(0), streams_of(0)._replace(worlds=1), streams_of(1)):
        episode.begin(streams, 0)
        futures.append(rule._simulate(episode.state())[0].tolist())
    assert futures[0] == futures[1] != futures[2]

    # Asking the rule changes neither the world nor the policy's draws.
    def asks(state):
        rule(state)
        return 3

    asked, plain = (sf.evaluate(known.replace(budget=b), "random", 5)["random"] for b in (asks, 3))
    assert asked.infected.tolist() == plain.infected.tolist()


def test_the_evaluator_keeps_to_the_stock_whatever_the_threads():
    one, two = (sf.evaluate(SCENARIO, "cut", 8, workers=workers)["cut"] for workers in (1, 2))
    assert one.infected.tolist() == two.infected.tolist()
    assert one.doses.min() > 20
    assert set(sf.evaluate(SCENARIO.replace(stock=20), "cut", 8)["cut"].doses) == {20}


@pytest.mark.parametrize("stock", [None, 20])
def test_the_environment_plays_the_evaluators_episode(stock):
    scenario, cut = SCENARIO.replace(stock=stock), sf.make_policy("cut")
    env = gym.make("stochfire/Firefighter-v0", scenario=scenario, action="set")
    env.reset(seed=4)
    assert env.state.budget == GrowthBudget()(env.state) > 0
    done = False
    while not done:
        action = np.zeros(200, np.int8)
        action[cut(env.state)] = 1
        done = env.step(action)[2]
        env = pickle.loads(pickle.dumps(env)) if env.state.round == 2 else env
    expected = sf.evaluate(scenario, "cut", 1, seed=4)["cut"]
    assert env.state.ever_infected == expected.infected[0]


def test_the_vector_environment_asks_the_rule_for_each_row():
    envs = gym.make_vec("stochfire/Firefighter-v0", 2, scenario=SCENARIO, action="scores")
    single = gym.make("stochfire/Firefighter-v0", scenario=SCENARIO, action="scores")
    envs.reset(seed=0)
    single.reset(seed=1)
    scores = np.linspace(1, 0, 200, dtype=np.float32)
    for _ in range(4):
        assert (envs.step(np.stack([scores, scores]))[0][1] == single.step(scores)[0]).all()
    assert single.state.doses > 4


def test_the_command_takes_the_rule_and_a_stock(capsys):
    flags = "--p 0.25 --num-infected 15 --budget egr --stock 30 --policies cut --episodes 5 --json"
    assert main(["compare", "ba:n=200,m=2,seed=1", *flags.split()]) == 0
    (row,) = json.loads(capsys.readouterr().out)["policies"]
    expected = sf.evaluate(SCENARIO.replace(stock=30), "cut", 5)["cut"]
    assert (row["infected"]["mean"], row["doses"]) == (expected.mean.mean, expected.doses.mean())


def test_the_experiment_traces_the_evaluators_episodes():
    ends = np.array([trace[-1] for trace in repro_growth_budget.trace_cut(SCENARIO, 4, seed=7)])
    expected = sf.evaluate(SCENARIO, "cut", 4, seed=7)["cut"]
    assert ends.T.tolist() == [expected.infected.tolist(), expected.doses.tolist()]


def test_it_is_a_value():
    rule = make_budget_rule("mgr(depth=2, intercept=printed)")
    assert repr(rule) == "GrowthBudget('mgr', depth=2, intercept='printed')"
    assert pickle.loads(pickle.dumps(rule)) == copy.deepcopy(rule) == rule != GrowthBudget("mgr")
    assert GrowthBudget("EGR") == GrowthBudget()


def test_it_gives_nothing_before_the_sources_arise():
    assert first_state(SCENARIO.replace(preemptive=True)).budget == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GrowthBudget("max"), "Choose from: egr, mgr"),
        (lambda: GrowthBudget(intercept=None), "chord, printed"),
        (lambda: GrowthBudget(depth=0), "depth"),
        (lambda: GrowthBudget()(SCENARIO), "takes a State"),
        (lambda: first_state(SCENARIO.replace(recovery=0.1)), "nobody recovers"),
        (lambda: first_state(SCENARIO.replace(network="karate", weight="weight")), "one p"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(sf.InputError, match=message):
        call()
