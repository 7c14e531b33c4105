"""What is known of a plan's worth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stochfire.model.estimate import Estimate


@dataclass(frozen=True)
class Report:
    """Figures from outbreaks that had no part in making the plan or in choosing it."""

    method: str
    seed: int
    scenario: Mapping[str, Any]
    """The scenario's keywords as plain data, with the network's name, size and fingerprint."""
    infected: Estimate
    """The number ever infected under the plan, sources included."""
    baselines: Mapping[str, Estimate]
    """The same with no doses ("none"), and with the doses given by degree ("degree")."""
    saved: Mapping[str, Estimate]
    """How many fewer the plan leaves than each baseline, paired outbreak by outbreak."""
    lower_bound: float | None
    bound_meaning: str | None
    """What `lower_bound` bounds, and how surely."""
    bound_estimate: Estimate | None
    """The mean of the LP bounds from which `lower_bound` is taken."""
    details: Mapping[str, float | int | str]
    """The method's own figures."""
    notes: tuple[str, ...]
    stopped_early: bool
    """Whether the time limit, or the method's own limit of work, cut it short."""
