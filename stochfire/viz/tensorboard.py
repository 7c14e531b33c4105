"""Episodes in TensorBoard, for any policy: from a comparison, or from a user's own loop."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from stochfire._files import PathLike
from stochfire.envs.rendering import draw_frame
from stochfire.envs.single import FirefighterEnv
from stochfire.errors import InputError, check_count
from stochfire.evaluation.results import Results
from stochfire.model.episode import Streams, streams_of
from stochfire.model.policy import Policy, replay
from stochfire.model.scenario import Scenario
from stochfire.model.state import State
from stochfire.policies.registry import PolicyLike, make_policies
from stochfire.viz.events import EventLog, check_log_folder, run_names

__all__ = ["TensorBoardLogger", "check_log_folder", "log_comparison"]

_CURVES = ("infected", "doses", "frontier", "growth_rate")
_OUTCOMES = ("infected", "doses", "rounds")
_MOST_ROUNDS = 1000  # What TensorBoard keeps of a chart,
_MOST_FRAMES = 10  # and of a series of pictures.


class _Trace:
    """One episode's figures at the start of each round, and perhaps some of its states."""

    def __init__(self, with_frames: bool) -> None:
        self.rounds: list[tuple[float, ...]] = []
        self.frames: list[State] = []
        self._with_frames, self._stride = with_frames, 1

    def add(self, state: State) -> None:
        self.rounds.append(
            (state.ever_infected, state.doses, len(state.frontier_indices), state.growth_rate)
        )
        if self._with_frames:
            # Evenly spaced rounds and the latest, without knowing how long the episode will be.
            while (
                len(kept := [s for s in self.frames if s.round % self._stride == 0]) >= _MOST_FRAMES
            ):
                self._stride *= 2
            self.frames = [*kept, state]


def _write_traces(log: EventLog, traces: Sequence[_Trace]) -> None:
    """The mean of each figure by round, and the frames. An ended episode keeps its last figures."""
    longest = max(len(trace.rounds) for trace in traces)
    padded = [
        np.pad(each.rounds, ((0, longest - len(each.rounds)), (0, 0)), "edge") for each in traces
    ]
    for number, means in enumerate(np.mean(padded, axis=0)):
        log.scalars({f"by_round/{n}": mean for n, mean in zip(_CURVES, means, strict=True)}, number)
    for state in traces[0].frames:
        log.image("frames", draw_frame(state), state.round)


def log_replays(
    log: EventLog, scenario: Scenario, policy: Policy, streams: Streams, episodes: int
) -> None:
    """Play the first episodes of these streams again, and log them round by round."""
    traces = [_Trace(with_frames=not number) for number in range(episodes)]
    for number, trace in enumerate(traces):
        for state in itertools.islice(replay(scenario, policy, streams, number), _MOST_ROUNDS):
            trace.add(state)
    _write_traces(log, traces)


def log_comparison(
    directory: PathLike,
    scenario: Scenario,
    policies: PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike],
    results: Results,
    *,
    replays: int = 20,
) -> None:
    """Write a run for each policy of `results = evaluate(scenario, policies)`.

    The histograms hold every episode. The charts by round are means over the first `replays`,
    which are played again, and the frames show the first.
    """
    named = make_policies(policies)
    replays = min(check_count("replays", replays, least=1), results.episodes)
    if set(named) != set(results) or results.settings != scenario._to_json():
        raise InputError(
            "These results are not those of this scenario and these policies. Give the ones that "
            "evaluate was given."
        )
    folder = check_log_folder(directory)
    for (name, policy), run in zip(named.items(), run_names(named), strict=True):
        log = EventLog(folder / run)
        played = {"policy": name, "seed": results.seed, "episodes": results.episodes}
        log.settings({**played, "replays": replays, **results.settings})
        for outcome in _OUTCOMES:
            log.histogram(f"outcomes/{outcome}", getattr(results[name], outcome), 0)
        log_replays(log, scenario, policy, streams_of(results.seed), replays)
        log.flush()


class TensorBoardLogger(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Logs the episodes of `stochfire/Firefighter-v0`, whoever chooses the actions.

    Each finished episode adds its totals. Each batch of `every` episodes, and `close`, adds
    their histograms, and replaces the means by round and the frames of one episode.

    Args:
        env: The environment, wrapped or not.
        directory: The run's folder. Give each environment its own.
        every: The episodes in a batch.
        frames: Whether to draw frames, which takes about half a second a batch.
    """

    def __init__(
        self, env: gym.Env[Any, Any], directory: PathLike, every: int = 100, frames: bool = True
    ) -> None:
        if not isinstance(getattr(env, "unwrapped", None), FirefighterEnv):
            raise InputError(
                f"TensorBoardLogger wraps one environment, not a {type(env).__name__}. Give it "
                "what gym.make('stochfire/Firefighter-v0') returns."
            )
        gym.utils.RecordConstructorArgs.__init__(
            self, directory=directory, every=every, frames=frames
        )
        super().__init__(env)
        self._game: FirefighterEnv = env.unwrapped  # type: ignore[assignment]
        self._every, self._frames = check_count("every", every, least=1), frames
        self._log = EventLog(directory)
        self._steps, self._return = 0, 0.0
        self._trace: _Trace | None = None
        self._batch: list[tuple[_Trace, dict[str, float]]] = []
        self._described = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. One that was left unfinished is not logged."""
        result = super().reset(seed=seed, options=options)
        if not self._described:
            given = None if seed is None else int(seed)
            self._log.settings({"seed": given, **self._game.scenario._to_json()})
            self._described = True
        self._trace, self._return = _Trace(self._frames and not self._batch), 0.0
        self._trace.add(self._game.state)
        return result

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Carry out an action."""
        result = _, reward, terminated, truncated, info = super().step(action)
        self._steps += 1
        self._return += float(reward)
        if self._trace is not None:
            if len(self._trace.rounds) == info["round"] < _MOST_ROUNDS:
                self._trace.add(self._game.state)
            if terminated or truncated:
                self._finish(self._trace, info)
        return result

    def action_masks(self) -> Any:
        """The legal actions."""
        return self.env.get_wrapper_attr("action_masks")()

    def close(self) -> None:
        """Log the last, shorter batch."""
        self._write_batch()
        super().close()

    def _finish(self, trace: _Trace, info: Mapping[str, Any]) -> None:
        totals = {name: info[name] for name in ("infected", "doses", "illegal_actions")}
        totals |= {"rounds": info["round"], "return": self._return}
        self._log.scalars({f"episode/{name}": total for name, total in totals.items()}, self._steps)
        self._log.flush()
        self._batch.append((trace, totals))
        self._trace = None
        if len(self._batch) == self._every:
            self._write_batch()

    def _write_batch(self) -> None:
        if self._batch:
            traces, totals = zip(*self._batch, strict=True)
            self._batch = []
            for name in _OUTCOMES:
                self._log.histogram(
                    f"outcomes/{name}", [each[name] for each in totals], self._steps
                )
            _write_traces(self._log, traces)
            self._log.flush()
