"""The scenarios of a run, and the worlds on which its agents are judged."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stochfire.envs.pool import Scenarios
from stochfire.errors import InputError
from stochfire.evaluation.evaluate import play
from stochfire.model.episode import Streams, streams_of
from stochfire.model.outcomes import INFECTED
from stochfire.model.policy import Policy
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.model.worlds import stream
from stochfire_agents.config import TrainConfig
from stochfire_agents.families import draw_scenario

_EPISODES_A_GRAPH = 4


def draw_scenarios(
    given: Scenarios | None, config: TrainConfig, purpose: str, count: int
) -> list[Scenario]:
    """The scenarios given; or, of a distribution, `count` that no other purpose gets."""
    rng = np.random.default_rng(stream(config.seed, f"{purpose}/graphs"))
    if given is None:
        sizes = config.min_nodes, config.max_nodes
        return [draw_scenario(rng, config.families, *sizes) for _ in range(count)]
    if callable(given):
        return [check_scenario(given(rng)) for _ in range(count)]
    listed = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    if not listed:
        raise InputError("The list of scenarios is empty. Give at least one.")
    return [check_scenario(each) for each in listed]


class Trial:
    """About `episodes` worlds that are the same for every policy, and serve one purpose alone."""

    def __init__(
        self, given: Scenarios | None, config: TrainConfig, purpose: str, episodes: int
    ) -> None:
        self.scenarios = draw_scenarios(given, config, purpose, -(-episodes // _EPISODES_A_GRAPH))
        self.episodes_each = -(-episodes // len(self.scenarios))
        self._seed, self._purpose = config.seed, purpose

    def streams(self, position: int) -> Streams:
        """The streams of one scenario's episodes."""
        return streams_of(self._seed, f"{self._purpose}/{position}")

    def infected(self, policy: Policy) -> NDArray[np.int64]:
        """By scenario and episode, the number ever infected."""
        numbers = range(self.episodes_each)
        tables = [
            play(policy._prepare(scenario), policy, self.streams(position), numbers, 1)
            for position, scenario in enumerate(self.scenarios)
        ]
        return np.stack(tables)[:, :, INFECTED]


def log_means(infected: NDArray[np.int64]) -> NDArray[np.float64]:
    """The log of each scenario's mean. One that had no source counts as having had one in all."""
    logs: NDArray[np.float64] = np.log(np.maximum(infected.sum(axis=1), 1) / infected.shape[1])
    return logs


def score(infected: NDArray[np.int64]) -> float:
    """The mean number infected; over several scenarios, the geometric mean of their means."""
    return float(np.exp(log_means(infected).mean()))
