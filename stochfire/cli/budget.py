"""`stochfire budget`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import (
    Json,
    NetworkName,
    ReportPath,
    ScenarioOptions,
    Seed,
    describe,
)
from stochfire.cli.run_options import RunOptions

if TYPE_CHECKING:
    from stochfire.evaluation.budget_results import RequiredBudget

_BAR_WIDTH = 30


def budget(
    network: NetworkName,
    /,
    *,
    threshold: float,
    scenario: ScenarioOptions,
    probability: float | None = None,
    policy: str = "risk",
    episodes: int | None = None,
    seed: Seed = 0,
    plot: str | None = None,
    report: ReportPath = None,
    json: Json = False,
    run: RunOptions | None = None,
    reading: NetworkOptions | None = None,
) -> None:
    """Find how many doses a round are enough.

    ```
    stochfire budget karate --p 0.3 --num-infected 1 --threshold 5
    stochfire budget contacts.csv --p 0.05 --infected cases.txt \\
        --threshold 200 --probability 0.95 --plot budget.png
    ```

    Parameters
    ----------
    threshold
        The most ever infected that is acceptable, sources included.
    probability
        The share of outbreaks that must keep to the threshold, such as 0.95. By default it is
        their mean that must.
    policy
        Who gets the doses: random, cut, tree, degree, risk, lookahead or module:function.
    episodes
        The outbreaks that each budget meets. By default 1,000 to 20,000, as the goal needs.
    plot
        Also draw infected against budget in this .png, .svg or .pdf file.
    """
    from stochfire.evaluation.required_budget import compare_with_less, required_budget
    from stochfire.policies.registry import make_policy
    from stochfire.viz import budget_plot, style
    from stochfire.viz.report import check_report_path, save_report

    if plot is not None:
        style.check_image_path(plot)
    if report is not None:
        check_report_path(report)
    player = make_policy(policy)
    problem = scenario.build(network, reading)
    if problem.budget:
        out.note("--budget is set aside: the budget is what this command finds.")
        problem = problem.replace(budget=0)
    with (run or RunOptions()).open(None) as where, out.progress_bar("Searching", None) as advance:
        result = required_budget(
            problem,
            threshold,
            player,
            seed,
            probability=probability,
            episodes=episodes,
            progress=advance,
            **where,
        )
    if json:
        out.print_json({"scenario": problem._to_json(), **result.summary()})
    else:
        out.say(describe(problem))
        out.say()
        for line in result._findings():
            out.say(line)
        out.say()
        _print_curve(result)
        out.say()
        for line in result._theory_lines():
            out.say(line)
    if plot is not None:
        style.save_figure(budget_plot.plot_budget(result), plot)
        out.note(f"Saved {plot}")
    if report is not None:
        save_report(result, report, compare_with_less(problem, player, result))
        out.note(f"Saved {report}")


def _print_curve(result: RequiredBudget) -> None:
    if result.probability is None:
        # Logarithms, since an escape can be a thousand times the threshold.
        goal, scale = math.log1p(result.threshold), "infected, log scale"
        lengths = [math.log1p(trial.infected.mean) for trial in result.curve]
    else:
        goal, scale = 1 - result.probability, "share past the threshold"
        lengths = [1 - trial.within.mean for trial in result.curve]
    unit = _BAR_WIDTH / (max(goal, *lengths) or 1)
    mark, rows = round(goal * unit), []
    for trial, length in zip(result.curve, lengths, strict=True):
        cells = round(length * unit)
        bar = "#" * (min(cells, mark) if trial.meets else max(cells, mark + 1))
        drawn = f"{bar[:mark]:{mark}}|{bar[mark:]:{_BAR_WIDTH + 1 - mark}}"
        doses = f"{'> ' * (trial.budget == result.budget)}{trial.budget:,}"
        rows.append([doses, trial.infected, f"{trial.within.mean:.1%}", drawn])
    headers = ["budget", "infected", "within", f"{scale:{_BAR_WIDTH + 2}}"]
    out.print_table(headers, rows, left=0)
    out.say()
    out.say(
        f"| is the goal. Up to {result.episodes:,} outbreaks, the same for every budget "
        f"(seed {result.seed}); ± is a 95% interval."
    )
