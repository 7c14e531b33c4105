"""`stochfire compare`."""

from __future__ import annotations

from stochfire.cli import output as out
from stochfire.cli.network_options import NetworkOptions
from stochfire.cli.options import (
    Flag,
    Json,
    NetworkName,
    ReportPath,
    ScenarioOptions,
    Seed,
    Words,
    check_apart,
    describe,
    split_list,
)
from stochfire.cli.run_options import RunOptions
from stochfire.errors import InputError


def compare(
    network: NetworkName,
    /,
    *,
    scenario: ScenarioOptions,
    policies: Words = None,
    episodes: int = 1000,
    seed: Seed = 0,
    bound: Flag = False,
    output: str | None = None,
    report: ReportPath = None,
    tensorboard: str | None = None,
    json: Json = False,
    run: RunOptions | None = None,
    reading: NetworkOptions | None = None,
) -> None:
    """Play policies on the same outbreaks, and rank them.

    ```
    stochfire compare karate --p 0.3 --budget 1 --num-infected 1
    stochfire compare contacts.csv --p 0.05 --budget 20 --infected cases.txt \\
        --policies none,risk,my_module:my_policy --output results.json
    ```

    Parameters
    ----------
    policies
        Separated by commas: none, random, cut, tree, degree, risk, lookahead, gnn, plan:METHOD, a
        saved plan or agent, or module:function. By default random, cut and risk.
    episodes
        The number of outbreaks that each policy meets.
    bound
        Also find a lower bound for every policy, by solving each outbreak with hindsight.
    output
        Save the scenario and every episode's outcome to this JSON file.
    tensorboard
        Also log each policy's curves, histograms and frames in this folder.
    """
    from stochfire.evaluation.evaluate import DEFAULT_POLICIES, evaluate
    from stochfire.model.estimate import estimate, estimate_to_json
    from stochfire.policies.registry import make_policies
    from stochfire.viz.report import check_report_path, save_report
    from stochfire.viz.tensorboard import check_log_folder, log_comparison

    if output is not None and output.lower().endswith((".csv", ".xlsx", ".parquet", ".html")):
        raise InputError(
            f"Results are saved as JSON, so end {output} in .json. For a table use stochfire "
            "sweep, and for a page --report."
        )
    check_apart(output, split_list(policies or ()))
    if report is not None:
        check_report_path(report)
    if tensorboard is not None:
        check_log_folder(tensorboard)
    named = make_policies(DEFAULT_POLICIES if policies is None else split_list(policies))
    problem = scenario.build(network, reading, output)
    with (run or RunOptions()).open(output) as where:
        with out.progress_bar("Playing", episodes * (len(named) + bound)) as advance:
            results = evaluate(
                problem, named, episodes, seed, bound=bound, progress=advance, **where
            )
        if not problem.budget and not any(each.doses.any() for each in results.values()):
            out.note("The budget is 0, so no policy had a dose to give. Set one with --budget.")
        if json:
            settings = {"scenario": results.settings, "seed": seed, "episodes": episodes}
            if results.bound is not None:
                settings["lower_bound"] = estimate_to_json(estimate(results.bound))
            out.print_json({**settings, "best": results.best, "policies": results.summary()})
        else:
            out.print_ranking(describe(problem), results)
        if output is not None:
            results.save(output)
            out.note(f"Saved {output}")
        if report is not None:
            save_report(results, report)
            out.note(f"Saved {report}")
        if tensorboard is not None:
            log_comparison(tensorboard, problem, named, results)
            out.note(f"Logged. See it with: tensorboard --logdir {tensorboard}")
