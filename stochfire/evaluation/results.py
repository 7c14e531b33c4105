"""Every episode's outcome under each policy, with statistics and a file format."""

from __future__ import annotations

import copy
import math
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stochfire._files import PathLike, check_writable, read_document, write_document
from stochfire._text import count, duration, html_table
from stochfire.errors import FileError, InputError, unknown_name
from stochfire.evaluation.course import Course, course_from_json, course_to_json, trace_course
from stochfire.evaluation.jobs import Job
from stochfire.model.description import describe_settings
from stochfire.model.estimate import Estimate, estimate, estimate_to_json

if TYPE_CHECKING:
    import polars as pl

FORMAT_VERSION = 1
_COLUMNS = ("infected", "doses", "wasted", "rounds")


class _UnknownPolicyError(InputError, KeyError):
    __str__ = Exception.__str__


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One policy's results. Each array has an entry for each episode."""

    infected: NDArray[np.int64]
    """The number ever infected, sources included."""
    doses: NDArray[np.int64]
    """The doses spent, wasted ones included."""
    wasted: NDArray[np.int64]
    """The doses that went to a node that was not healthy."""
    rounds: NDArray[np.int64]
    seconds_per_decision: float | None
    """The mean time to choose a round's doses; None if there was never a dose to give."""

    @property
    def mean(self) -> Estimate:
        """The mean number ever infected, with its interval."""
        return estimate(self.infected)

    def __repr__(self) -> str:
        return f"Outcomes({self.mean} infected over {len(self.infected):,} episodes)"


class Results(Mapping[str, Outcomes]):
    """Outcomes by policy name. Episode i is the same world for every policy."""

    seed: int
    bound: NDArray[np.int64] | None
    """If it was asked for: in each world, a number ever infected that no policy gets below."""

    def __init__(
        self,
        outcomes: Mapping[str, Outcomes],
        settings: dict[str, Any],
        seed: int,
        jobs: Mapping[str, Job] | None = None,
    ) -> None:
        self._outcomes, self._settings, self._jobs = dict(outcomes), settings, jobs
        self._traced: Course | None = None
        self.seed, self.bound = seed, None

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(
                [
                    (job.policy, job.scenario._keywords()["budget"])
                    for job in (self._jobs or {}).values()
                ]
            )
        except (pickle.PicklingError, AttributeError, TypeError):  # A lambda, for one.
            return {**vars(self), "_traced": self._course(), "_jobs": None}
        return vars(self)

    def __getitem__(self, name: str) -> Outcomes:
        if name not in self._outcomes:
            raise _UnknownPolicyError(str(unknown_name("policy", name, self._outcomes)))
        return self._outcomes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outcomes)

    def __len__(self) -> int:
        return len(self._outcomes)

    def __repr__(self) -> str:
        means = ", ".join(f"{name}: {outcomes.mean}" for name, outcomes in self.items())
        return f"Results({means}; {self.episodes:,} episodes)"

    @property
    def settings(self) -> dict[str, Any]:
        """The scenario's keywords as plain data, with the network's name, size and fingerprint."""
        return copy.deepcopy(self._settings)

    @property
    def episodes(self) -> int:
        """The number of worlds."""
        return len(next(iter(self.values())).infected)

    @property
    def best(self) -> str:
        """The policy with the fewest infected on average."""
        return min(self, key=lambda name: self[name].infected.mean())

    def difference(self, name: str, other: str | None = None) -> Estimate:
        """How many more `name` leaves infected than `other` (the best), paired world by world."""
        return estimate(self[name].infected - self[self.best if other is None else other].infected)

    def summary(self) -> list[dict[str, Any]]:
        """A row of plain statistics for each policy, best first."""
        best, rows = self.best, []
        for name in sorted(self, key=lambda name: self[name].infected.mean()):
            outcomes, gap = self[name], self.difference(name, best)
            rows.append(
                {
                    "policy": name,
                    "infected": estimate_to_json(outcomes.mean),
                    "median": float(np.median(outcomes.infected)),
                    "percentile_95": float(np.percentile(outcomes.infected, 95)),
                    "doses": float(outcomes.doses.mean()),
                    "wasted": float(outcomes.wasted.mean()),
                    "rounds": float(outcomes.rounds.mean()),
                    "seconds_per_decision": outcomes.seconds_per_decision,
                    "difference_from_best": estimate_to_json(gap),
                    "significant": gap.significant,
                }
            )
            if self.bound is not None:
                rows[-1]["gap_to_bound"] = estimate_to_json(
                    estimate(outcomes.infected - self.bound)
                )
        return rows

    def to_frame(self) -> pl.DataFrame:
        """A polars table with a row for each policy and episode."""
        import polars as pl

        numbers = {"episode": np.arange(self.episodes)}
        bound = {} if self.bound is None else {"bound": self.bound}
        return pl.concat(
            pl.DataFrame({"policy": name, **numbers, **_arrays(outcomes), **bound})
            for name, outcomes in self.items()
        )

    def save(self, path: PathLike) -> None:
        """Write a versioned JSON file, which `load_results` and `stochfire report` read.

        Some episodes are played again for its curves, which takes a few seconds a policy.
        """
        check_writable(path)
        policies = {
            name: {column: values.tolist() for column, values in _arrays(outcomes).items()}
            | {"seconds_per_decision": outcomes.seconds_per_decision}
            for name, outcomes in self.items()
        }
        body = {"scenario": self._settings, "seed": self.seed, "episodes": self.episodes}
        bound = None if self.bound is None else self.bound.tolist()
        details = {"policies": policies, "bound": bound, "course": course_to_json(self._course())}
        write_document(path, "results", FORMAT_VERSION, body | details)

    def _course(self) -> Course:
        if self._traced is None:
            self._traced = trace_course(self._jobs or {}, self)
        return self._traced

    def _table(self) -> tuple[list[str], list[list[object]]]:
        """The ranking as people read it: headers and rows."""
        headers = ["policy", "infected", "median", "95th", "doses", "rounds", "decision", "vs best"]
        rows: list[list[object]] = []
        for row in self.summary():
            name, doubt = row["policy"], "" if row["significant"] else " (not significant)"
            rows.append(
                [
                    name,
                    self[name].mean,
                    *(f"{row[key]:,.0f}" for key in ("median", "percentile_95")),
                    *(f"{row[key]:,.1f}" for key in ("doses", "rounds")),
                    duration(row["seconds_per_decision"]),
                    f"+{self.difference(name)}{doubt}" if rows else "best",
                ]
            )
            if self.bound is not None:
                rows[-1].append(f"+{estimate(self[name].infected - self.bound)}")
        return headers + ["vs bound"] * (self.bound is not None), rows

    def _notes(self) -> list[str]:
        """What a reader of `_table` needs to know."""
        notes = [
            f"Means over {count(self.episodes, 'outbreak')}, the same for every policy "
            f"(seed {self.seed}); ± is a 95% interval."
        ]
        if self.bound is not None:
            notes.append(
                f"Lower bound: {estimate(self.bound)}. It grants foresight, so it is loose at "
                "small p."
            )
        return notes + [
            f"{name} wasted {each.wasted.mean():.3g} doses an outbreak on nodes that were not "
            "healthy."
            for name, each in self.items()
            if each.wasted.any()
        ]

    def _repr_html_(self) -> str:
        headers, rows = self._table()
        return html_table(
            " ".join([f"{describe_settings(self._settings)}.", *self._notes()]), rows, headers
        )


def load_results(path: PathLike) -> Results:
    """Read a file that `Results.save` or `stochfire compare --output` wrote."""
    document = read_document(path, "results", FORMAT_VERSION)
    try:
        episodes = document["episodes"]
        outcomes = {
            name: _read_outcomes(stored, episodes) for name, stored in document["policies"].items()
        }
        if not outcomes:
            raise ValueError("no policies")
        results = Results(outcomes, dict(document["scenario"]), int(document["seed"]))
        describe_settings(results._settings)
        if document["bound"] is not None:
            results.bound = _read_column(document, "bound", episodes)
        results._traced = course_from_json(document["course"])
        if results._traced.curves.keys() != outcomes.keys():
            raise ValueError("its curves are of other policies")
        return results
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise FileError(
            f"{path} is damaged ({type(error).__name__}: {error}). Run the comparison again."
        ) from error


def _arrays(outcomes: Outcomes) -> dict[str, NDArray[np.int64]]:
    return {column: getattr(outcomes, column) for column in _COLUMNS}


def _read_column(stored: Mapping[str, Any], name: str, episodes: int) -> NDArray[np.int64]:
    values = np.array(stored[name])
    if values.shape != (episodes,) or values.dtype.kind != "i":
        raise ValueError(f"{name} is not a list of {episodes} whole numbers")
    return values


def _read_outcomes(stored: Mapping[str, Any], episodes: int) -> Outcomes:
    columns = {column: _read_column(stored, column, episodes) for column in _COLUMNS}
    seconds = stored["seconds_per_decision"]
    if seconds is not None and not math.isfinite(seconds):
        raise ValueError("seconds_per_decision is not a number")
    return Outcomes(**columns, seconds_per_decision=seconds)
