"""What a run must keep in order to go on after a kill."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch

from stochfire.errors import FileError
from stochfire.model.scenario import Scenario
from stochfire_agents import storage
from stochfire_agents.config import TrainConfig
from stochfire_agents.networks import GraphPolicy

_FREE_TO_CHANGE = ("steps", "validate_every", "references", "threads")
_MOMENTS = ("step", "exp_avg", "exp_avg_sq")


@dataclass
class Record:
    """A run's identity, and how far it has come."""

    settings: dict[str, Any]
    scenarios: str
    """A digest of the training scenarios."""
    curve: list[tuple[int, float]] = field(default_factory=list)
    """The steps and the score of each validation."""
    cpu_seconds: dict[str, float] = field(default_factory=dict)


def new_record(config: TrainConfig, scenarios: Sequence[Scenario]) -> Record:
    """The record of a run that has not begun."""
    digest = hashlib.sha256(json.dumps([each._identity() for each in scenarios]).encode())
    return Record(json.loads(json.dumps(vars(config))), digest.hexdigest())


def write_checkpoint(path: Path, policy: GraphPolicy, record: Record) -> None:
    """Store the weights, the optimiser's moments and the record."""
    tensors = dict(policy.network.state_dict())
    for name, weights in policy.network.named_parameters():
        moments = policy.optimizer.state.get(weights, {})
        tensors |= {f"{moment}/{name}": values for moment, values in moments.items()}
    arrays = {name: values.numpy() for name, values in tensors.items()}
    storage.write_arrays(path, "checkpoint", arrays, dataclasses.asdict(record))


def read_checkpoint(path: Path, policy: GraphPolicy, expected: Record) -> Record:
    """Load a checkpoint into `policy`, if it is of the run that `expected` describes."""
    arrays, header = storage.read_arrays(path, "checkpoint")
    try:
        record = Record(**header)
        _check_same_run(path, record, expected)
        tensors = {name: torch.from_numpy(values) for name, values in arrays.items()}
        policy.network.load_state_dict(
            {name: tensors[name] for name in policy.network.state_dict()}
        )
        for name, weights in policy.network.named_parameters():
            if f"step/{name}" in tensors:
                policy.optimizer.state[weights] = {m: tensors[f"{m}/{name}"] for m in _MOMENTS}
        record.curve = [(int(steps), float(score)) for steps, score in record.curve]
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise storage.damaged(path, "checkpoint", error) from error
    record.settings = expected.settings
    return record


def _check_same_run(path: Path, stored: Record, expected: Record) -> None:
    changes = [
        f"{name} = {stored.settings[name]!r}, not {value!r}"
        for name, value in expected.settings.items()
        if name not in _FREE_TO_CHANGE and stored.settings[name] != value
    ]
    if changes or stored.scenarios != expected.scenarios:
        raise FileError(
            f"{path} is of a run with {'; '.join(changes) or 'another scenario'}. "
            "Resume as that run began, or train in another folder."
        )
