"""What a run shows: its TensorBoard logs, and a picture of its learning curve."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.logger import KVWriter

from stochfire.model.policy import Policy
from stochfire.viz import style
from stochfire.viz.events import EventLog, run_names
from stochfire.viz.tensorboard import log_replays
from stochfire_agents.trials import Trial, score

_SCORE = "validation/infected"
_REPLAYS = 20


class Charts(KVWriter):
    """A run for the agent, and one for each reference, which draws a level line on its chart."""

    def __init__(self, folder: Path, trial: Trial, references: Mapping[str, Policy]) -> None:
        self._folder, self._trial, self._references = folder, trial, references
        own, *others = run_names(["agent", *references])
        self.log = EventLog(folder / own)
        self._logs = {
            name: EventLog(folder / run) for name, run in zip(references, others, strict=True)
        }
        self._infected = {name: trial.infected(policy) for name, policy in references.items()}
        self.levels = {name: score(infected) for name, infected in self._infected.items()}

    def write(
        self, key_values: dict[str, Any], key_excluded: dict[str, Any], step: int = 0
    ) -> None:
        """Take Stable-Baselines3's figures, but for its clock, which keeps restarting."""
        figures = {
            tag: value
            for tag, value in key_values.items()
            if not tag.startswith("time/") and math.isfinite(value)
        }
        self.log.scalars(figures, step)
        self.log.flush()

    def close(self) -> None:
        """Nothing is held open."""

    def add_validation(self, infected: NDArray[np.int64], step: int) -> None:
        """Add a point to the agent's curve, and extend the references' lines to it."""
        others = [(log, self._infected[name]) for name, log in self._logs.items()]
        for log, outcomes in [(self.log, infected), *others]:
            log.scalars({_SCORE: score(outcomes)}, step)
            log.histogram("outcomes/infected", outcomes.ravel(), step)
            log.flush()

    def add_replays(self, agent: Policy) -> None:
        """Show each policy round by round, on the agent's median validation scenario."""
        trial, shown = self._trial, 0
        if len(trial.scenarios) > 1:  # On some, every policy stops the outbreak at once.
            losses = trial.infected(agent).sum(axis=1)
            shown = int(np.argsort(losses, kind="stable")[len(losses) // 2])
        others = [(log, self._references[name]) for name, log in self._logs.items()]
        for log, policy in [(self.log, agent), *others]:
            episodes = min(_REPLAYS, trial.episodes_each)
            log_replays(log, trial.scenarios[shown], policy, trial.streams(shown), episodes)
            log.flush()

    def draw_curve(self, curve: Sequence[tuple[int, float]]) -> None:
        """Write curve.png."""
        ax = style.axes_or_new(None)
        ax.plot(*zip(*curve, strict=True), marker="o", markersize=4, label="agent")
        for number, (name, level) in enumerate(self.levels.items(), 1):
            colour = style.PALETTE[number % len(style.PALETTE)]
            ax.axhline(level, color=colour, linestyle="--", label=style.literal(name))
        mean = "mean" if len(self._trial.scenarios) == 1 else "geometric mean"
        ax.set(xlabel="steps of PPO", ylabel=f"infected in validation ({mean})")
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.locator_params("x", nbins=5, integer=True)
        ax.set_ylim(bottom=0)
        ax.legend(frameon=False, loc="lower left", ncols=4)
        style.save_figure(ax, self._folder / "curve.png")
