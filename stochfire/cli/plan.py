"""`stochfire plan`."""

from __future__ import annotations

from dataclasses import dataclass

from cyclopts import Parameter

from stochfire._text import count
from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import (
    Json,
    NetworkName,
    ReportPath,
    ScenarioOptions,
    Seed,
    Workers,
    describe,
    read_schedule,
)
from stochfire.errors import InputError


@Parameter(name="*", group="Options of a method")
@dataclass(frozen=True)
class MethodOptions:
    """The keywords that only some methods take."""

    effort: float | None = None
    """search: how much work to do, where 1 is the usual."""
    samples: int | None = None
    """saa-round, sample-cas, brute-force: the number of samples to fit."""
    precision: float | None = None
    """saa-round: the relative standard error that sets the number of samples. 0.01 by default."""
    prune: float | None = None
    """saa-round: pass over nodes that are infected in at most this share of the samples."""
    rounding: str | None = None
    """saa-round: budget (the default), or paper or scaled, which may exceed the doses."""
    solver: str | None = None
    """saa-round: decomposition (the default) or whole."""
    gap: float | None = None
    """saa-round: how near to its optimum the LP is solved. 0.01 by default."""
    conversion: str | None = None
    """dava, sample-cas, expect-...: how recovery is folded into p, exact (the default) or paper."""


def plan(
    network: NetworkName,
    /,
    *,
    scenario: ScenarioOptions,
    doses: str | None = None,
    method: str = "search",
    suspects: str | None = None,
    time_limit: float | None = None,
    episodes: int | None = None,
    bound: bool | None = None,
    seed: Seed = 0,
    workers: Workers = None,
    output: str | None = None,
    report: ReportPath = None,
    json: Json = False,
    options: MethodOptions | None = None,
    reading: NetworkOptions | None = None,
) -> None:
    """Choose the nodes to vaccinate in advance.

    ```
    stochfire plan karate --p 0.3 --recovery 1 --infected 16,25 --doses 3
    stochfire plan contacts.csv --p 0.05 --recovery 0.2 --num-infected 10 \\
        --preemptive --doses 0:25,4:25 --output plan.csv
    ```

    Parameters
    ----------
    doses
        A number for round 0, or a schedule such as 5,5,2 or 0:25,4:25. By default, the budget.
    method
        search, the strongest; saa-round; sample-cas, expect-dom, expect-eig, expect-max, dava or
        dava-fast; random, degree, eigenvector, netshield, acquaintance, pagerank or
        personalized-pagerank; or brute-force.
    suspects
        Make a random share of the nodes possible sources, as in uniform:0.1. The models are
        uniform, surveillance and degree. For chances of your own, use --source-probability.
    time_limit
        Seconds, after which the best plan so far is given.
    episodes
        The fresh outbreaks on which the plan is scored. By default 200 to 10,000, by size.
    bound
        Whether to seek a lower bound. By default, for search, saa-round and brute-force.
    output
        Save the plan: whole to a .json file, or its rounds and nodes to a .csv file.
    """
    from stochfire.evaluation.course import TRACED_EPISODES
    from stochfire.evaluation.evaluate import evaluate
    from stochfire.plans import planning, storage
    from stochfire.plans.methods import find_method
    from stochfire.plans.suspects import add_suspects
    from stochfire.policies.registry import make_policy
    from stochfire.viz.report import check_report_path, save_report

    given = {k: v for k, v in vars(options or MethodOptions()).items() if v is not None}
    find_method(method, given)
    schedule = None if doses is None else read_schedule(doses, "--doses")
    if output is not None:
        storage.check_plan_path(output)
    if report is not None:
        check_report_path(report)
    problem = scenario.build(network, reading, output)
    if schedule is None and (not problem.budget or callable(problem.budget)):
        raise InputError("A plan needs its doses. Give --doses, as in --doses 50 or 0:25,4:25.")
    if suspects is not None:
        problem = add_suspects(problem, *_read_suspects(suspects), seed)
    given |= {"time_limit": time_limit, "episodes": episodes, "bound": bound, "workers": workers}
    with out.progress_bar("Planning", None):
        made = planning.plan(problem, method, schedule, seed, **given)
    if output is not None:
        made.save(output)
        out.note(f"Saved {output}")
    if report is not None:
        rivals = {"this plan": made, "no doses": make_policy("none")}
        supplied = problem.replace(budget=made.schedule, stock=None)
        save_report(made, report, evaluate(supplied, rivals, TRACED_EPISODES, seed, workers))
        out.note(f"Saved {report}")
    if json:
        out.print_json(storage.plan_to_json(made))
        return
    out.say(describe(problem))
    out.say()
    for when, labels in made.stages.items():
        out.say(f"Round {when}, {count(len(labels), 'dose')}: {', '.join(map(str, labels)) or '-'}")
    if made.report:
        out.say()
        out.print_table(*made.report._table())
        out.say()
        for note in made.report._notes():
            out.say(note)


def _read_suspects(text: str) -> tuple[str, float]:
    model, _, share = text.partition(":")
    try:
        return model, float(share)
    except ValueError:
        raise InputError(
            f"Cannot read --suspects {text!r}. Give a model and a share, as in uniform:0.1. "
            "For a table of chances, use --source-probability."
        ) from None
