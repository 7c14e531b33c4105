"""Figure 3 of Tennenholtz, Caramanis and Mannor's paper on vaccination for containment.

The state-dependent budget on Enron (2,000 sources, p = 0.05, depth 3, CUT), against the paper's
constant budget and against equal spend. Every arm meets the same starts and the same worlds.
"""

from __future__ import annotations

import bisect
import functools
import math
import multiprocessing
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import stochfire as sf
from experiments import common
from stochfire._threads import count_workers
from stochfire.model.board import Board
from stochfire.model.episode import Episode, streams_of
from stochfire.model.estimate import estimate
from stochfire.model.worlds import derive
from stochfire.policies import ranking
from stochfire.viz import style

SOURCES, P = 2000, 0.05
RULES = {"egr": "EGR", "mgr": "mgr"}

Trace = NDArray[np.int32]
"""One run: the infected and the doses given so far, at its start and after each round."""


class Supply(NamedTuple):
    """An arm's doses."""

    budget: Any
    stock: int | None = None


class Arm(NamedTuple):
    """An arm's runs, by start."""

    supply: Supply
    traces: list[list[Trace]]

    def final(self, column: int) -> NDArray[np.float64]:
        """For each start, the mean over its runs. Starts are the independent samples."""
        return np.array([np.mean([run[-1, column] for run in runs]) for runs in self.traces])

    def padded(self, rounds: int) -> NDArray[np.int32]:
        """All runs, each held at its end for this many rounds in all."""
        steps = np.arange(rounds + 1)
        return np.array([run.take(steps, 0, mode="clip") for runs in self.traces for run in runs])

    @property
    def rounds(self) -> list[int]:
        """The length of every run."""
        return [len(run) - 1 for runs in self.traces for run in runs]


@functools.cache
def enron(path: Path) -> sf.Scenario:
    """The scenario that all starts share."""
    return sf.Scenario(path, p=P, num_infected=SOURCES)


def play_start(path: Path, supply: Supply, runs: int, start: int) -> list[Trace]:
    """The runs of CUT from one uniform set of sources."""
    base = enron(path)
    sources = np.random.default_rng(start).choice(base.network.num_nodes, SOURCES, replace=False)
    labels = base.network.labels_at(sources)
    return trace_cut(base.replace(infected=labels, num_infected=0, **supply._asdict()), runs, start)


def trace_cut(scenario: sf.Scenario, runs: int, seed: int) -> list[Trace]:
    """The episodes that `evaluate` plays with "cut", round by round."""
    episode, streams = Episode(scenario), streams_of(seed)
    ranker = ranking.new_ranker(ranking.BY_PRESSURE, np.empty(0), scenario.network.num_nodes)
    traces = []
    for run in range(runs):
        episode.begin(streams, run)
        rows = [_totals(episode.board)]
        while not episode.over:
            key = derive(derive(streams.policy, run), len(rows) - 1)
            count = ranking.rank_board(scenario._graph, episode.board, ranker, key)
            episode.play_round(ranker.chosen[:count])
            rows.append(_totals(episode.board))
        traces.append(np.array(rows, np.int32))
    return traces


def _totals(board: Board) -> tuple[int, int]:
    return board.tally[0]["infected"], board.tally[0]["doses"]


def papers_constant(egr: Arm, mgr: Arm) -> int:
    """The largest total of the two rules' larger budget in each round, over their mean length."""
    longest = max(egr.rounds + mgr.rounds)
    by_round = [np.diff(arm.padded(longest)[:, :, 1]) for arm in (egr, mgr)]
    return math.ceil(np.maximum(*by_round).sum(axis=1).max() / np.mean(egr.rounds + mgr.rounds))


def rate_that_spends(path: Path, stock: int, episodes: int) -> int:
    """The least constant budget that uses up a stock before the outbreak ends, on other worlds."""

    def spends_it(budget: int) -> bool:
        scenario = enron(path).replace(budget=budget, stock=stock)
        doses = sf.evaluate(scenario, "cut", episodes, seed=2**40, workers=1)["cut"].doses
        return bool(doses.mean() >= 0.995 * stock)

    return bisect.bisect_left(range(stock // 10), True, key=spends_it)


def run_arms(path: Path, starts: int, runs: int, intercept: str, workers: int) -> dict[str, Arm]:
    """Play the two rules, and then the constant budgets that their spending defines."""
    # Processes, since a rule's Python would hold up threads.
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:

        def play(supply: Supply) -> Arm:
            one_start = functools.partial(play_start, path, supply, runs)
            return Arm(supply, list((pool.map if workers > 1 else map)(one_start, range(starts))))

        arms = {
            name: play(Supply(sf.GrowthBudget(form, intercept=intercept)))
            for form, name in RULES.items()
        }
        arms["the paper's constant"] = play(Supply(papers_constant(arms["EGR"], arms["mgr"])))
        stock = round(max(arms[name].final(1).mean() for name in RULES.values()))
        rate = rate_that_spends(path, stock, episodes=min(20, starts * runs))
        arms["equal spend, constant"] = play(Supply(rate, stock))
        arms["equal spend, all at once"] = play(Supply(stock, stock))
    return arms


def print_arms(arms: dict[str, Arm]) -> None:
    """A row for each arm."""
    rows = []
    for name, arm in arms.items():
        budget = arm.supply.budget
        rows.append(
            [
                name,
                "by the rule" if callable(budget) else f"{budget:,}",
                estimate(arm.final(1)),
                estimate(arm.final(0)),
                "" if name == "EGR" else estimate(arm.final(0) - arms["EGR"].final(0)),
                f"{np.mean(arm.rounds):.0f}",
            ]
        )
    headers = ["arm", "doses a round", "doses given", "infected", "more than EGR", "rounds"]
    common.print_table(headers, rows)


def draw_arms(arms: dict[str, Arm], path: Path) -> None:
    """The infected and the doses by round, each with a band of one standard deviation."""
    figure, (infected, doses) = style.new_figure(columns=2, size=(5.0, 3.8))
    rounds = round(np.mean(arms["EGR"].rounds))
    for (name, arm), colour in zip(arms.items(), style.PALETTE, strict=False):
        runs = arm.padded(rounds)
        for ax, values in ((infected, runs[:, :, 0]), (doses, np.diff(runs[:, :, 1]))):
            mean, spread = values.mean(axis=0), values.std(axis=0)
            ax.plot(mean, "--" if name == "mgr" else "-", color=colour, label=name)
            band = range(len(mean)), np.maximum(mean - spread, 0), mean + spread
            ax.fill_between(*band, color=colour, alpha=style.BAND_OPACITY, linewidth=0)
    highest = np.diff(arms["EGR"].padded(rounds)[:, :, 1]).max()
    infected.set(xlabel="round", ylabel="ever infected")
    doses.set(xlabel="round", ylabel="doses given in the round", ylim=(0, 1.15 * highest))
    infected.legend(fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    style.save_figure(figure, path)


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the table and draw the figure."""
    flags = common.parser(__doc__)
    flags.add_argument("--starts", type=int, default=100, help="sets of sources")
    flags.add_argument("--runs", type=int, default=30, help="runs from each start")
    flags.add_argument("--intercept", choices=["chord", "printed"], default="chord")
    options = flags.parse_args(arguments)
    path = common.data_file(options.data, "networks/email-Enron.txt.gz")
    if path is None:
        return
    starts, runs = (1, 1) if options.quick else (options.starts, options.runs)
    workers = 1 if options.quick else count_workers(options.workers)
    began = time.perf_counter()
    arms = run_arms(path, starts, runs, options.intercept, workers)
    print(f"{starts} starts of {runs} runs, intercept {options.intercept}; ± is a 95% interval.")
    print_arms(arms)
    draw_arms(arms, options.out / f"growth-budget-{options.intercept}.png")
    print(f"{time.perf_counter() - began:.0f} s on {common.machine()}")


if __name__ == "__main__":
    main()
