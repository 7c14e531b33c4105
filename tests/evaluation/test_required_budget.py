import json

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import stochfire as sf
from stochfire.evaluation.budget_results import chance_of
from stochfire.evaluation.evaluate import play
from stochfire.evaluation.runner import Runner
from stochfire.model.episode import streams_of

KARATE = sf.Scenario("karate", p=0.3, num_infected=1)


def star(leaves, p):
    return sf.Scenario(nx.star_graph(leaves), p=p, infected=[0])


def star_losses(leaves, p, budget):
    """The exact distribution of the number infected, with the centre as the source."""
    losses = np.zeros((leaves + 1, leaves + 2))
    losses[: budget + 1, 1] = 1
    for healthy in range(budget + 1, leaves + 1):
        left = healthy - budget
        for new, chance in enumerate(stats.binom.pmf(range(left + 1), left, p)):
            losses[healthy] += chance * np.roll(losses[left - new], new)
    return losses[leaves]


def saves_only(budgets):
    """A policy that sulks unless its budget is one of these."""
    return lambda state: state.frontier[: state.budget] if state.budget in budgets else []


@pytest.mark.parametrize(("threshold", "probability"), [(12, None), (4.5, None), (12, 0.9)])
def test_it_finds_the_exact_answer_on_a_star(threshold, probability):
    def meets(budget):
        losses = star_losses(30, 0.2, budget)
        if probability is None:
            return losses @ np.arange(32) <= threshold
        return losses[: threshold + 1].sum() >= probability

    truth = next(filter(meets, range(1, 31)))
    result = sf.required_budget(
        star(30, 0.2), threshold, probability=probability, episodes=4000, workers=1
    )
    assert result.low <= truth == result.budget <= result.high
    assert result.confirmation.meets
    assert [trial.meets for trial in result.curve] == [t.budget >= truth for t in result.curve]


def test_the_interval_covers_the_truth_when_the_race_is_close():
    mean = star_losses(30, 0.2, 8) @ np.arange(32)
    results = [
        sf.required_budget(star(30, 0.2), mean - 0.02, seed=seed, episodes=100, workers=1)
        for seed in range(40)
    ]
    assert sum(result.low <= 9 <= result.high for result in results) >= 37
    assert {result.budget for result in results} == {8, 9}
    assert all(result.confirmed == (result.high == result.budget) for result in results)


def test_the_search_has_common_worlds_and_the_confirmation_fresh_ones(monkeypatch):
    played, run = [], Runner.play

    def spy(runner, job, numbers):
        played.append((job.streams, job.scenario.budget, numbers))
        return run(runner, job, numbers)

    monkeypatch.setattr(Runner, "play", spy)
    counted = []
    result = sf.required_budget(KARATE, 5, workers=1, progress=counted.append)
    common, fresh = dict.fromkeys(streams for streams, _, _ in played)
    assert streams_of(0) not in (common, fresh)
    assert {b for streams, b, _ in played if streams == common} == {t.budget for t in result.curve}
    assert sum(counted) == sum(len(numbers) for *_, numbers in played)
    table = play(KARATE.replace(budget=2), sf.make_policy("risk"), fresh, range(1000), 1)
    assert result.confirmation.infected.mean == table[:, 0].mean()
    assert result.curve[0].infected.samples == 100  # Hopeless, so dropped early.


def test_threads_and_the_scenarios_own_budget_do_not_matter():
    one = sf.required_budget(KARATE, 5, "cut", 3, workers=1)
    assert one == sf.required_budget(KARATE.replace(budget=[9, 9]), 5, "cut", 3, workers=2)
    assert one != sf.required_budget(KARATE, 5, "cut", 4, workers=1)
    assert json.loads(json.dumps(one.summary(), allow_nan=False))["budget"] == one.budget


@pytest.mark.parametrize("good", [{3, *range(7, 21)}, {3}])
def test_a_dip_that_bisection_misses_is_found_and_larger_failures_are_named(good):
    result = sf.required_budget(star(20, 1), 18, saves_only(good), episodes=2)
    assert result.budget == 3
    assert {4, 6} <= set(result.larger_failures)


def test_no_doses_may_be_enough():
    result = sf.required_budget(KARATE, 34, episodes=50)
    assert (result.budget, result.low, result.high) == (0, 0, 0)


def test_models_outside_the_theory_get_a_budget_and_no_bounds():
    result = sf.required_budget(KARATE.replace(recovery=0.5), 3, episodes=200)
    assert result.budget > 0
    assert result.theory is None
    assert "nobody recovers" in result.theory_note


def test_preemptive_doses_can_beat_the_number_of_sources():
    def source_first(state):
        return [0]

    scenario = star(5, 1).replace(preemptive=True)
    assert sf.required_budget(scenario, 0, source_first, episodes=2).budget == 1


def test_the_default_episodes_grow_with_the_rarity_that_matters():
    assert sf.required_budget(star(3, 0.5), 2, probability=0.998, workers=1).episodes == 5000
    assert sf.required_budget(sf.Scenario("tree:2x8", p=0.5, infected=[0]), 2).episodes == 2555


def test_a_chance_has_the_exact_binomial_interval():
    for successes in (0, 7, 20):
        interval = stats.binomtest(successes, 20).proportion_ci()
        assert chance_of(successes, 20)[1:] == pytest.approx(tuple(interval))


@pytest.mark.parametrize(
    ("scenario", "arguments", "message"),
    [
        (KARATE.replace(num_infected=5), {"threshold": 4}, "below the 5 infected"),
        (KARATE, {"threshold": float("inf")}, "finite"),
        (KARATE, {"threshold": 5, "policy": "none"}, "No budget gives at most 5 infected on"),
        (star(9, 1).replace(stock=3), {"threshold": 5}, "whole stock.*best is 3.*leaves 7.0"),
        (star(9, 1).replace(stock=0), {"threshold": 5, "probability": 0.5}, "50% of outbreaks"),
        (KARATE, {"threshold": 5, "probability": 1}, "no simulation"),
        (KARATE, {"threshold": 5, "probability": 95}, "from 0 to 1"),
        (KARATE, {"threshold": 5, "probability": 0.99, "episodes": 50}, "at least 368 episodes"),
        (KARATE, {"threshold": 5, "policy": "plan:degree"}, "own doses"),
        ("karate", {"threshold": 5}, "Expected a Scenario"),
    ],
)
def test_refusals(scenario, arguments, message):
    with pytest.raises(sf.InputError, match=message):
        sf.required_budget(scenario, **arguments, workers=1)
