"""Plots of a comparison. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stochfire.evaluation.course import Curves
from stochfire.evaluation.results import Results
from stochfire.model.estimate import Estimate
from stochfire.viz import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", ":")
_LONGEST_NAME = 28


def plot_outcomes(results: Results, ax: Axes | None = None) -> Axes:
    """Each policy's mean infected with its 95% interval, over the spread of single outbreaks."""
    ax, names = style.axes_or_new(ax), _ranked(results)
    for place, name in enumerate(names):
        low, high = np.percentile(results[name].infected, [10, 90])
        ax.barh(place, high - low, 0.5, low, **_band(_look(place)))
    bound = None if results.bound is None else float(results.bound.mean())
    plot_means(ax, names, [results[name].mean for name in names], bound)
    ax.set_xlabel("ever infected: the mean with its 95% interval, and the middle 80% of outbreaks")
    return ax


def plot_means(
    ax: Axes, names: Sequence[str], means: Sequence[Estimate], bound: float | None
) -> None:
    """A row for each name, with a line for the lower bound."""
    for place, mean in enumerate(means):
        margin = mean.margin if np.isfinite(mean.margin) else None
        ax.errorbar(mean.mean, place, xerr=margin, fmt="o", color=_look(place)["color"], capsize=4)
    if bound is not None:
        ax.axvline(bound, color=style.GREY, linestyle="--", linewidth=1)
        beside = {"xytext": (5, 0), "textcoords": "offset points", "size": "small"}
        ax.annotate(f"lower bound, {bound:,.1f}", (bound, -0.5), color=style.GREY, **beside)  # type: ignore[arg-type]
    ax.set_yticks(range(len(names)), [_short(name) for name in names])
    ax.set(xlim=(0, 1.04 * ax.get_xlim()[1]), ylim=(len(names) - 0.4, -0.9))
    ax.grid(False, axis="y")
    ax.set_xlabel("ever infected: the mean with its 95% interval")


def plot_curves(results: Results, ax: Axes | None = None) -> Axes:
    """The mean ever infected by round, in a band that holds the middle 80% of outbreaks."""
    ax = style.axes_or_new(ax)
    for curves, length, look in _series(results):
        mean, low, high = (
            np.pad(each, (0, length - len(each)), "edge")
            for each in (curves.infected, curves.low, curves.high)
        )
        ax.fill_between(range(length), low, high, **_band(look))
        ax.plot(mean, **look)
    return _by_round(ax, results, "ever infected, mean and middle 80%")


def plot_doses(results: Results, ax: Axes | None = None) -> Axes:
    """The mean doses given in each round. It falls as outbreaks end."""
    ax = style.axes_or_new(ax)
    for curves, length, look in _series(results):
        doses = np.pad(curves.doses, (0, length - len(curves.doses)))
        ax.plot(doses, drawstyle="steps-post", **look)
    return _by_round(ax, results, "doses given, mean")


def _ranked(results: Results) -> list[str]:
    return sorted(results, key=lambda name: results[name].infected.mean())


def _look(place: int) -> dict[str, Any]:
    """Lines differ in their dashes too, so that colour is never the only cue."""
    colour, dashes = style.PALETTE[place % len(style.PALETTE)], _DASHES[place % len(_DASHES)]
    return {"color": colour, "linestyle": dashes}


def _band(look: dict[str, Any]) -> dict[str, Any]:
    return {"color": look["color"], "alpha": style.BAND_OPACITY, "linewidth": 0}


def _series(results: Results) -> Iterator[tuple[Curves, int, dict[str, Any]]]:
    curves = results._course().curves
    length = max(len(each.infected) for each in curves.values())
    for place, name in enumerate(_ranked(results)):
        yield curves[name], length, _look(place)


def _short(name: str) -> str:
    return style.literal(name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}")


def _by_round(ax: Axes, results: Results, quantity: str) -> Axes:
    from matplotlib import ticker

    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.set(xlabel="round", ylabel=quantity, xlim=(0, None), ylim=(0, None))
    curves = results._course().curves
    names = [
        _short(name) + ("" if curves[name].faithful else " (not as evaluated)")
        for name in _ranked(results)
    ]
    ax.legend(ax.lines[-len(names) :], names, fontsize="small")
    return ax
