"""The settings of a training run. This module needs nothing beyond the core."""

from __future__ import annotations

import dataclasses
import math
import numbers
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stochfire._files import PathLike
from stochfire.errors import FileError, InputError, check_count, check_probability, unknown_name

AGENTS = ("gnn", "mlp")
FAMILIES = ("grid", "er", "ba", "ws", "geometric", "teams", "communities")
MOST_SLOTS, MOST_LAYERS = 1024, 64

_RANGES = {
    "steps": (0, 2**62),
    "seed": (0, 2**128),
    "imitation_steps": (1, 10**6),
    "imitation_epochs": (1, 10**6),
    "graphs": (1, 10**6),
    "min_nodes": (10, 5000),
    "max_nodes": (10, 5000),
    "slots": (1, MOST_SLOTS),
    "width": (1, 4096),
    "layers": (0, MOST_LAYERS),
    "futures": (0, 10**6),
    "num_envs": (1, 2**16),
    "rollout_steps": (2, 2**16),
    "batch_size": (2, 2**32),
    "epochs": (1, 10**6),
    "validate_every": (1, 2**62),
    "validation_episodes": (1, 10**8),
    "threads": (1, 4096),
}


@dataclass(frozen=True, kw_only=True)
class TrainConfig:
    """Everything that decides a run but the scenario. A TOML file holds the same names."""

    agent: str = "gnn"
    """gnn, the graph network, or mlp, its baseline."""
    steps: int = 100_000
    """Doses to learn from by PPO, rounded up to whole rollouts. 0 is imitation alone."""
    seed: int = 0
    imitate: str | None = None
    """A policy to imitate first, by anything that `make_policy` takes as text."""
    imitation_steps: int = 20_000
    imitation_epochs: int = 4

    families: tuple[str, ...] = FAMILIES
    """With no scenario, the kinds of graph to generate. Repeat one to draw it more often."""
    graphs: int = 300
    """The number of scenarios to generate, or to draw from a sampler."""
    min_nodes: int = 30
    max_nodes: int = 300

    slots: int = 18
    """The most candidates in view."""
    width: int = 32
    layers: int = 2

    futures: int = 6
    """The futures in which each dose is judged against `risk`'s. 0 is the plain reward."""
    num_envs: int = 128
    rollout_steps: int = 32
    batch_size: int = 256
    epochs: int = 2
    learning_rate: float = 3e-3
    """At the start. It falls in a line to zero."""
    gamma: float = 1.0
    gae_lambda: float = 0.6
    clip_range: float = 0.2
    entropy: float = 0.003
    """The weight of the entropy bonus."""

    validate_every: int = 16_384
    """Steps between validations. Each also writes a checkpoint."""
    validation_episodes: int = 200
    references: tuple[str, ...] = ("random", "cut", "risk")
    """The policies drawn beside the agent."""
    threads: int = 1
    """For torch. The networks are too small to gain much from more."""

    def __post_init__(self) -> None:
        values = vars(self)
        for name, (least, most) in _RANGES.items():
            values[name] = check_count(name, values[name], least, most)
        for name in ("learning_rate", "clip_range", "entropy"):
            value = values[name]
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if not is_number or not 0 <= value < math.inf:
                raise InputError(f"{name} must be a number, 0 or more, not {value!r}.")
            values[name] = float(value)
        for name in ("gamma", "gae_lambda"):
            values[name] = check_probability(name, values[name])
        for name in ("families", "references"):
            listed = values[name]
            if not isinstance(listed, list | tuple) or not all(isinstance(e, str) for e in listed):
                raise InputError(f"{name} must be a list of names, not {listed!r}.")
            values[name] = tuple(listed)
        choices = [("agent", self.agent, AGENTS)]
        for kind, name, known in choices + [("family", e, FAMILIES) for e in self.families]:
            if name not in known:
                raise unknown_name(kind, name, known)
        if not isinstance(self.imitate, str | None):
            raise InputError(
                f"imitate must be text, such as 'risk' or 'module:function', not {self.imitate!r}. "
                "Give a policy object to train as teacher=."
            )
        if not self.families:
            raise InputError(f"families is empty. Choose from: {', '.join(FAMILIES)}.")
        if self.min_nodes > self.max_nodes:
            raise InputError("min_nodes is more than max_nodes. Lower it, or raise max_nodes.")
        if self.num_envs * self.rollout_steps % self.batch_size:
            raise InputError(
                f"batch_size, {self.batch_size}, must divide num_envs × rollout_steps, "
                f"{self.num_envs * self.rollout_steps}. Change one of them."
            )

    @property
    def total_steps(self) -> int:
        """The steps of imitation and of PPO together."""
        return self.steps + (self.imitation_steps if self.imitate else 0)

    def replace(self, **changes: Any) -> TrainConfig:
        """These settings, with some changed."""
        for name in changes:
            if name not in vars(self):
                raise unknown_name("training setting", name, vars(self))
        return dataclasses.replace(self, **changes)

    @classmethod
    def load(cls, path: PathLike) -> TrainConfig:
        """Read a TOML file. A setting that it leaves out keeps its default."""
        try:
            config = cls().replace(**tomllib.loads(Path(path).expanduser().read_text("utf-8-sig")))
            for name in (config.imitate or "", *config.references):
                if re.match(r"\s*(?!plan:)[A-Za-z_][\w.]*:[\w.]", name):
                    raise InputError(
                        f"a settings file cannot name code, as {name!r} does. Give it with "
                        "--imitate or --set."
                    )
            return config
        except OSError as error:
            raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise FileError(f"{path} is not valid TOML: {error}.") from error
        except InputError as error:
            raise InputError(f"In {path}: {error}") from None
