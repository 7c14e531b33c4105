"""How evaluated outbreaks went round by round, found by playing some of them again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stochfire.envs.layout import has_own_shape, layout
from stochfire.evaluation.jobs import Job
from stochfire.model.episode import Episode
from stochfire.model.policy import Policy
from stochfire.model.worlds import HEALTHY, INFECTIOUS, RECOVERED, VACCINATED
from stochfire.networks.build import build_network
from stochfire.networks.network import Network

if TYPE_CHECKING:
    from stochfire.evaluation.results import Outcomes

TRACED_EPISODES = 200
_LEAST_TRACED = 12
_WORK_A_POLICY = 30_000
"""In rounds of a compiled policy on a small network: about two seconds."""
_MOST_ROUNDS = 2000
_MOST_SHAPED_NODES, _MOST_OTHER_NODES, _MOST_EDGES = 4096, 480, 10_000
_NEVER = _MOST_ROUNDS + 1


@dataclass(frozen=True)
class Curves:
    """One policy's outbreaks, by round. An outbreak that has ended keeps its last count."""

    episodes: int
    infected: list[float]
    """The mean ever infected at the start of each round."""
    low: list[float]
    high: list[float]
    """With `low`, the 10th and 90th percentiles."""
    doses: list[float]
    """The mean doses given in each round."""
    cut_short: bool
    faithful: bool
    """Whether the policy, asked again, reached the outcomes that it was evaluated at."""


@dataclass(frozen=True)
class Replay:
    """One world under every policy, on the nodes that a picture has room for."""

    episode: int
    labels: list[str]
    positions: list[list[float]]
    edges: list[list[int]]
    runs: dict[str, dict[str, list[int]]]
    """By policy: for each shown node, the first round that it starts "infected_from",
    "recovered_from" or "vaccinated_from", or -1; and the whole network's totals of "infected" and
    "doses" at the start of each round."""


@dataclass(frozen=True)
class Course:
    """What plots and reports need beyond the outcomes."""

    curves: dict[str, Curves]
    replay: Replay


def trace_course(jobs: Mapping[str, Job], outcomes: Mapping[str, Outcomes]) -> Course:
    """Curves from a spread of the episodes, and a replay of a typical one."""
    curves = {name: _trace_curves(job, outcomes[name]) for name, job in jobs.items()}
    infected = {name: each.infected for name, each in outcomes.items()}
    return Course(curves, _trace_replay(jobs, _typical_episode(infected)))


def course_to_json(course: Course) -> dict[str, Any]:
    """A course as plain data."""
    curves = {name: vars(each) for name, each in course.curves.items()}
    return {"curves": curves, "replay": vars(course.replay)}


def course_from_json(stored: Mapping[str, Any]) -> Course:
    """The inverse of `course_to_json`. Damage raises `KeyError`, `TypeError` or `ValueError`."""
    curves = {name: Curves(**each) for name, each in stored["curves"].items()}
    replay = Replay(**stored["replay"])
    size = len(replay.labels)
    for name, each in curves.items():
        np.array([each.infected, each.low, each.high, [*each.doses, 0]], np.float64)
        run = replay.runs[name]
        np.array([run["infected"], run["doses"]], np.int64)
        changes = [run[f"{kind}_from"] for kind in ("infected", "recovered", "vaccinated")]
        np.array(changes, np.int64).reshape(3, size)
    np.array(replay.positions, np.float64).reshape(size, 2)
    if not set(np.ravel(replay.edges).tolist()) <= set(range(size)):
        raise ValueError("an edge of the replay names no node")
    return Course(curves, replay)


def _rounds(job: Job, episode: Episode, number: int) -> Iterator[tuple[int, int]]:
    """Pause at the start of each round, and at the end, with the totals of infected and doses."""
    tally, nobody = episode.board.tally[0], np.empty(0, np.int32)
    episode.begin(job.streams, number)
    while True:
        yield int(tally["infected"]), int(tally["doses"])
        if episode.over or tally["round"] == _MOST_ROUNDS:
            return
        episode.play_round(job.policy._decide(episode.state()) if tally["doses_left"] else nobody)


def _representatives(job: Job, outcomes: Outcomes) -> list[int]:
    """Episodes at evenly spaced ranks of outbreak size, so that a few stand for all."""
    is_compiled = type(job.policy)._player is not Policy._player
    round_cost = (1 if is_compiled else 10) + job.scenario.network.num_nodes / 4000
    work = round_cost * (1 + min(float(outcomes.rounds.mean()), _MOST_ROUNDS))
    order = np.argsort(outcomes.infected, kind="stable")
    count = min(max(int(_WORK_A_POLICY / work), _LEAST_TRACED), TRACED_EPISODES, len(order))
    return [int(order[(2 * rank + 1) * len(order) // (2 * count)]) for rank in range(count)]


def _trace_curves(job: Job, outcomes: Outcomes) -> Curves:
    episode, numbers = Episode(job.scenario), _representatives(job, outcomes)
    traces = [list(_rounds(job, episode, number)) for number in numbers]
    faithful = all(
        len(trace) > _MOST_ROUNDS or trace[-1][0] == outcomes.infected[number]
        for number, trace in zip(numbers, traces, strict=True)
    )
    length = max(map(len, traces))
    infected, doses = np.transpose([t + t[-1:] * (length - len(t)) for t in traces], (2, 0, 1))
    low, high = np.percentile(infected, [10, 90], axis=0)
    series = infected.mean(axis=0), low, high, np.diff(doses.mean(axis=0))
    mean, low, high, given = (np.round(each, 3).tolist() for each in series)
    return Curves(len(traces), mean, low, high, given, length > _MOST_ROUNDS, faithful)


def _typical_episode(infected: Mapping[str, NDArray[np.int64]]) -> int:
    """The world in which the policies' outcomes are nearest to their means."""
    distance = sum((each - each.mean()) ** 2 for each in infected.values())
    return int(np.argmin(distance))


def _trace_replay(jobs: Mapping[str, Job], number: int) -> Replay:
    network = next(iter(jobs.values())).scenario.network
    changes = {}
    totals: dict[str, list[tuple[int, int]]] = {}
    for name, job in jobs.items():
        episode, totals[name] = Episode(job.scenario), []
        first_seen = np.full((4, network.num_nodes), _NEVER, np.int16)
        before = np.full(network.num_nodes, HEALTHY, np.int8)
        for now, total in enumerate(_rounds(job, episode, number)):
            changed = np.flatnonzero(episode.board.status != before)
            before[changed] = episode.board.status[changed]
            first_seen[before[changed], changed] = now
            totals[name].append(total)
        changes[name] = first_seen

    shaped = has_own_shape(network)
    earliest = np.min([each.min(axis=0) for each in changes.values()], axis=0)
    shown = _neighbourhood(network, earliest, _MOST_SHAPED_NODES if shaped else _MOST_OTHER_NODES)
    edges = _edges_among(network, shown)
    if shaped or len(shown) == network.num_nodes:
        positions = layout(network)[shown]
        positions = (positions - positions.min(axis=0)) / np.ptp(positions, axis=0).clip(1e-9)
    else:
        positions = layout(build_network(range(len(shown)), *edges.T))
    kinds = {
        "infected_from": INFECTIOUS,
        "recovered_from": RECOVERED,
        "vaccinated_from": VACCINATED,
    }
    runs = {}
    for name, first_seen in changes.items():
        rounds = np.where(first_seen[:, shown] == _NEVER, -1, first_seen[:, shown])
        runs[name] = {kind: rounds[status].tolist() for kind, status in kinds.items()}
        runs[name]["infected"], runs[name]["doses"] = np.transpose(totals[name]).tolist()
    labels = [str(label) for label in network.labels_at(shown)]
    drawn = edges[:: 1 + len(edges) // _MOST_EDGES]
    return Replay(number, labels, positions.round(4).tolist(), drawn.tolist(), runs)


def _neighbourhood(network: Network, earliest: NDArray[np.int16], most: int) -> NDArray[np.int64]:
    """The nodes that were reached first, and then their neighbours."""
    if network.num_nodes <= most:
        return np.arange(network.num_nodes)
    reached = np.argsort(earliest, kind="stable")[: min((earliest < _NEVER).sum(), most * 3 // 4)]
    shown = dict.fromkeys(reached.tolist() or [0])
    for rank in range(most):  # One neighbour of each in turn, so that a hub leaves others room.
        having = reached[network.degrees[reached] > rank]
        shown |= dict.fromkeys(network.indices[network.indptr[having] + rank].tolist())
        if len(shown) >= most or not len(having):
            break
    return np.sort(list(shown)[:most])


def _edges_among(network: Network, shown: NDArray[np.int64]) -> NDArray[np.int64]:
    """Pairs of positions in `shown`."""
    position = np.full(network.num_nodes, -1)
    position[shown] = np.arange(len(shown))
    arcs = np.flatnonzero(
        np.repeat(position >= 0, network.degrees) & (position >= 0)[network.indices]
    )
    tails = np.searchsorted(network.indptr, arcs, side="right") - 1
    pairs = np.sort(np.stack([position[tails], position[network.indices[arcs]]], axis=1), axis=1)
    return np.unique(pairs, axis=0)
