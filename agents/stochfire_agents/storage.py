"""Agents and checkpoints on disk: arrays and a JSON header in the safetensors format."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from stochfire._files import PathLike, atomic_write
from stochfire.errors import FileError, check_count
from stochfire_agents.config import AGENTS, MOST_LAYERS, MOST_SLOTS
from stochfire_agents.scoring import Shape, Weights, needed_weights

FORMAT_VERSION = 1
SUFFIX = ".safetensors"
_CURES = {
    "agent": "Copy it again, or train the agent again.",
    "checkpoint": "Train in another folder; the agent beside it can still be used.",
}


def write_arrays(path: PathLike, kind: str, arrays: Weights, header: Mapping[str, Any]) -> None:
    """Replace `path` in one step, with a digest by which damage is found."""
    text = json.dumps(header, allow_nan=False)
    metadata = {
        "format": f"stochfire-{kind}",
        "format_version": str(FORMAT_VERSION),
        "header": text,
        "sha256": _digest(arrays, text),
    }
    with atomic_write(path) as file:
        file.write(safetensors.numpy.save(dict(arrays), metadata))


def read_arrays(path: PathLike, kind: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arrays and header that `write_arrays` stored, refusing other kinds and versions."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise FileError(f"Cannot read {path}: there is no such file. Check the path.")
    try:
        with safetensors.safe_open(file, "numpy") as stored:
            metadata = stored.metadata() or {}
            _check_format(path, kind, metadata)
            arrays = {name: np.array(stored.get_tensor(name)) for name in stored.keys()}  # noqa: SIM118
        if metadata.get("sha256") != _digest(arrays, metadata["header"]):
            raise ValueError("its content does not match its checksum")
        return arrays, dict(json.loads(metadata["header"]))
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error}. Check its permissions.") from error
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError) as error:
        raise damaged(path, kind, error) from error


def damaged(path: PathLike, kind: str, cause: object) -> FileError:
    """The error for a file that cannot be what it should."""
    return FileError(f"{path} is damaged, or is not a stochfire {kind} ({cause}). {_CURES[kind]}")


def write_agent(
    path: PathLike, shape: Shape, weights: Weights, training: Mapping[str, Any]
) -> None:
    """Store an agent."""
    if not str(path).lower().endswith(SUFFIX):
        raise FileError(f"Cannot write {path}: an agent is known by its ending. Add {SUFFIX}.")
    write_arrays(path, "agent", weights, {"shape": shape._asdict(), "training": training})


def read_agent(path: PathLike) -> tuple[Shape, Weights, dict[str, Any]]:
    """An agent's shape, weights and record of training, checked against each other."""
    weights, header = read_arrays(path, "agent")
    try:
        shape = Shape(**header["shape"])
        if shape.agent not in AGENTS or any(type(size) is not int for size in shape[1:]):
            raise ValueError(f"it describes an unknown network, {shape}")
        check_count("slots", shape.slots, least=1, most=MOST_SLOTS)
        check_count("layers", shape.layers, most=MOST_LAYERS)
        for name, size in needed_weights(shape).items():
            if name not in weights or weights[name].shape != size:
                raise ValueError(f"{name} does not fit the network that it describes")
            if weights[name].dtype != np.float32 or not np.isfinite(weights[name]).all():
                raise ValueError(f"{name} is not finite 32-bit numbers")
        return shape, weights, dict(header["training"])
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path, "agent", error) from error


def _check_format(path: PathLike, kind: str, metadata: Mapping[str, str]) -> None:
    found = metadata.get("format")
    if (kind, found) == ("agent", "stochfire-checkpoint"):
        raise FileError(f"{path} is for resuming a run. Use agent{SUFFIX}, in the same folder.")
    if found != f"stochfire-{kind}":
        raise FileError(f"{path} is not a stochfire {kind}. Check the path.")
    version = int(metadata["format_version"])
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path} has {kind} format {version}, and this stochfire reads up to "
            f"{FORMAT_VERSION}. Upgrade stochfire."
        )


def _digest(arrays: Weights, header: str) -> str:
    digest = hashlib.sha256(header.encode())
    for name in sorted(arrays):
        digest.update(f"{name}{arrays[name].shape}".encode() + arrays[name].tobytes())
    return digest.hexdigest()
