"""The time and the memory that an exact method may take."""

from __future__ import annotations

import contextlib
import math
import numbers
import time
from collections.abc import Iterator
from typing import Any

from numba.core import event

from stochfire._threads import checkpoint
from stochfire.errors import InputError, TooLargeError

DEFAULT_SECONDS = 60.0
DEFAULT_GIGABYTES = 2.0

_ALTERNATIVE = "bracket the optimum with evaluate and lower_bound (stochfire compare --bound)"


class Limits:
    """A clock that starts when it is made, and a cap on working memory. None is no limit."""

    def __init__(self, time_limit: float | None = None, memory_limit: float | None = None) -> None:
        self.seconds = self.gigabytes = math.inf
        if time_limit is not None:
            self.seconds = check_limit("time_limit", time_limit, "seconds")
        if memory_limit is not None:
            self.gigabytes = check_limit("memory_limit", memory_limit, "gigabytes")
        self.restart()

    def restart(self) -> None:
        """Set the clock back to zero."""
        self._began = time.perf_counter()

    @property
    def bytes(self) -> float:
        """The cap on memory."""
        return self.gigabytes * 1e9

    @property
    def elapsed(self) -> float:
        """The seconds used."""
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        """The seconds left. Asking also lets an interrupted worker end."""
        checkpoint()
        return max(0.0, self.seconds - self.elapsed)

    @contextlib.contextmanager
    def excusing_compilation(self) -> Iterator[None]:
        """Stop the clock while kernels compile or load, so that a first run is like any other."""
        with event.install_listener("numba:compiler_lock", _Stopwatch(self)):
            yield

    def check_memory(self, needed: float) -> None:
        """Refuse work that needs more bytes than the cap."""
        if needed > self.bytes:
            raise TooLargeError(
                f"This network needs about {needed / 1e9:.2g} GB to search, and the memory limit "
                f"is {self.gigabytes:g} GB. Raise the memory limit, or {_ALTERNATIVE}."
            )

    def check_time(self, states: int) -> None:
        """Refuse to go on once the time is up."""
        if not self.remaining:
            raise TooLargeError(
                f"No exact value within the time limit of {self.seconds:g} s, after {states:,} "
                f"states. Raise the time limit, use a smaller network, or {_ALTERNATIVE}."
            )

    def out_of_memory(self, states: float, forecast: bool = False) -> TooLargeError:
        """The refusal for states that do not fit."""
        count = f"would be roughly {states:.0e}" if forecast else f"are over {states:,.0f}"
        return TooLargeError(
            f"No exact value within the memory limit of {self.gigabytes:g} GB: there {count} "
            f"states. Raise the memory limit, use a smaller network, or {_ALTERNATIVE}."
        )


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Compilations nest, and numba runs one at a time."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._depth, self._began = limits, 0, 0.0

    def on_start(self, compilation: Any) -> None:
        if not self._depth:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, compilation: Any) -> None:
        if self._depth == 1:
            self._limits._began += time.perf_counter() - self._began
        self._depth = max(0, self._depth - 1)


def too_large(cause: str) -> TooLargeError:
    """The refusal for a case that no limit would bring within reach."""
    return TooLargeError(
        f"Too large to solve exactly: {cause}. Make it smaller, or {_ALTERNATIVE}."
    )


def check_limit(name: str, value: object, unit: str) -> float:
    """`value` as a positive number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and not value <= 0:
        try:
            limit = float(value)
        except OverflowError:
            return math.inf
        if not math.isnan(limit):
            return limit
    raise InputError(f"{name} must be a positive number of {unit}, not {value!r:.40}.")
