import pickle

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import stochfire as sf
from stochfire.envs.layout import layout
from stochfire.model.episode import first_state

SCENARIO = sf.Scenario("karate", 0.3, budget=1, num_infected=2, recovery=0.2)


def test_plots_show_the_evaluated_outbreaks_on_the_callers_axes():
    results = sf.evaluate(SCENARIO, ["none", "risk"], 40, bound=True)
    outcomes, curves, doses = Figure().subplots(3)
    assert sf.viz.plot_outcomes(results, ax=outcomes) is outcomes
    assert [label.get_text() for label in outcomes.get_yticklabels()] == ["risk", "none"]
    assert outcomes.lines[-1].get_xdata()[0] == results.bound.mean()
    ends = [line.get_ydata()[[0, -1]] for line in sf.viz.plot_curves(results, ax=curves).lines]
    assert np.allclose(ends, [[2, results[name].mean.mean] for name in ("risk", "none")])
    given = sf.viz.plot_doses(results, ax=doses).lines[0].get_ydata()
    assert given.sum() == pytest.approx(results["risk"].doses.mean())


def test_a_state_is_drawn_by_status():
    ax = sf.viz.plot_state(first_state(sf.Scenario("grid:3x3", 0.5, infected=[(0, 0)])))
    counts = {dots.get_label(): len(dots.get_offsets()) for dots in ax.collections[1:]}
    assert counts == {"healthy": 6, "infectious": 1, "frontier": 2}


def test_a_tree_is_laid_out_by_level_without_overlap():
    points = layout(sf.load_network(nx.balanced_tree(2, 2)))
    assert points[:, 1].tolist() == [0, 0.5, 0.5, 1, 1, 1, 1]
    assert points[3:, 0] == pytest.approx(np.arange(4) / 3)


def test_a_gif_has_a_frame_for_each_round(tmp_path):
    sf.viz.save_gif(SCENARIO, "cut", tmp_path / "episode.gif", seed=2, episode=3)
    with Image.open(tmp_path / "episode.gif") as image:
        assert image.n_frames == sf.evaluate(SCENARIO, "cut", 4, seed=2)["cut"].rounds[3] + 1


def test_results_become_a_frame_and_pickle_with_their_curves():
    results = sf.evaluate(SCENARIO, {"mine": lambda state: [], "risk": "risk"}, 5, bound=True)
    frame = results.to_frame()
    assert frame.filter(policy="risk")["infected"].to_list() == results["risk"].infected.tolist()
    assert (frame["bound"] <= frame["infected"]).all()
    assert pickle.loads(pickle.dumps(results))._course() == results._course()


def test_a_very_slow_outbreak_is_cut_short():
    results = sf.evaluate(SCENARIO.replace(p=1e-9, recovery=0, budget=0), "none", 1)
    assert results._course().curves["none"].cut_short


def test_a_policy_that_has_changed_since_is_marked():
    doses = [1]
    results = sf.evaluate(
        SCENARIO, {"mine": lambda state: state.frontier[: doses[0]], "cut": "cut"}, 30
    )
    doses[0] = 0
    legend = sf.viz.plot_curves(results).get_legend()
    assert {text.get_text() for text in legend.get_texts()} == {"cut", "mine (not as evaluated)"}


def test_curves_end_near_the_mean_of_all_episodes():
    results = sf.evaluate(SCENARIO, "risk", 5000)
    assert results._course().curves["risk"].infected[-1] == pytest.approx(
        results["risk"].mean.mean, rel=0.01
    )


def test_stray_nodes_leave_the_largest_component_most_of_the_picture():
    graph = nx.karate_club_graph()
    graph.add_nodes_from(range(34, 44))
    points = layout(sf.load_network(graph))
    assert np.ptp(points[:34], axis=0).min() > 0.6
    assert points[34:, 1].min() > points[:34, 1].max()
    assert len(np.unique(points, axis=0)) == 44
