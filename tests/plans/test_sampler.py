import dataclasses

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochfire as sf
from stochfire.evaluation.evaluate import play
from stochfire.model.episode import Streams
from stochfire.model.outcomes import INFECTED
from stochfire.plans.planning import to_stages
from stochfire.plans.problem import Problem
from stochfire.plans.sampler import Sampler

SEEDS = st.integers(0, 10**6)
WORLDS = range(40)


def random_picks(problem):
    return problem.fill(np.random.default_rng(problem.seed).permutation(problem.size))


def under_the_rules(problem, picks):
    plan = sf.Plan(to_stages(problem, picks))
    streams = Streams(problem.key("test"), 0)
    return play(plan._prepare(problem.scenario), plan, streams, WORLDS, 1)[:, INFECTED]


@given(SEEDS)
def test_every_world_ends_as_it_does_under_the_rules(random_problem, seed):
    problem = random_problem(seed)
    picks, sampler = random_picks(problem), Sampler(problem)
    expected = under_the_rules(problem, picks).tolist()
    assert sampler.count(picks, "test", WORLDS).tolist() == expected
    assert sampler.survey(picks, "test", len(WORLDS), list(picks)).infected.tolist() == expected
    if sampler.certain:
        assert len(set(expected)) == 1


@pytest.mark.parametrize("recovery", [0.3, 1])
def test_nodes_with_more_arcs_than_one_block_of_draws(recovery):
    scenario = sf.Scenario(nx.complete_graph(80), 0.02, recovery=recovery, num_infected=2)
    problem = Problem(scenario, {0: 5, 2: 20})
    picks = random_picks(problem)
    assert (Sampler(problem).count(picks, "test", WORLDS) == under_the_rules(problem, picks)).all()


@given(SEEDS)
def test_savings_of_one_stage_are_what_recounting_gives(random_problem, seed):
    problem = random_problem(seed, stages=1)
    picks, sampler = random_picks(problem), Sampler(problem)
    survey = sampler.survey(picks, "test", len(WORLDS), list(picks))

    def infected(nodes):
        return sampler.count(dict.fromkeys(nodes, 0), "test", WORLDS)

    for node in range(problem.size):
        saved = infected(picks.keys() - {node}) - infected(picks.keys() | {node})
        assert survey.saving[0, node].tolist() == [saved.sum(), (saved**2).sum()]
    for row, old in enumerate(picks):
        rest = picks.keys() - {old}
        for new in set(range(problem.size)) - picks.keys():
            saved = (infected(rest) - infected(rest | {new})).sum()
            assert saved <= survey.saving[0, new, 0] + survey.stand_in[row, new, 0]


def test_a_stand_in_on_a_path_is_exact():
    problem = Problem(sf.Scenario(nx.path_graph(6), 1, infected=[0]), {0: 1})
    survey = Sampler(problem).survey({3: 0}, "test", 1, [3])
    assert (survey.saving[0, :, 0] + survey.stand_in[0, :, 0]).tolist() == [0, 5, 4, 3, 2, 1]


@given(SEEDS)
def test_a_dose_saves_at_least_what_the_survey_says_in_any_stage(random_problem, seed):
    problem = random_problem(seed, stages=3)
    picks, sampler = random_picks(problem), Sampler(problem)
    survey = sampler.survey(picks, "test", len(WORLDS))
    for stage in range(len(problem.rounds)):
        for node in set(range(problem.size)) - picks.keys():
            saved = (survey.infected - sampler.count({**picks, node: stage}, "test", WORLDS)).sum()
            assert saved >= survey.saving[stage, node, 0]
            if stage == len(problem.rounds) - 1:
                assert saved == survey.saving[stage, node, 0]


def test_threads_change_no_sum():
    problem = Problem(sf.Scenario("ba:n=300,m=2,seed=1", 0.3, recovery=1, num_infected=5), {0: 3})
    one, three = (
        Sampler(dataclasses.replace(problem, workers=workers)).survey({5: 0}, "test", 1500, [5])
        for workers in (1, 3)
    )
    for name in ("infected", "saving", "stand_in"):
        assert np.array_equal(getattr(one, name), getattr(three, name))
