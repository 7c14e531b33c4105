"""The finished episodes of a run, kept so that it can go on after any kind of stop.

The file is an SQLite database, whose transactions survive a kill or a full disk.
"""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import itertools
import json
import math
import sqlite3
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire._files import PathLike, check_writable
from stochfire.errors import FileError
from stochfire.evaluation.jobs import Deliver, Job
from stochfire.model.outcomes import NANOSECONDS
from stochfire.model.policy import FunctionPolicy, Policy
from stochfire.model.scenario import Scenario

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"sfck")
_SQLITE_OPENING = b"SQLite format 3"
_SECONDS_BETWEEN_COMMITS = 1.0
_LEAST_PROBED, _MOST_PROBED, _PROBE_SECONDS = 8, 128, 0.3
_ANY_PIECE = "SELECT EXISTS (SELECT 1 FROM pieces)"

Piece = tuple[int, NDArray[np.int64]]


class StoredJob(NamedTuple):
    """What a checkpoint holds of a job, and the way to add to it."""

    pieces: list[Piece]
    save: Deliver


class Checkpoint:
    """Jobs are numbered in the order in which a run asks for them, which its settings fix."""

    def __init__(self, path: PathLike, settings: Mapping[str, Any]) -> None:
        self._path, self._lock = path, threading.RLock()
        self._jobs, self._committed_at, self._open = 0, time.monotonic(), True
        with self._explained():
            self._database = sqlite3.connect(check_writable(path), 0, check_same_thread=False)
            try:
                self._claim(json.loads(json.dumps(settings)))
            except BaseException:
                self._database.close()
                raise

    def next_job(self, job: Job) -> StoredJob:
        """The stored episodes of the run's next job, of which a few are played again as a check."""
        self._jobs += 1
        with self._explained():
            query = "SELECT first, outcomes FROM pieces WHERE job = ? ORDER BY first"
            pieces = [
                (first, np.frombuffer(zlib.decompress(packed), "<i8").reshape(-1, NANOSECONDS + 1))
                for first, packed in self._database.execute(query, (self._jobs,))
            ]
            traits, note = (
                (self._jobs, _traits(job.policy)),
                "INSERT OR REPLACE INTO jobs VALUES (?, ?)",
            )
            if not pieces:
                self._database.execute(note, traits)
            known = self._database.execute(
                "SELECT * FROM jobs WHERE job = ?", traits[:1]
            ).fetchone()
        if known != traits:
            raise self._refusal(f"{job.policy.name!r} has changed since")
        if pieces and not _replays_alike(job, pieces):
            raise FileError(
                f"{self._path} holds episodes that {job.policy.name!r} played differently. Either "
                "it has changed, or it has memory or randomness other than state.rng, and so "
                "cannot resume. Delete the file to start afresh."
            )
        return StoredJob(pieces, partial(self._save, self._jobs))

    def close(self) -> None:
        """Commit what is left."""
        with self._explained(), contextlib.closing(self._database):
            self._open = False
            self._database.commit()

    def _claim(self, settings: dict[str, Any]) -> None:
        execute = self._database.execute
        execute("PRAGMA locking_mode = EXCLUSIVE")
        execute("BEGIN EXCLUSIVE")
        if not execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            execute("CREATE TABLE run (settings TEXT)")
            execute("CREATE TABLE pieces (job INT, first INT, outcomes BLOB, UNIQUE (job, first))")
            execute("CREATE TABLE jobs (job INTEGER PRIMARY KEY, policy TEXT)")
            execute("INSERT INTO run VALUES (?)", (json.dumps(settings),))
        if execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise FileError(f"{self._path} is not a stochfire checkpoint. Name another file.")
        if execute("PRAGMA user_version").fetchone()[0] > FORMAT_VERSION:
            raise FileError(f"{self._path} is from a later stochfire. Upgrade, or name a new file.")
        if not execute(_ANY_PIECE).fetchone()[0]:
            execute("UPDATE run SET settings = ?", (json.dumps(settings),))
        stored = json.loads(execute("SELECT settings FROM run").fetchone()[0])
        self._database.commit()
        if changed := [
            name for name in stored | settings if stored.get(name) != settings.get(name)
        ]:
            raise self._refusal(f"its settings differ in: {', '.join(changed)}")

    def _save(self, job: int, first: int, rows: NDArray[np.int64]) -> None:
        packed = zlib.compress(rows.astype("<i8").tobytes(), 1)
        with self._explained():
            if not self._open:  # A thread finished its piece after the run was interrupted.
                return
            self._database.execute("INSERT INTO pieces VALUES (?, ?, ?)", (job, first, packed))
            if time.monotonic() - self._committed_at >= _SECONDS_BETWEEN_COMMITS:
                self._database.commit()
                self._committed_at = time.monotonic()

    def _refusal(self, reason: str) -> FileError:
        return FileError(
            f"{self._path} holds a different run: {reason}. Repeat that run to finish it, or "
            "delete the file to start afresh."
        )

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.OperationalError as error:
            cure = (
                "Wait for the other run that is using it."
                if error.sqlite_errorname == "SQLITE_BUSY"
                else "Make room on its disk, and repeat the run to go on from what was saved."
            )
            raise FileError(f"Cannot write the checkpoint {self._path}: {error}. {cure}") from error
        except (sqlite3.DatabaseError, zlib.error, ValueError, TypeError) as error:
            raise FileError(
                f"{self._path} is damaged, or is not a checkpoint ({error}). Delete it, or name "
                "another file."
            ) from error


def scenario_settings(scenario: Scenario) -> dict[str, Any]:
    """All that a scenario's episodes depend on."""
    settings = scenario._identity()
    settings["network"] = scenario.network.fingerprint
    if callable(scenario.budget):
        settings["budget rule"] = _source_digest(scenario.budget)
    return settings


def holds_episodes(path: PathLike) -> bool:
    """Whether a checkpoint is worth keeping. When in doubt, it is."""
    if not Path(path).exists() or not Path(path).stat().st_size:
        return False
    try:
        with contextlib.closing(sqlite3.connect(path, 0)) as database:
            return bool(database.execute(_ANY_PIECE).fetchone()[0])
    except sqlite3.Error:
        return True


def discard(path: PathLike) -> None:
    """Remove a checkpoint whose result is safe, unless that result was saved in its place."""
    with contextlib.suppress(FileNotFoundError):
        with open(path, "rb") as file:
            opening = file.read(len(_SQLITE_OPENING))
        if _SQLITE_OPENING.startswith(opening):
            Path(path).unlink()


def _source_digest(function: Callable[..., Any]) -> str | None:
    try:
        source = inspect.getsource(function if inspect.isroutine(function) else type(function))
    except (OSError, TypeError):
        return None
    return hashlib.sha256(source.encode()).hexdigest()


def _traits(policy: Policy) -> str:
    """What can be told of a policy without playing it."""
    if isinstance(policy, FunctionPolicy):
        return str(_source_digest(policy.function))
    return f"{policy!r} {getattr(policy, 'stages', '')}"


def _replays_alike(job: Job, pieces: list[Piece]) -> bool:
    """Catches the changes that settings cannot show, such as an edited helper or a new version."""
    outcomes_of, deadline = job.player(), math.inf
    stored = (pair for first, rows in pieces for pair in enumerate(rows, first))
    for probed, (number, row) in enumerate(itertools.islice(stored, _MOST_PROBED), 1):
        if (outcomes_of(range(number, number + 1))[0] != row)[:NANOSECONDS].any():
            return False
        # From the end of the first, which may have compiled.
        deadline = min(deadline, time.monotonic() + _PROBE_SECONDS)
        if probed >= _LEAST_PROBED and time.monotonic() > deadline:
            break
    return True
