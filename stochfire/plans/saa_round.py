"""saaRound: sample outbreaks, solve their LP, and round its doses to whole ones."""

from __future__ import annotations

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import check_count, check_probability, unknown_name
from stochfire.plans.baselines import degree
from stochfire.plans.decomposition import solve_by_decomposition
from stochfire.plans.problem import (
    MOST_BYTES,
    Draft,
    OutOfTime,
    Picks,
    Problem,
    check_memory,
    highest,
)
from stochfire.plans.sample_lp import SampleLP, Solution, bytes_per_sample
from stochfire.plans.sampler import SECOND, Sampler
from stochfire.plans.useful import keep_useful
from stochfire.plans.whole_lp import check_whole_size, solve_whole

_ROUNDINGS = ("budget", "paper", "scaled")
_SOLVERS = ("decomposition", "whole")
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 10_000
_CHOSEN_BYTES = MOST_BYTES / 6
"""The most that the samples take, unless the user asks for more."""
_MOST_WORK = 120 * SECOND
_DRAWS = 16
_NOISE = 0.01
"""Smaller doses are what an iterative solver leaves on nodes that it is emptying."""


def saa_round(
    problem: Problem,
    *,
    samples: int | None = None,
    precision: float = 0.01,
    prune: float = 0.0,
    rounding: str = "budget",
    solver: str = "decomposition",
    gap: float = 0.01,
) -> Draft:
    """The paper's method. Its details hold the LP's value and the empirical ratios."""
    precision, gap = check_probability("precision", precision), check_probability("gap", gap)
    prune = check_probability("prune", prune)
    for kind, name, known in (("rounding", rounding, _ROUNDINGS), ("solver", solver, _SOLVERS)):
        if name not in known:
            raise unknown_name(kind, name, known)
    sampler, draft = Sampler(problem), Draft({})
    size = bytes_per_sample(sampler)
    if samples is None:
        wanted = samples_needed(sampler, precision)
        samples = max(1, min(wanted, _MOST_SAMPLES, int(_CHOSEN_BYTES / size)))
        if samples < wanted:
            draft.notes.append(
                f"A precision of {precision:.1%} needs more than {samples:,} samples."
            )
    samples = check_count("samples", samples, least=1)
    cure = "Use fewer samples, or the method 'expect-max'."
    check_memory(f"saa-round with {samples:,} samples", samples * (size + 100), cure)
    if solver == "whole":
        check_whole_size(samples * size / 12)

    clock, deadline = problem.clock, problem.clock.deadline
    lp = SampleLP(sampler, "fit", samples, prune)
    clock.deadline = clock.now() + 0.9 * clock.remaining()  # Rounding needs some time too.
    solution = solve_whole(lp) if solver == "whole" else solve_by_decomposition(lp, gap, _MOST_WORK)
    clock.deadline = deadline
    if solution.gap > gap + 1e-6:
        draft.stopped_early = True
        draft.notes.append(f"The LP was stopped at a gap of {solution.gap:.1%}.")
    if prune and not len(lp.nodes):
        draft.notes.append(f"No node is more vulnerable than {prune:g}. Lower prune.")
    if rounding == "budget":
        draft.picks = keep_useful(problem, round_within_budget(sampler, lp, solution.x, "fit"))
    else:
        draft.picks = _round_independently(lp, solution.x, scaled=rounding == "scaled")
    draft.details = _details(sampler, lp, solution, draft.picks)
    return draft


def samples_needed(sampler: Sampler, precision: float, fewest: int = _FEWEST_SAMPLES) -> int:
    """The fewest samples whose mean has this relative standard error, with and without doses."""
    if sampler.certain:
        return 1
    worlds, spread = range(sampler.affordable(SECOND, {}, 32, 1000)), 0.0
    for picks in ({}, degree(sampler.problem).picks):
        infected = sampler.count(picks, "pilot", worlds)
        spread = max(spread, float(infected.std(ddof=1) / max(infected.mean(), 1e-9)))
    return max(fewest, math.ceil((spread / max(precision, 1e-6)) ** 2))


def round_within_budget(
    sampler: Sampler, lp: SampleLP, x: NDArray[np.float64], purpose: str, work: float = 5 * SECOND
) -> Picks:
    """The best, on the LP's own samples, of its largest doses and some draws that keep to them."""
    problem, rng, total = lp.problem, lp.problem.rng("rounding"), sum(lp.problem.doses)

    def take(keys: NDArray[np.float64]) -> Picks:
        picks: Picks = {}
        for stage, doses in enumerate(problem.doses):
            ranked = [node for node in lp.nodes[highest(keys[stage], total)] if node not in picks]
            picks.update(dict.fromkeys(map(int, ranked[:doses]), stage))
        return picks

    # Rosén's Pareto sampling draws a set of fixed size with about these chances.
    odds = x / np.maximum(1 - x, 1e-12)
    drafts = [take(x), *(take(odds * np.exp(rng.logistic(size=x.shape))) for _ in range(_DRAWS))]
    best, least, limit = drafts[0], math.inf, sampler.work + work
    with contextlib.suppress(OutOfTime):
        for picks in {frozenset(draft.items()): draft for draft in drafts}.values():
            infected = sampler.count(picks, purpose, range(lp.samples)).sum()
            if infected < least:
                best, least = picks, infected
            if sampler.work > limit:
                break
    return best


def log_paths(lp: SampleLP) -> float:
    """The log of a bound on the paths to one node in a sample: the product of its out-degrees."""
    logs = (np.log(np.maximum(np.diff(batch.indptr), 1)) for batch in lp.batches)
    sums = (np.add.reduceat(log, b.roots[:-1]) for log, b in zip(logs, lp.batches, strict=True))
    return float(max(each.max() for each in sums))


def _round_independently(lp: SampleLP, x: NDArray[np.float64], scaled: bool) -> Picks:
    """Each node with chance min(1, scale × x). `scaled` keeps the least of scales down to 2."""
    rng, x = lp.problem.rng("rounding"), np.where(x < _NOISE, 0, x)
    scales = [2 * (math.log(4 * lp.problem.size * lp.samples) + log_paths(lp))]
    while scaled and scales[-1] > 2:
        scales.append(max(scales[-1] / 2, 2))
    drawn = min((rng.random(x.shape) < scale * x for scale in scales), key=np.count_nonzero)
    columns = highest(x.sum(axis=0) * drawn.any(axis=0), x.shape[1])
    return {int(lp.nodes[column]): int(drawn[:, column].argmax()) for column in columns}


def _details(
    sampler: Sampler, lp: SampleLP, solution: Solution, picks: Picks
) -> dict[str, float | int | str]:
    details: dict[str, float | int | str] = {
        "samples": lp.samples,
        "columns": len(lp.nodes),
        "lp_value": solution.value,
        "lp_bound": solution.bound,
        "iterations": solution.iterations,
        "budget_violation": len(picks) / sum(lp.problem.schedule.values()),
    }
    with contextlib.suppress(OutOfTime):
        fitted = float(sampler.count(picks, "fit", range(lp.samples)).mean())
        details["sample_infected"] = fitted
        if solution.bound > 1e-9:
            details["approximation_ratio"] = fitted / solution.bound
    return details
