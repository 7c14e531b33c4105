"""Today's doses, given today's cases, and the reasons for them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stochfire._threads import Progress, checkpoint, count_workers
from stochfire.errors import InputError, check_count, check_seed
from stochfire.evaluation.evaluate import play
from stochfire.evaluation.shielding import count_descendants
from stochfire.model.episode import first_state, streams_of
from stochfire.model.estimate import Estimate, estimate
from stochfire.model.outcomes import DECISIONS, INFECTED
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.model.state import State
from stochfire.model.worlds import HEALTHY, derive
from stochfire.networks.labels import Label
from stochfire.policies.lookahead import Lookahead
from stochfire.policies.lookahead.situation import has_later_doses, threats
from stochfire.policies.registry import PolicyLike, make_policy

_MOST_EPISODES = 1_000_000
# By default each estimate gets about a second of work, counted in arcs so as to be reproducible.
_ARCS_PER_ESTIMATE, _ARCS_PER_CALL = 4e7, 5_000
_FEWEST_EPISODES, _ENOUGH_EPISODES, _PILOT_EPISODES = 10, 2_000, 4
_NO_NODES = np.empty(0, np.int32)


@dataclass(frozen=True)
class Reason:
    """Why a node is worth a dose."""

    node: Label
    risk: float
    """Its chance of infection in this round."""
    eventual_risk: Estimate
    """Its chance of ever being infected, if nobody is vaccinated."""
    shields: Estimate
    """The other infections that would come through it, if nobody is vaccinated."""


@dataclass(frozen=True)
class Effect:
    """The number ever infected without and with the recommended doses, on the same worlds."""

    later: str
    """The policy that gives the later rounds' doses; "none" if there are to be no more."""
    without_doses: Estimate
    with_doses: Estimate
    saved: Estimate


@dataclass(frozen=True)
class Explanation:
    """A recommendation with its grounds, estimated on worlds that the policy has not seen."""

    policy: str
    state: State
    """The state that the policy was asked about."""
    reasons: tuple[Reason, ...]
    """One for each recommended node, best first."""
    alone: Effect | None
    """What the doses do if no more are given. None if no node is recommended."""
    continued: Effect | None
    """What they add to the later rounds' doses. None if there are none, or it would be slow."""

    @property
    def nodes(self) -> list[Label]:
        """The labels to vaccinate now, best first."""
        return [reason.node for reason in self.reasons]


def recommend(scenario: Scenario, policy: PolicyLike = "lookahead", seed: int = 0) -> list[Label]:
    """The labels to vaccinate now, best first, given the cases in `scenario.infected`.

    The list is empty if this round has no dose, or nobody is in danger. `explain` gives the same
    nodes with their grounds.

    >>> recommend(Scenario("karate", p=0.3, budget=1, infected=[4]))
    [0]
    """
    state, nodes = _ask(scenario, make_policy(policy), seed)
    return state.network.labels_at(nodes)


def explain(
    scenario: Scenario,
    policy: PolicyLike = "lookahead",
    seed: int = 0,
    *,
    episodes: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """What `recommend` gives, with each node's risk, what it shields, and the doses' effect.

    Args:
        scenario: The problem, with today's cases in `infected`.
        policy: Anything that `make_policy` takes.
        seed: Fixes the nodes and the estimates, whatever `workers` is.
        episodes: The worlds behind each estimate. By default as many as a few seconds allow.
        workers: Threads; by default one for each core.
        progress: Called with the number of episodes just finished.

    >>> advice = explain(Scenario("karate", p=0.3, budget=1, infected=[4]), episodes=50)
    >>> advice.nodes, round(advice.reasons[0].risk, 2), advice.alone.saved.significant
    ([0], 0.3, True)
    """
    if episodes is not None:
        episodes = check_count("episodes", episodes, least=2, most=_MOST_EPISODES)
    made, workers = make_policy(policy), count_workers(workers)
    state, nodes = _ask(scenario, made, seed)
    if not len(nodes):
        return Explanation(made.name, state, (), None, None)
    scenario, streams = state.scenario, streams_of(seed, "recommend")
    arcs = len(scenario._graph.heads) + len(state.status)
    affordable = int(_ARCS_PER_ESTIMATE / (arcs + _ARCS_PER_CALL))

    def effect(game: Scenario, later: Policy, count: int) -> Effect:
        without, given = (
            play(game, _Opening(first, later), streams, range(count), workers, progress)[
                :, INFECTED
            ]
            for first in (_NO_NODES, nodes)
        )
        return Effect(later.name, estimate(without), estimate(given), estimate(without - given))

    worlds = episodes or int(np.clip(affordable, _FEWEST_EPISODES, _ENOUGH_EPISODES))
    reasons = _reasons(state, nodes, streams.worlds, worlds)
    alone = effect(scenario.replace(budget=[len(nodes)]), make_policy("none"), worlds)
    continued = None
    if has_later_doses(state):
        count = episodes or min(affordable // _typical_decisions(scenario, seed), _ENOUGH_EPISODES)
        if episodes or count >= _FEWEST_EPISODES:
            # A full search in every round of every world would take minutes.
            later = make_policy("lookahead(effort=0)") if isinstance(made, Lookahead) else made
            continued = effect(scenario, later, count)
    return Explanation(made.name, state, reasons, alone, continued)


def _ask(scenario: Scenario, policy: Policy, seed: int) -> tuple[State, NDArray[np.int32]]:
    """Today's state, and the healthy nodes in the policy's answer to it."""
    seed = check_seed(seed)
    if check_scenario(scenario)._has_random_sources and not scenario.preemptive:
        raise InputError(
            "A recommendation needs the known cases, and this scenario draws its sources at "
            "random. Give infected alone. For suspects use plan, and for doses that come before "
            "the outbreak, preemptive."
        )
    state = first_state(policy._prepare(scenario), seed)
    chosen = policy._decide(state).tolist() if len(threats(state)[0]) else []
    # A plan made earlier may name nodes that have since been infected or vaccinated.
    useful = [node for node in dict.fromkeys(chosen) if state.status[node] == HEALTHY]
    return state, np.array(useful, np.int32)


def _reasons(state: State, nodes: NDArray[np.int32], key: int, worlds: int) -> tuple[Reason, ...]:
    graph, start, _ = state.scenario._game
    counts, passing = (
        np.empty(len(state.status), np.int64),
        np.empty((len(nodes), worlds), np.int32),
    )
    for number in range(worlds):
        checkpoint()
        count_descendants(graph, start, derive(key, number), counts)
        passing[:, number] = counts[nodes]
    risk, (threatened, chances) = np.zeros(len(counts)), threats(state)
    risk[threatened] = chances
    return tuple(
        Reason(label, float(risk[node]), estimate(row > 0), estimate(np.maximum(row - 1, 0)))
        for label, node, row in zip(state.network.labels_at(nodes), nodes, passing, strict=True)
    )


def _typical_decisions(scenario: Scenario, seed: int) -> int:
    streams = streams_of(seed, "recommend/pilot")
    pilot = play(scenario, make_policy("risk"), streams, range(_PILOT_EPISODES), 1)
    return 1 + int(pilot[:, DECISIONS].mean())


class _Opening(Policy):
    """Gives these doses in round 0, and leaves the later rounds to another policy."""

    def __init__(self, nodes: NDArray[np.int32], later: Policy) -> None:
        self._nodes, self._later = nodes, later
        self.name, self._thread_safe = later.name, later._thread_safe

    def _choose(self, state: State) -> NDArray[np.int32]:
        # A budget rule that draws random numbers may allow fewer doses in another world.
        return self._later._choose(state) if state.round else self._nodes[: state.budget]
