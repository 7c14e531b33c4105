"""Networks by name: "karate", "grid:31x31", "ba:n=1000,m=2,seed=1"."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable

from stochfire.errors import InputError, check_count, unknown_name
from stochfire.networks import generators
from stochfire.networks.convert import from_networkx
from stochfire.networks.network import Network

REAL_NETWORKS = {
    "karate": "karate_club_graph",
    "les-miserables": "les_miserables_graph",
    "florentine": "florentine_families_graph",
    "davis": "davis_southern_women_graph",
}
GENERATORS: dict[str, tuple[Callable[..., Network], str]] = {
    "tree": (generators.tree, "tree:3x5"),
    "grid": (generators.grid, "grid:31x31"),
    "er": (generators.erdos_renyi, "er:n=1000,p=0.004,seed=1"),
    "ba": (generators.preferential_attachment, "ba:n=1000,m=2,seed=1"),
    "ws": (generators.watts_strogatz, "ws:n=1000,k=6,p=0.05,seed=1"),
    "geometric": (generators.geometric, "geometric:n=1000,radius=0.05,seed=1"),
    "kleinberg": (generators.kleinberg, "kleinberg:side=30,q=1,r=2,seed=1"),
}
_LONG_NAMES = {
    "karate-club": "karate",
    "lesmis": "les-miserables",
    "florentine-families": "florentine",
    "davis-southern-women": "davis",
    "erdos-renyi": "er",
    "barabasi-albert": "ba",
    "preferential-attachment": "ba",
    "watts-strogatz": "ws",
    "random-geometric": "geometric",
}
_LONG_PARAMETERS = {"nodes": "n", "edges": "m", "neighbors": "k", "exponent": "r"}
_FRACTIONAL = ("p", "radius", "r")


def is_name(text: str) -> bool:
    """Whether `text` names a built-in network or a generator, rightly or wrongly filled in."""
    return _kind(text) in GENERATORS or (_kind(text) in REAL_NETWORKS and ":" not in text)


def named_network(text: str) -> Network:
    """The undirected network that `text` names."""
    kind = _kind(text)
    if kind in REAL_NETWORKS:
        import networkx as nx

        return from_networkx(getattr(nx, REAL_NETWORKS[kind])(), kind)
    generate, example = GENERATORS[kind]
    parts = re.split(r",|(?<=\d)[x×](?=\d)", text.partition(":")[2].replace(" ", "").lower())
    try:
        if parts == [""]:
            raise InputError("it gives no size.")
        if kind == "grid":
            return generate(text, [_number("a side", part) for part in parts])
        return generate(text, **_arguments(generate, parts))
    except InputError as error:
        raise InputError(f"Cannot make {text!r}: {error} An example is {example!r}.") from None


def _kind(text: str) -> str:
    kind = text.partition(":")[0].strip().lower().replace("_", "-").removesuffix("-graph")
    return _LONG_NAMES.get(kind, kind)


def _arguments(generate: Callable[..., Network], parts: list[str]) -> dict[str, float]:
    _, *parameters = inspect.signature(generate).parameters.values()
    names = [parameter.name for parameter in parameters]
    # By position, "er" takes p alone, so that its third value is the seed as elsewhere.
    by_position = [name for name in names if name != "m" or "p" not in names]
    arguments: dict[str, float] = {}
    for position, part in enumerate(parts):
        key, _, value = part.rpartition("=")
        if not key and position >= len(by_position):
            raise InputError(f"it takes at most {len(by_position)} values.")
        key = _LONG_PARAMETERS.get(key, key) or by_position[position]
        if key not in names:
            raise unknown_name("parameter", key, names)
        if key in arguments:
            raise InputError(f"{key} is given twice.")
        arguments[key] = _number(key, value)
    for parameter in parameters:
        if parameter.default is parameter.empty and parameter.name not in arguments:
            raise InputError(f"{parameter.name} is missing.")
    return arguments


def _number(name: str, text: str) -> float:
    try:
        number = int(text) if text.isdecimal() and len(text) < 100 else float(text)
    except ValueError:
        raise InputError(f"{name} must be a number, not {text!r}.") from None
    if name not in _FRACTIONAL:
        return check_count(name, number, most=2**64 - 1)
    if not 0 <= number < math.inf:
        raise InputError(f"{name} must be a finite number, 0 or more, not {text}.")
    return float(number)
