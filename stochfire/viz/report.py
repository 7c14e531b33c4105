"""One self-contained page for a comparison, a plan or a required budget."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stochfire._files import PathLike, atomic_write, check_writable
from stochfire._text import count, plain
from stochfire._version import __version__
from stochfire.envs.layout import spacing
from stochfire.envs.rendering import NODE_COLOURS, NODE_KINDS
from stochfire.errors import InputError
from stochfire.evaluation.budget_results import RequiredBudget
from stochfire.evaluation.results import Results
from stochfire.model.description import describe_settings
from stochfire.plans.plan import Plan
from stochfire.viz import result_plots, style
from stochfire.viz.budget_plot import plot_budget

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE, _HALF = 9.0, 4.8


def check_report_path(path: PathLike) -> None:
    """Refuse a path that a report cannot be saved to, before long work."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot save a report as {path}. End the name in .html.")
    check_writable(path)


def save_report(
    subject: Results | Plan | RequiredBudget, path: PathLike, outbreaks: Results | None = None
) -> None:
    """Write a page that opens in any browser, with no network.

    Args:
        subject: What `evaluate`, `plan` or `required_budget` gave.
        path: Where to write it, ending in .html.
        outbreaks: For a plan or a budget, a comparison whose curves and replay to show.
    """
    import jinja2

    check_report_path(path)
    if isinstance(subject, Results):
        page, outbreaks = _about_results(subject), subject
    elif isinstance(subject, Plan):
        page = _about_plan(subject)
    elif isinstance(subject, RequiredBudget):
        page = _about_budget(subject, outbreaks)
    else:
        raise InputError(
            f"Cannot report on {type(subject).__name__}. Give what evaluate, plan or "
            "required_budget returned."
        )
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("stochfire.viz"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["plain"] = plain
    page |= {"course": outbreaks and _about_course(outbreaks), "version": __version__}
    text = templates.get_template("report.html").render({"stages": {}, **page})
    with atomic_write(path) as file:
        file.write(text.encode())


def _about_results(results: Results) -> dict[str, Any]:
    best, *others = (row["policy"] for row in results.summary())
    answer = f"{best} leaves {results[best].mean} infected"
    if others:
        gap = results.difference(others[0])
        answer += (
            f", {gap} fewer than the next best, {others[0]}"
            if gap.significant
            else f", with no significant lead over the next best, {others[0]}"
        )
    headers, rows = results._table()
    size = _WIDE, 1.3 + 0.42 * len(results)
    return {
        "answer": f"{answer}.",
        "scenario": describe_settings(results.settings),
        "figure": _picture(partial(result_plots.plot_outcomes, results), size),
        "headers": headers,
        "rows": rows,
        "notes": results._notes(),
    }


def _about_plan(plan: Plan) -> dict[str, Any]:
    report, doses = plan.report, count(len(plan.nodes), "dose")
    if report is None:
        raise InputError(
            "This plan has no figures: it was read from CSV or written by hand. Evaluate it, and "
            "report on the results."
        )
    headers, rows = report._table()
    return {
        "answer": f"A plan of {doses} leaves {report.infected} infected, against "
        f"{report.baselines['none']} with none.",
        "scenario": describe_settings(report.scenario),
        "figure": _picture(partial(_plot_plan, plan), (_WIDE, 2.5)),
        "headers": headers,
        "rows": rows,
        "notes": report._notes(),
        "stages": plan.stages,
    }


def _plot_plan(plan: Plan, ax: Axes) -> None:
    assert plan.report is not None
    baselines = plan.report.baselines
    means = plan.report.infected, baselines["degree"], baselines["none"]
    result_plots.plot_means(ax, ["this plan", "top degree", "no doses"], means, plan.lower_bound)


def _about_budget(result: RequiredBudget, outbreaks: Results | None) -> dict[str, Any]:
    answer, *notes = result._findings()
    return {
        "answer": answer,
        "scenario": describe_settings(outbreaks.settings) if outbreaks else "",
        "figure": _picture(partial(plot_budget, result), (_WIDE, 4.0)),
        "headers": ["doses a round", "infected", "within the threshold", "doses in all", "goal"],
        "rows": [
            [t.budget, t.infected, t.within, f"{t.doses:,.1f}", "met" if t.meets else "missed"]
            for t in result.curve
        ],
        "notes": [*notes, *result._theory_lines()],
    }


def _about_course(results: Results) -> dict[str, Any]:
    course, ranked = results._course(), [row["policy"] for row in results.summary()]
    replay, counts = course.replay, sorted({each.episodes for each in course.curves.values()})
    runs = [{"name": plain(name), **replay.runs[name]} for name in ranked]
    return {
        "curves": _picture(partial(result_plots.plot_curves, results), (_HALF, 3.3)),
        "doses": _picture(partial(result_plots.plot_doses, results), (_HALF, 3.3)),
        "episodes": " to ".join(map(str, sorted({counts[0], counts[-1]}))),
        "cut_short": any(each.cut_short for each in course.curves.values()),
        "unfaithful": [name for name in ranked if not course.curves[name].faithful],
        "episode": replay.episode,
        "shown": len(replay.labels),
        "nodes": results.settings["network"]["num_nodes"],
        "colours": dict(zip(NODE_KINDS[:4], NODE_COLOURS, strict=False)),
        "data": {
            "labels": [plain(label) for label in replay.labels],
            "positions": replay.positions,
            "edges": replay.edges,
            "spacing": spacing(np.array(replay.positions)),
            "runs": runs,
        },
    }


def _picture(draw: Callable[[Axes], object], size: tuple[float, float]) -> str:
    """An image, and so not a place where a name could become markup."""
    import matplotlib

    figure, (ax,) = style.new_figure(size=size)
    draw(ax)
    content = io.BytesIO()
    # The browser sets the text, in whichever of its fonts has the characters.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
