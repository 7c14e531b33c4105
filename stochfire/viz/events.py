"""Writing TensorBoard's event files, without torch or TensorFlow."""

from __future__ import annotations

import io
import json
import os
import re
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stochfire._files import PathLike
from stochfire.errors import FileError, StochfireError

_MOST_BINS = 40
_LONGEST_NAME = 60


def check_log_folder(directory: PathLike) -> Path:
    """Make the folder. Call it before long work, to fail early if no log can be written."""
    try:
        import tensorboard.compat.proto.event_pb2  # noqa: F401
    except ImportError as error:
        raise StochfireError(
            'Logging needs TensorBoard. In the checkout, run: pip install ".[tensorboard]"'
        ) from error
    folder = Path(directory).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(
            f"Cannot make the folder {directory}: {error.strerror}. Choose another."
        ) from error
    if not os.access(folder, os.W_OK):
        raise FileError(f"Cannot write in {directory}: it is read-only. Choose another folder.")
    return folder


def run_names(names: Iterable[str]) -> list[str]:
    """A folder name of its own for each policy, whatever its name holds."""
    folders: dict[str, str] = {}
    for name in names:
        folder = stem = (
            re.sub(r"[^\w()=,#.+-]+", "_", name)[-_LONGEST_NAME:].strip("._") or "policy"
        )
        twins = 1
        while folder.casefold() in folders:
            twins += 1
            folder = f"{stem}_{twins}"
        folders[folder.casefold()] = folder
    return list(folders.values())


class EventLog:
    """One run's events. They are held until `flush`, and no file stays open."""

    def __init__(self, directory: PathLike) -> None:
        seconds, fraction = divmod(time.time_ns(), 10**9)
        name = f"events.out.tfevents.{seconds}.{fraction:09}.{os.getpid()}"
        self._path = check_log_folder(directory) / name
        self._held = io.BytesIO()
        self._add(file_version="brain.Event:2")

    def scalars(self, values: Mapping[str, float], step: int) -> None:
        """A point on each of these charts."""
        entries = [{"tag": tag, "simple_value": float(value)} for tag, value in values.items()]
        self._add(step=step, summary={"value": entries})

    def histogram(self, tag: str, counts: ArrayLike, step: int) -> None:
        """The distribution of some whole numbers."""
        values = np.asarray(counts, np.float64)
        low, high = values.min(), values.max()
        width = np.ceil((high - low + 1) / _MOST_BINS)
        heights = np.bincount(((values - low) // width).astype(np.int64))
        edges = low - 0.5 + width * np.arange(len(heights) + 1)
        histogram = {
            # TensorBoard takes these two as the outer edges of the bins.
            "min": edges[0],
            "max": edges[-1],
            "num": len(values),
            "sum": values.sum(),
            "sum_squares": np.square(values).sum(),
            "bucket_limit": edges[1:].tolist(),
            "bucket": heights.tolist(),
        }
        self._add(step=step, summary={"value": [{"tag": tag, "histo": histogram}]})

    def image(self, tag: str, pixels: NDArray[np.uint8], step: int) -> None:
        """An RGB picture."""
        from PIL import Image

        # A palette makes the file a third the size, and its checksum is worked out in Python.
        encoded = io.BytesIO()
        Image.fromarray(pixels).quantize(64, Image.Quantize.FASTOCTREE).save(encoded, "png")
        image = {
            "height": pixels.shape[0],
            "width": pixels.shape[1],
            "colorspace": 3,
            "encoded_image_string": encoded.getvalue(),
        }
        self._add(step=step, summary={"value": [{"tag": tag, "image": image}]})

    def settings(self, settings: Mapping[str, Any]) -> None:
        """Plain data, as a code block, so that nothing in it is read as Markdown or HTML."""
        lines = [f"    {name}: {json.dumps(value)}" for name, value in settings.items()]
        entry = {
            "tag": "settings",
            "metadata": {"plugin_data": {"plugin_name": "text"}},
            "tensor": {"dtype": "DT_STRING", "string_val": ["\n".join(lines).encode()]},
        }
        self._add(summary={"value": [entry]})

    def forget_from(self, step: int) -> None:
        """Tell readers to drop what earlier files hold from this step on."""
        self._add(step=step, session_log={"status": "START"})

    def flush(self) -> None:
        """Append what is held to the file."""
        try:
            with self._path.open("ab") as file:
                file.write(self._held.getvalue())
        except OSError as error:
            raise FileError(
                f"Cannot write {self._path}: {error.strerror}. Free some space, or log elsewhere."
            ) from error
        self._held = io.BytesIO()

    def _add(self, **fields: Any) -> None:
        from tensorboard.compat.proto.event_pb2 import Event
        from tensorboard.summary.writer.record_writer import RecordWriter

        RecordWriter(self._held).write(Event(wall_time=time.time(), **fields).SerializeToString())
