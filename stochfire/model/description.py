"""A scenario in words, from the plain data that stored files hold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from stochfire._text import count


def describe_settings(settings: Mapping[str, Any]) -> str:
    """The scenario in a line."""
    network = settings["network"]
    size = f"{count(network['num_nodes'], 'node')}, {count(network['num_edges'], 'edge')}"
    direction = ", directed" if network["directed"] else ""
    return f"{network['name']} ({size}{direction}): {', '.join(_phrases(settings))}"


def _phrases(settings: Mapping[str, Any]) -> list[str]:
    budget, weight, suspects = (settings[k] for k in ("budget", "weight", "source_probability"))
    parts = [f"p = {settings['p']}" + (f" per unit of {weight}" if weight else "")]
    if isinstance(budget, Mapping) and "rule" in budget:
        parts.append(f"doses by the rule {budget['rule']}")
    elif isinstance(budget, Mapping):
        doses = sum(doses for _, doses in budget["schedule"])
        parts.append(f"{count(doses, 'dose')} over {count(len(budget['schedule']), 'round')}")
    elif budget:
        parts.append(f"{count(budget, 'dose')} a round")
    if settings["stock"] is not None:
        parts.append(f"a stock of {settings['stock']:,}")
    if settings["recovery"]:
        parts.append(f"recovery {settings['recovery']:g}")
    counted = {
        "known case": len(settings["infected"]),
        "past case": len(settings["recovered"]),
        "vaccinated node": len(settings["vaccinated"]),
        "random source": settings["num_infected"],
        "suspect": len(suspects) if isinstance(suspects, list) else 0,
    }
    parts += [count(number, noun) for noun, number in counted.items() if number]
    if suspects and not isinstance(suspects, list):
        parts.append(f"each node a source with chance {suspects:g}")
    if settings["preemptive"]:
        parts.append("pre-emptive")
    return parts
