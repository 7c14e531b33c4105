import pickle

import gymnasium as gym
import pytest

import stochfire as sf
from stochfire.model.episode import first_state

SCENARIO = sf.Scenario("karate", p=0.3, recovery=1, infected=[16, 25])


@pytest.mark.parametrize(
    ("name", "budget"),
    [("plan:dava(doses=3)", 3), ("plan:dava", {0: 3}), ("plan:dava(doses=3)", 0)],
)
def test_it_plays_the_plan_that_plan_makes(name, budget):
    policies = {"named": name, "made": sf.plan(SCENARIO, "dava", 3)}
    results = sf.evaluate(SCENARIO.replace(budget=budget), policies, episodes=200)
    assert results["named"].infected.tolist() == results["made"].infected.tolist()


def test_it_warns_once_that_a_constant_budget_is_planned_for_round_0_alone():
    policies = {"named": "plan:dava", "made": sf.plan(SCENARIO, "dava", 3)}
    with pytest.warns(UserWarning, match="plan:dava: .* 3 a round .* round 0 alone") as caught:
        results = sf.evaluate(SCENARIO.replace(budget=3), policies, episodes=200)
    assert len(caught) == 1
    assert results["named"].infected.tolist() == results["made"].infected.tolist()


def test_a_plan_is_apart_from_the_policy_of_the_same_name():
    scenario = SCENARIO.replace(budget={0: 1})
    assert sf.recommend(scenario, "plan:degree") == [33]
    assert sf.recommend(scenario, "degree") == [31]


def test_one_policy_plans_anew_for_each_scenario_and_survives_pickling():
    policy = sf.make_policy("plan:dava")
    for infected, neighbour in ((11, 0), (9, 33), (11, 0)):
        assert policy(first_state(SCENARIO.replace(infected=[infected], budget=[1]))) == [neighbour]
        policy = pickle.loads(pickle.dumps(policy))


def test_stepped_in_the_environment_it_gives_each_stage_in_its_round():
    plan = sf.Plan({0: [31, 23], 1: [0]})
    scenario = SCENARIO.replace(p=1, budget=plan.schedule)
    env = gym.make("stochfire/Firefighter-v0", scenario=scenario)
    env.reset(seed=0)
    infected, over = 2, False
    while not over:
        nodes = plan(env.unwrapped.state)
        _, reward, over, _, _ = env.step(nodes[0] if nodes else 34)
        infected -= reward
    assert infected == sf.evaluate(scenario, plan, episodes=1)["plan"].infected[0] < 34


def test_it_warns_when_it_stops_early():
    with pytest.warns(UserWarning, match="time limit"):
        assert len(sf.recommend(SCENARIO, "plan:search(doses=2, time_limit=0)")) == 2


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plan:dva", "Did you mean 'dava'"),
        ("plan:dava(k=1)", "no option 'k'"),
        ("plan:dava", "doses"),
    ],
)
def test_mistakes_are_named(name, message):
    with pytest.raises(sf.InputError, match=message):
        sf.evaluate(SCENARIO, name)
