"""Upward crusades, the possible futures of a state: enumerated, or sampled.

The containment paper, section 4. A state's rate is taken after its round's doses, so that it is
the expected growth in that round.
"""

from __future__ import annotations

import dataclasses
import os

import numpy as np
from numpy.typing import NDArray

import stochfire
from stochfire.errors import InputError, TooLargeError, check_count, check_seed
from stochfire.model.episode import Episode, first_state, streams_of
from stochfire.model.policy import Policy, PolicyFunction
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.model.state import State
from stochfire.model.worlds import derive
from stochfire.theory.assumptions import check_model
from stochfire.theory.growth import GrowthRates, Visits, summarise

MOST_ROUNDS = 10_000
MOST_STATES = 200_000
MOST_TRANSITIONS = 20_000_000
MOST_SAMPLED_STATES = 10_000_000

_MOST_NODES = 31
"""A state is one word: a bit for each node that falls ill, and one for each that gets a dose."""


def growth_rate(start: Scenario | State) -> float:
    """GR(s): the sum over the frontier of 1 − (1 − p)^cut, the growth to expect with no dose.

    >>> growth_rate(Scenario("grid:5x5", p=0.5, infected=[(2, 2)]))
    2.0
    """
    return _known_state(start).growth_rate


def exact_growth_rates(
    start: Scenario | State,
    rounds: int,
    policy: str | os.PathLike[str] | PolicyFunction | None = None,
    seed: int = 0,
) -> GrowthRates:
    """The growth rates over every upward crusade of up to `rounds` rounds, on a small network.

    Args:
        start: A state, or a scenario whose sources are known.
        rounds: The length of the longest crusades.
        policy: Anything that `make_policy` takes. It spends the scenario's budget, and must
            depend on the state alone. By default no dose is given.
        seed: Fixes how the policy breaks ties, alike in every crusade.

    >>> rates = exact_growth_rates(Scenario("tree:2x3", p=0.5, infected=[0]), rounds=1)
    >>> rates.by_round[1].infected, rates.by_round[1].maximal
    (array([1, 2, 3]), array([1. , 1.5, 2. ]))
    """
    walker = _Walker(start, rounds, policy, seed)
    enumeration = _Enumeration(walker)
    codes, chances = np.zeros(1, np.int64), np.ones(1)
    by_round = []
    for ahead in range(walker.rounds + 1):
        visits, codes, chances = enumeration.play_round(ahead, codes, chances)
        by_round.append(visits)
    return summarise(by_round)


def sample_growth_rates(
    start: Scenario | State,
    rounds: int,
    policy: str | os.PathLike[str] | PolicyFunction | None = None,
    seed: int = 0,
    *,
    samples: int = 1000,
) -> GrowthRates:
    """Like `exact_growth_rates`, on any network, over `samples` simulated crusades.

    The extremes lie within the exact ones of the same seed.
    """
    walker = _Walker(start, rounds, policy, seed)
    samples = check_count("samples", samples, least=1)
    shape = walker.rounds + 1, samples
    if shape[0] * samples > MOST_SAMPLED_STATES:
        raise TooLargeError(
            f"{samples:,} samples of {walker.rounds:,} rounds are past the limit of "
            f"{MOST_SAMPLED_STATES:,} states. Ask for fewer of either."
        )
    infected, rates = np.zeros(shape, np.int64), np.zeros(shape)
    episode = walker.episode
    for sample in range(samples):
        walker.resume(walker.start, sample)
        for ahead in range(walker.rounds + 1):
            if episode.over:
                infected[ahead:, sample] = walker.infected
                break
            doses, _, risks = walker.decide()
            infected[ahead, sample], rates[ahead, sample] = walker.infected, risks.sum()
            episode.play_round(doses)
    weights, numbers = np.ones(samples), np.arange(samples)
    return summarise([Visits(*row, weights, numbers) for row in zip(infected, rates, strict=True)])


def _known_state(start: Scenario | State) -> State:
    scenario = start.scenario if isinstance(start, State) else check_scenario(start)
    cure = "State.growth_rate gives one state's expected growth in any model."
    check_model(scenario, "The theory of growth rates", cure)
    is_unknown = scenario._has_random_sources and not isinstance(start, State)
    if is_unknown or (start._awaits_sources if isinstance(start, State) else scenario.preemptive):
        raise InputError(
            "Growth rates start from known cases, and here the sources are random or yet to "
            "arise. Name them with infected, or pass a State in which they have arisen."
        )
    return start if isinstance(start, State) else first_state(scenario.replace(budget=0))


class _Walker:
    """Plays one policy from any state, with ties broken alike in every crusade."""

    def __init__(
        self,
        start: Scenario | State,
        rounds: int,
        policy: str | os.PathLike[str] | PolicyFunction | None,
        seed: int,
    ) -> None:
        state = _known_state(start)
        scenario = start if isinstance(start, Scenario) else start.scenario
        self.rounds = check_count("rounds", rounds, most=MOST_ROUNDS)
        self._streams = streams_of(check_seed(seed), "crusades")
        # Policies are a layer above this one, so a name is looked up through the public face.
        self._policy: Policy = stochfire.make_policy("none" if policy is None else policy)
        scenario = scenario.replace(budget=0) if policy is None else scenario
        self.start = dataclasses.replace(state, scenario=self._policy._prepare(scenario))
        self.episode = Episode(self.start.scenario)

    @property
    def infected(self) -> int:
        return int(self.episode.board.tally[0]["infected"])

    def resume(self, state: State, sample: int = 0) -> None:
        streams = self._streams._replace(worlds=derive(self._streams.worlds, sample))
        self.episode.resume(state, streams, 0)

    def decide(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
        """This round's doses, the frontier that they leave, and its chances of infection."""
        state = self.episode.state()
        doses = np.empty(0, np.int32) if self.episode.over else self._policy._decide(state)
        exposed = np.isin(state.frontier_indices, doses, invert=True) if len(doses) else slice(None)
        return doses, state.frontier_indices[exposed], state._risks()[exposed]


class _Enumeration:
    """Carries the distribution over states from round to round."""

    def __init__(self, walker: _Walker) -> None:
        self._walker = walker
        self._bits: dict[int, int] = {}
        self._states = self._transitions = 0

    def play_round(
        self, ahead: int, codes: NDArray[np.int64], chances: NDArray[np.float64]
    ) -> tuple[Visits, NDArray[np.int64], NDArray[np.float64]]:
        """The rates of these states, and the next round's states with their chances."""
        walker = self._walker
        self._states += len(codes)
        if self._states > MOST_STATES:
            raise _too_large(f"more than {MOST_STATES:,} states")
        infected, rates = np.zeros(len(codes), np.int64), np.zeros(len(codes))
        next_codes, next_chances = [], []
        for position, code in enumerate(codes.tolist()):
            walker.resume(self._decode(code, ahead))
            doses, exposed, risks = walker.decide()
            infected[position], rates[position] = walker.infected, risks.sum()
            if ahead < walker.rounds:
                reached, by_chance = self._outcomes(code | self._encode(doses), exposed, risks)
                next_codes.append(reached)
                next_chances.append(by_chance * chances[position])
        visits = Visits(infected, rates, chances, np.empty(0, np.int64))
        if not next_codes:
            return visits, codes, chances
        merged, group = np.unique(np.concatenate(next_codes), return_inverse=True)
        return visits, merged, np.bincount(group, np.concatenate(next_chances)).astype(np.float64)

    def _encode(self, doses: NDArray[np.int32]) -> int:
        episode = self._walker.episode
        useful = set(doses[episode.board.status[doses] == State.HEALTHY].tolist())
        if len(useful) < len(doses) and episode.scenario.stock is not None:
            raise InputError(
                "The policy wastes doses from a stock, so its future depends on more than who is "
                "infected and vaccinated. Use sample_growth_rates."
            )
        return sum(map(self._bit, useful)) << _MOST_NODES

    def _outcomes(
        self, code: int, exposed: NDArray[np.int32], risks: NDArray[np.float64]
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        if self._walker.start.scenario.p == 1:
            return np.array([code | sum(map(self._bit, exposed.tolist()))]), np.ones(1)
        self._transitions += 2 ** len(exposed)
        if self._transitions > MOST_TRANSITIONS:
            raise _too_large(f"more than {MOST_TRANSITIONS:,} transitions")
        codes, chances = np.array([code]), np.ones(1)
        for node, risk in zip(exposed.tolist(), risks.tolist(), strict=True):
            codes = np.concatenate([codes, codes | self._bit(node)])
            chances = np.concatenate([chances * (1 - risk), chances * risk])
        return codes, chances

    def _bit(self, node: int) -> int:
        if node not in self._bits and len(self._bits) == _MOST_NODES:
            raise _too_large(f"more than {_MOST_NODES} nodes")
        return self._bits.setdefault(node, 1 << len(self._bits))

    def _decode(self, code: int, ahead: int) -> State:
        """As much of a state as `Episode.resume` reads."""
        start = self._walker.start
        status = start.status.copy()
        status[[node for node, bit in self._bits.items() if code & bit]] = State.INFECTIOUS
        dosed = [node for node, bit in self._bits.items() if code >> _MOST_NODES & bit]
        status[dosed] = State.VACCINATED
        now, spent = start.round + ahead, start.doses + len(dosed)
        return dataclasses.replace(start, status=status, round=now, doses=spent)


def _too_large(what: str) -> TooLargeError:
    return TooLargeError(
        f"These crusades reach {what}, too many to enumerate. "
        "Use sample_growth_rates, or fewer rounds."
    )
