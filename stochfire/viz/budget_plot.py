"""Infected against budget."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stochfire.viz import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from stochfire.evaluation.budget_results import RequiredBudget

_LOG_FROM = 10
"""With outbreaks this many times the threshold, a linear axis would hide the crossing."""


def plot_budget(result: RequiredBudget, ax: Axes | None = None) -> Axes:
    """Draw what `required_budget` found, on `ax` or on a new figure.

    For a goal with a probability, the height is the share of outbreaks past the threshold.
    """
    from matplotlib import ticker

    ax = style.axes_or_new(ax)
    budgets = [trial.budget for trial in result.curve]
    trials = (*result.curve, result.confirmation)
    if result.probability is None:
        goal, ends = result.threshold, [(t.infected.low, t.infected.high) for t in trials]
        heights = [trial.infected.mean for trial in trials]
        ax.set_ylabel("ever infected, mean")
        if min(heights) > 0 and max(heights) > _LOG_FROM * goal:
            ax.set_yscale("log")
            ax.yaxis.set_minor_formatter(ticker.NullFormatter())
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    else:
        goal, ends = 1 - result.probability, [(1 - t.within.high, 1 - t.within.low) for t in trials]
        heights = [1 - trial.within.mean for trial in trials]
        ax.set_ylabel(f"outbreaks with more than {result.threshold:,.15g} infected")
        ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    # A skewed sample's interval can reach below anything possible, and off a log axis.
    lows = [max(low, min(heights) / 2) for low, _ in ends[:-1]]
    highs = [high for _, high in ends[:-1]]

    ax.fill_between(budgets, lows, highs, color=style.BLUE, alpha=style.BAND_OPACITY, linewidth=0)
    ax.plot(budgets, heights[:-1], ".-", color=style.BLUE, label="simulated, with 95% interval")
    ax.axhline(goal, color=style.GREY, linestyle="--", linewidth=1, label="goal")
    found = f"{result.budget:,} a round, on fresh worlds"
    ax.plot(result.budget, heights[-1], "D", color=style.VERMILION, label=found)
    if result.low != result.high:
        end = budgets[-1] if result.high is None else result.high
        span = f"its 95% interval, {result._interval}"
        ax.axvspan(result.low, end, color=style.VERMILION, alpha=0.1, linewidth=0, label=span)
    if result.theory is not None:
        _draw_theory(ax, result.theory.lower, result.theory.upper, budgets[-1])
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.set_xlabel("doses a round")
    ax.set_title(style.literal(f"{result.policy}: {result.goal}"), loc="left")
    ax.legend(loc="best", fontsize="small")
    return ax


def _draw_theory(ax: Axes, lower: float | None, upper: float, widest: int) -> None:
    bounds = {"budget": upper} if lower == upper else {"lower bound": lower, "upper bound": upper}
    for (name, value), line in zip(bounds.items(), (":", "-."), strict=False):
        if value is None:
            continue
        label = f"mean-field {name}, {value:,.2f}"
        if value <= 1.5 * widest:
            ax.axvline(value, color=style.GREEN, linestyle=line, linewidth=1.2, label=label)
        else:
            ax.plot([], [], " ", label=f"{label} (off the scale)")
