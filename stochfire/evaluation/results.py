"""Every episode's outcome under each policy, with statistics and a file format."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochfire._files import PathLike, read_document, write_document
from stochfire.errors import FileError, InputError, unknown_name
from stochfire.model.estimate import Estimate, estimate, estimate_to_json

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

    def __init__(
        self, outcomes: Mapping[str, Outcomes], settings: dict[str, Any], seed: int
    ) -> None:
        self._outcomes = dict(outcomes)
        self._settings = settings
        self.seed = seed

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
        return rows

    def save(self, path: PathLike) -> None:
        """Write a versioned JSON file, which `load_results` reads."""
        policies = {
            name: {column: getattr(outcomes, column).tolist() for column in _COLUMNS}
            | {"seconds_per_decision": outcomes.seconds_per_decision}
            for name, outcomes in self.items()
        }
        body = {"scenario": self._settings, "seed": self.seed, "episodes": self.episodes}
        write_document(path, "results", FORMAT_VERSION, {**body, "policies": policies})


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
        return Results(outcomes, dict(document["scenario"]), int(document["seed"]))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise FileError(
            f"{path} is damaged ({type(error).__name__}: {error}). Run the comparison again."
        ) from error


def _read_outcomes(stored: Mapping[str, Any], episodes: int) -> Outcomes:
    columns = {column: np.array(stored[column]) for column in _COLUMNS}
    for name, values in columns.items():
        if values.shape != (episodes,) or values.dtype.kind != "i":
            raise ValueError(f"{name} is not a list of {episodes} whole numbers")
    seconds = stored["seconds_per_decision"]
    if seconds is not None and not math.isfinite(seconds):
        raise ValueError("seconds_per_decision is not a number")
    return Outcomes(**columns, seconds_per_decision=seconds)
