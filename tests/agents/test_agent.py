import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import safetensors.numpy
from hypothesis import given
from hypothesis import strategies as st

import stochfire as sf
import stochfire_agents
from stochfire.evaluation.suite import suite_scenario
from stochfire.model.episode import first_state
from stochfire_agents import Agent, load_agent, storage


@pytest.fixture(scope="module")
def gnn():
    return sf.make_policy("gnn")


@given(data=st.data(), seed=st.integers(0, 10**6), directed=st.booleans())
def test_scores_follow_a_relabelling(gnn, data, seed, directed):
    graph = nx.gnm_random_graph(14, 26, seed=seed, directed=directed)
    chances = np.random.default_rng(seed).choice([0.1, 0.4, 1], 26)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, chances, strict=True)), "p")
    order = data.draw(st.permutations(list(graph)))
    renamed = type(graph)()
    renamed.add_nodes_from(f"n{node}" for node in order)
    renamed.add_edges_from((f"n{a}", f"n{b}", each) for a, b, each in graph.edges(data=True))
    keywords = {"p": "p", "budget": 2, "recovery": 0.2}
    ours = sf.Scenario(graph, infected=[0, 1], vaccinated=[2], **keywords)
    theirs = sf.Scenario(renamed, infected=["n0", "n1"], vaccinated=["n2"], **keywords)
    expected = {f"n{node}": score for node, score in gnn.scores(first_state(ours)).items()}
    assert gnn.scores(first_state(theirs)) == pytest.approx(expected, abs=1e-3)


def test_the_packaged_agent_is_small_and_beats_risk_on_graphs_larger_than_it_met(gnn):
    assert Path(stochfire_agents.__file__).with_name("gnn.safetensors").stat().st_size < 10**6
    settings = stochfire_agents.TrainConfig.load(Path(__file__).parents[2] / "agents/gnn.toml")
    assert settings == settings.replace(**gnn.training["settings"])
    assert settings.max_nodes <= 300
    for name in ("grid", "geometric"):
        results = sf.evaluate(suite_scenario(name), ["risk", gnn], episodes=20, workers=1)
        assert results.difference("gnn", "risk").high < 0


@pytest.mark.parametrize(
    "changes",
    [
        {"budget": 30, "num_infected": 40},
        {"budget": 60, "preemptive": True},
        {"budget": lambda state: 1 + state.round % 2, "stock": 7},
        {"budget": [0, 4], "p": 1.0, "recovery": 1.0},
        {"p": 0.0},
    ],
)
def test_it_wastes_no_dose_and_does_not_depend_on_threads(gnn, changes):
    scenario = sf.Scenario("ba:n=200,m=2", 0.2, budget=2, num_infected=3).replace(**changes)
    one, two = (sf.evaluate(scenario, gnn, 4, workers=workers)["gnn"] for workers in (1, 2))
    assert not one.wasted.any()
    assert one.doses.all() == (scenario.p > 0)
    np.testing.assert_array_equal(one.infected, two.infected)


def test_it_ends_an_outbreak_that_it_can_and_saves_a_known_source(gnn):
    scenario = sf.Scenario("karate", 0.3, budget=5, infected=[16])
    assert sorted(sf.recommend(scenario, gnn)) == [5, 6]
    assert sf.recommend(scenario.replace(budget=1, infected=[0], preemptive=True), gnn) == [0]


def test_a_saved_agent_is_a_policy_by_its_path(gnn, karate, tmp_path):
    path = tmp_path / "mine.safetensors"
    gnn.save(path)
    results = sf.evaluate(karate, [gnn, path, pickle.loads(pickle.dumps(gnn))], 10, workers=1)
    first, *others = (each.infected.tolist() for each in results.values())
    assert others == [first, first]
    assert load_agent(path).training == gnn.training
    with pytest.raises(sf.FileError, match=r"Add \.safetensors"):
        gnn.save(tmp_path / "mine.zip")


def test_a_damaged_or_foreign_file_is_refused(gnn, tmp_path, monkeypatch):
    path = tmp_path / "agent.safetensors"
    gnn.save(path)
    whole = path.read_bytes()
    foreign = safetensors.numpy.save({"weights": np.zeros(3)})
    for content, message in [
        (whole[:-9], "damaged"),
        (whole[:-1] + bytes([whole[-1] ^ 1]), "checksum"),
        (b"", "damaged"),
        (pickle.dumps({"weights": [1]}), "damaged"),
        (foreign, "not a stochfire agent"),
    ]:
        path.write_bytes(content)
        with pytest.raises(sf.FileError, match=message):
            sf.make_policy(path)
    Agent(gnn._shape._replace(width=7), gnn._weights, "misfit").save(path)
    with pytest.raises(sf.FileError, match="does not fit"):
        load_agent(path)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 2)
        gnn.save(path)
    with pytest.raises(sf.FileError, match="Upgrade"):
        load_agent(path)
    with pytest.raises(sf.FileError, match="no such file"):
        load_agent(tmp_path / "absent.safetensors")


def test_without_the_extra_the_core_works_and_says_what_to_install(tmp_path):
    script = """
import sys
sys.modules.update(torch=None, stable_baselines3=None, sb3_contrib=None, safetensors=None)
import stochfire_agents
from stochfire.cli.main import main
karate = "karate --p 0.3 --budget 1 --num-infected 1 --episodes 2"
lines = [f"compare {karate} --policies {name}" for name in ("risk", "gnn", "a.safetensors")]
assert [main(line.split()) for line in [*lines, f"train {karate}"]] == [0, 2, 2, 2]
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path
    )
    assert run.returncode == 0, run.stderr
    assert run.stderr.count('pip install ".[agents]"') == 3
    assert not list(tmp_path.iterdir())
