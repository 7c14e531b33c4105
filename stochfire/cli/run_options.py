"""The flags that say where a long run is played, and where its progress is kept."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cyclopts import Parameter

from stochfire.cli import output as out
from stochfire.cli.options import Workers
from stochfire.errors import InputError


@Parameter(name="*", group="Long runs")
@dataclass(frozen=True)
class RunOptions:
    """The keywords `workers`, `client` and `checkpoint`, as typed."""

    workers: Workers = None
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers then play the episodes."""
    checkpoint: str | None = None
    """A file that keeps finished episodes, so that the same command goes on where it stopped.
    With --output it is OUTPUT.partial. It is removed when the command succeeds."""

    @contextlib.contextmanager
    def open(self, output: str | None) -> Iterator[dict[str, Any]]:
        """The keywords, for a block that plays the run and delivers its result."""
        from stochfire._files import check_writable
        from stochfire.evaluation.checkpoint import discard, holds_episodes
        from stochfire.evaluation.cluster import connect

        path = self.checkpoint
        if output is not None:
            target = check_writable(output)
            path = path or f"{output}.partial"
            if check_writable(path) == target:
                raise InputError("--checkpoint and --output name the same file. Name two.")
        path = path and os.path.expanduser(path)
        is_new = path is not None and not os.path.exists(path)
        with contextlib.ExitStack() as stack:
            client = None
            if self.scheduler is not None:
                client = stack.enter_context(connect(self.scheduler))
            if path and not is_new:
                out.note(f"Found the checkpoint {path}.")
            try:
                yield {"workers": self.workers, "client": client, "checkpoint": path}
            except BaseException as failure:
                if path and is_new and not holds_episodes(path):
                    discard(path)
                elif path and isinstance(failure, KeyboardInterrupt):
                    out.note(
                        f"Finished episodes are in {path}. The same command goes on from there."
                    )
                raise
        if path:
            discard(path)
