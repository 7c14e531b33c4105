"""The time and the memory that an exact method may take."""

from __future__ import annotations

import math
import numbers
import time

from stochfire._threads import checkpoint
from stochfire.errors import InputError, TooLargeError

DEFAULT_SECONDS = 60.0
DEFAULT_GIGABYTES = 2.0

_ALTERNATIVE = "bracket the optimum with evaluate and lower_bound (stochfire compare --bound)"


class Limits:
    """A clock that starts when it is made, and a cap on working memory. None is no limit."""

    def __init__(self, time_limit: float | None = None, memory_limit: float | None = None) -> None:
        self.seconds = check_limit("time_limit", time_limit, "seconds")
        self.gigabytes = check_limit("memory_limit", memory_limit, "gigabytes")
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

    def excuse(self, seconds: float) -> None:
        """Leave out time that went on compiling."""
        self._began += seconds

    def check_time(self, states: int) -> None:
        """Refuse to go on once the time is up."""
        if not self.remaining:
            raise TooLargeError(
                f"No exact value within the time limit of {self.seconds:g} s, after {states:,} "
                f"states. Raise the time limit, use a smaller network, or {_ALTERNATIVE}."
            )

    def out_of_memory(self, states: int) -> TooLargeError:
        """The refusal for states that do not fit."""
        return TooLargeError(
            f"No exact value within the memory limit of {self.gigabytes:g} GB: there are over "
            f"{states:,} states. Raise the memory limit, use a smaller network, or {_ALTERNATIVE}."
        )


def too_large(cause: str) -> TooLargeError:
    """The refusal for a case that no limit would bring within reach."""
    return TooLargeError(
        f"Too large to solve exactly: {cause}. Make it smaller, or {_ALTERNATIVE}."
    )


def check_limit(name: str, value: object, unit: str) -> float:
    """`value` as a positive number; infinity for None."""
    if value is None:
        return math.inf
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) > 0:
        raise InputError(f"{name} must be a positive number of {unit}, not {value!r}.")
    return float(value)
