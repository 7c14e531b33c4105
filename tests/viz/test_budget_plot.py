import dataclasses

import pytest

import stochfire as sf
from stochfire.viz import style
from stochfire.viz.budget_plot import plot_budget

SCENARIO = sf.Scenario("grid:21x21", p=0.5, infected=[(10, 10)])


def test_it_draws_the_curve_and_labels_the_theory():
    result = sf.required_budget(SCENARIO, 5, episodes=100, workers=1)
    _, (_, ax) = style.new_figure(columns=2)
    assert plot_budget(result, ax=ax) is ax
    curve, goal, answer, lower, upper = ax.lines
    assert curve.get_xydata().tolist() == [[t.budget, t.infected.mean] for t in result.curve]
    assert (goal.get_ydata()[0], answer.get_xdata()[0]) == (5, result.budget)
    assert [lower.get_xdata()[0], upper.get_xdata()[0]] == [
        result.theory.lower,
        result.theory.upper,
    ]
    assert all("mean-field" in line.get_label() for line in (lower, upper))


def test_a_probability_is_drawn_as_a_risk_and_names_stay_text(tmp_path):
    result = sf.required_budget(SCENARIO, 5, probability=0.9, episodes=100, workers=1)
    ax = plot_budget(dataclasses.replace(result, policy="$\\broken{$\x1b", high=None))
    assert ax.lines[0].get_ydata().tolist() == [1 - t.within.mean for t in result.curve]
    style.save_figure(ax, tmp_path / "budget.svg")
    assert b"<svg" in (tmp_path / "budget.svg").read_bytes()


def test_a_failed_drawing_leaves_the_old_file(tmp_path):
    path = tmp_path / "budget.png"
    path.write_bytes(b"old")
    figure, (ax,) = style.new_figure()
    ax.set_title("$\\broken{$")
    with pytest.raises(ValueError, match="broken"):
        style.save_figure(figure, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
