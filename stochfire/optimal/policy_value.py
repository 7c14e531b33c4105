"""The exact expected loss of a given policy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError, check_seed
from stochfire.model import rules
from stochfire.model.episode import Episode, streams_of
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.model.state import State
from stochfire.model.worlds import HEALTHY, INFECTIOUS, RECOVERED
from stochfire.optimal.dynamic import Program
from stochfire.optimal.limits import DEFAULT_GIGABYTES, DEFAULT_SECONDS, Limits
from stochfire.optimal.recursion import RANKED
from stochfire.optimal.sources import bare_state, opening_status, source_sets
from stochfire.policies.first_order import FirstOrderPolicy, NoDoses
from stochfire.policies.ranking import new_ranker
from stochfire.policies.registry import PolicyLike, make_policy

_NEGLIGIBLE = 1e-12
_BYTES_PER_STATE = 250

_Spread = defaultdict[tuple[bytes, int], float]
"""The chance of each state at the start of a round, by its statuses and the doses spent."""


def exact_value(
    scenario: Scenario,
    policy: PolicyLike,
    *,
    seed: int | None = None,
    time_limit: float | None = DEFAULT_SECONDS,
    memory_limit: float | None = DEFAULT_GIGABYTES,
) -> float:
    """The expected number ever infected under a policy, with no sampling.

    The built-in first-order policies are averaged over their ties. Any other policy is asked in
    every state that it can reach, so it must decide from the state alone.

    Args:
        scenario: A small problem.
        policy: Anything that `make_policy` takes.
        seed: Needed for another policy, or a budget rule, that draws random numbers. The value is
            then exact for those draws, and its mean over seeds is the policy's value.
        time_limit: In seconds. Past it, or past `memory_limit`, `TooLargeError` is raised.
        memory_limit: In gigabytes.

    >>> scenario = Scenario("grid:3x4", p=0.5, budget=1, infected=[(1, 1)])
    >>> round(exact_value(scenario, "cut"), 4)
    5.8233
    """
    seed = None if seed is None else check_seed(seed)
    limits, made = Limits(time_limit, memory_limit), make_policy(policy)
    scenario = made._prepare(check_scenario(scenario))
    with limits.excusing_compilation():
        if isinstance(made, NoDoses):
            return Program(scenario.replace(budget=0), limits).opening[0]
        if isinstance(made, FirstOrderPolicy) and not callable(scenario.budget):
            ranker = new_ranker(made._kind, made._priority(scenario), 0)
            return Program(scenario, limits, RANKED, ranker).opening[0]
        return _Walk(scenario, made, seed, limits).value()


class _Walk:
    """Carries the distribution of states forward, a round at a time."""

    def __init__(self, scenario: Scenario, policy: Policy, seed: int | None, limits: Limits):
        self._scenario, self._policy, self._seed, self._limits = scenario, policy, seed, limits
        self._unchecked = Program(scenario.replace(budget=0), limits)
        self._episode = Episode(scenario)
        self._streams = streams_of(seed or 0, "exact")
        self._visits = 0
        self._loss = 0.0

    def value(self) -> float:
        """The expected loss, to within `_NEGLIGIBLE`."""
        spread, now = self._start(), int(self._scenario.preemptive)
        while sum(spread.values()) * len(self._unchecked.model.nodes) > _NEGLIGIBLE:
            following: _Spread = defaultdict(float)
            for (packed, spent), chance in spread.items():
                status = np.frombuffer(packed, np.int8)
                if self._doses_to_come(now, spent):
                    self._add_outcomes(self._play(status, now, spent), chance, following)
                    self._check_room(len(spread) + len(following))
                else:
                    further, _ = self._unchecked.solve(*self._unchecked.sets_of(status), 0)
                    self._loss += chance * float(further[0])
            spread, now = following, now + 1
        return float(self._loss)

    def _start(self) -> _Spread:
        before, spent = opening_status(self._scenario), 0
        known = self._scenario._game.start.infected.tolist()
        if self._scenario.preemptive:
            opened = self._play(before, 0, 0)
            before, spent = opened.status, opened.doses
        spread: _Spread = defaultdict(float)
        self._loss = np.count_nonzero((before == INFECTIOUS) | (before == RECOVERED)) * 1.0
        for drawn, chance in source_sets(self._scenario):
            sources = [node for node in (*known, *drawn) if before[node] == HEALTHY]
            status = before.copy()
            status[sources] = INFECTIOUS
            self._loss += chance * len(sources)
            spread[status.tobytes(), spent] += chance
            self._check_room(len(spread))
        return spread

    def _doses_to_come(self, now: int, spent: int) -> bool:
        budget = self._scenario.budget
        offered = now <= max(budget, default=-1) if isinstance(budget, Mapping) else bool(budget)
        return offered and spent != self._scenario.stock

    def _play(self, status: NDArray[np.int8], now: int, spent: int) -> State:
        """The state after the policy's doses."""
        state, nodes = self._ask(status, now, spent)
        if self._seed is None and (
            "rng" in vars(state) or set(nodes) != set(self._ask(status, now, spent)[1])
        ):
            raise InputError(
                f"The doses of {self._policy.name!r} depend on chance or on memory, so it has no "
                "one exact value. Give a seed to fix its draws, or estimate it with evaluate."
            )
        episode = self._episode
        for node in nodes:
            if not episode.over:
                rules.vaccinate(self._scenario._graph, episode.board, node)
        return episode.state()

    def _ask(self, status: NDArray[np.int8], now: int, spent: int) -> tuple[State, list[int]]:
        bare = bare_state(self._scenario, status, now, spent)
        self._visits += 1
        self._episode.resume(bare, self._streams, self._visits)
        state = self._episode.state()
        return state, [] if self._episode.over else self._policy._decide(state).tolist()

    def _add_outcomes(self, state: State, chance: float, spread: _Spread) -> None:
        risks, recovery = state._risks(), self._scenario.recovery
        if not len(risks):
            return
        self._loss += chance * float(risks.sum())
        coins = [(v, INFECTIOUS, q) for v, q in zip(state.frontier_indices, risks, strict=True)]
        if recovery:
            coins += [(v, RECOVERED, recovery) for v in np.flatnonzero(state.status == INFECTIOUS)]
        self._check_room(len(spread) + 2 ** sum(1 for coin in coins if coin[2] < 1))
        rows, chances = state.status[None].copy(), np.array([chance])
        for node, becomes, odds in coins:
            count = len(rows)
            if odds < 1:
                rows = np.concatenate([rows, rows])
                chances = np.concatenate([chances * odds, chances * (1 - odds)])
            rows[:count, node] = becomes
        packed = rows.view(f"V{rows.shape[1]}").ravel().tolist()
        for outcome, each in zip(packed, chances.tolist(), strict=True):
            spread[outcome, state.doses] += each

    def _check_room(self, states: int) -> None:
        self._limits.check_time(self._visits)
        most = self._limits.bytes / (_BYTES_PER_STATE + 2 * self._scenario.network.num_nodes)
        if states > most:
            raise self._limits.out_of_memory(int(most))
