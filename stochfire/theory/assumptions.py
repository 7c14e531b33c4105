"""The checks that keep each formula to the inputs for which it was derived."""

from __future__ import annotations

import contextlib
import math
import numbers
import sys

from stochfire.errors import InputError, check_probability
from stochfire.model.scenario import Scenario

MOST = 10**15
"""The largest count that the formulas take. Floating point holds it exactly."""
LEAST_P = 1e-300


def check_p(p: object) -> float:
    """`p` as the one positive chance that all edges share."""
    if isinstance(p, str):
        raise InputError(
            f"The theory assumes one p for all edges, not the per-edge {p!r}. Give a number."
        )
    chance = check_probability("p", p)
    if chance < LEAST_P:
        raise InputError(f"The theory assumes p above 0. Give a p from {LEAST_P:g} to 1.")
    return chance


def check_number(name: str, value: object, least: float = -sys.float_info.max) -> float:
    """`value` as a finite float, `least` or more."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if least <= float(value) < math.inf:
                return float(value)
    limit = f", {least:g} or more" if least > -sys.float_info.max else ""
    raise InputError(f"{name} must be a finite number{limit}, not {value!r:.40}.")


def check_threshold(threshold: object, sources: float) -> float:
    """`threshold` as a float, perhaps infinite, that the sources alone do not pass."""
    if isinstance(threshold, int | float) and threshold > sys.float_info.max:
        return math.inf
    value = check_number("threshold", threshold)
    if value < sources:
        raise InputError(
            f"The threshold, {value:,.15g}, is below the {sources:,.15g} infected at the start, "
            f"so no budget can meet it. Give {sources:,.15g} or more: it counts the sources too."
        )
    return value


def check_model(scenario: Scenario, subject: str, cure: str) -> float:
    """The p of a scenario in the papers' model: one p for all edges, and no recovery."""
    if scenario.recovery:
        raise InputError(
            f"{subject} assumes that nobody recovers, and here recovery is "
            f"{scenario.recovery:g}. {cure}"
        )
    if isinstance(scenario.p, str) or scenario.weight is not None:
        raise InputError(
            f"{subject} assumes one p for all edges, and here p is per-edge, from "
            f"{scenario.weight or scenario.p!r}. {cure}"
        )
    return check_p(scenario.p)
