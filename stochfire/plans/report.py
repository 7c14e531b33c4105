"""What is known of a plan's worth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stochfire._text import count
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

    def _table(self) -> tuple[list[str], list[list[object]]]:
        """The plan beside its baselines, as people read it: headers and rows."""
        rows: list[list[object]] = [[f"this plan ({self.method})", self.infected, ""]]
        for name, title in (("degree", "top degree"), ("none", "no doses")):
            saved = self.saved[name]
            doubt = " (not significant)" if saved.margin and not saved.significant else ""
            rows.append([title, self.baselines[name], f"{saved}{doubt}"])
        return ["plan", "infected", "this plan saves"], rows

    def _notes(self) -> list[str]:
        """What a reader of `_table` needs to know."""
        outbreaks = count(self.infected.samples, "fresh outbreak")
        notes = [f"Means over {outbreaks} (seed {self.seed}); ± is a 95% interval."]
        if self.lower_bound is not None:
            notes.append(f"Lower bound: {self.lower_bound:,.2f}. {self.bound_meaning}")
        if self.details:
            details = (
                f"{name.replace('_', ' ')} {f'{value:,.2f}' if isinstance(value, float) else value}"
                for name, value in self.details.items()
            )
            notes.append(f"Details: {'; '.join(details)}.")
        return [*notes, *self.notes]
