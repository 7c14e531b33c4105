"""The methods by name."""

from __future__ import annotations

import importlib
import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from stochfire.errors import InputError, did_you_mean, unknown_name

if TYPE_CHECKING:
    from stochfire.plans.problem import Draft, Problem

DEFAULT_METHOD = "search"

# Imported on use. A method's function has its name, and its keywords are its options.
_MODULES = {
    "search": "search",
    "saa-round": "saa_round",
    **dict.fromkeys(("sample-cas", "expect-dom", "expect-eig", "expect-max"), "udav"),
    **dict.fromkeys(("dava", "dava-fast"), "udav"),
    **dict.fromkeys(("random", "degree", "eigenvector", "netshield", "acquaintance"), "baselines"),
    **dict.fromkeys(("pagerank", "personalized-pagerank"), "baselines"),
    "brute-force": "brute_force",
}
METHODS = tuple(_MODULES)


def find_method(name: str, options: Mapping[str, Any]) -> Callable[[Problem], Draft]:
    """The method of this name, with these options set."""
    if not isinstance(name, str) or name not in _MODULES:
        raise unknown_name("method", name, METHODS)
    module = importlib.import_module(f"stochfire.plans.{_MODULES[name]}")
    method = getattr(module, name.replace("-", "_"))
    known = list(inspect.signature(method).parameters)[1:]
    for option in options:
        if option not in known:
            takes = f"Its options are: {', '.join(known)}." if known else "It has none."
            hint = did_you_mean(option, known)
            raise InputError(f"The method {name!r} has no option {option!r}.{hint} {takes}")
    return partial(method, **options)
