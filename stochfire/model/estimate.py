"""A mean with its interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_NORMAL_QUANTILE = 1.959963984540054
_SERIES_FROM = 50


@dataclass(frozen=True)
class Estimate:
    """A sample mean with its 95% Student interval. One sample gives an unbounded interval."""

    mean: float
    standard_error: float
    samples: int

    @property
    def margin(self) -> float:
        """Half the width of the interval."""
        return (
            _student_quantile(self.samples - 1) * self.standard_error if self.standard_error else 0
        )

    @property
    def low(self) -> float:
        """The lower end of the interval."""
        return self.mean - self.margin

    @property
    def high(self) -> float:
        """The upper end of the interval."""
        return self.mean + self.margin

    @property
    def significant(self) -> bool:
        """Whether the interval leaves out zero: the test for a paired difference."""
        return self.low > 0 or self.high < 0

    def __float__(self) -> float:
        return self.mean

    def __str__(self) -> str:
        if not math.isfinite(self.margin):
            return f"{self.mean:,.1f} ± ?"
        digits = 1 if not self.margin else min(4, max(0, 1 - math.floor(math.log10(self.margin))))
        return f"{self.mean:,.{digits}f} ± {self.margin:,.{digits}f}"


def estimate(samples: ArrayLike) -> Estimate:
    """The mean of independent samples."""
    values = np.asarray(samples, dtype=np.float64)
    count = len(values)
    error = float(values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.inf
    return Estimate(float(values.mean()), error, count)


def estimate_to_json(value: Estimate) -> dict[str, float | None]:
    """The mean and the interval, with null for an end that is unbounded."""
    parts = {name: getattr(value, name) for name in ("mean", "low", "high", "standard_error")}
    return {name: part if math.isfinite(part) else None for name, part in parts.items()}


def _student_quantile(freedom: int) -> float:
    if freedom < 1:
        return math.inf
    if freedom < _SERIES_FROM:
        from scipy.special import stdtrit

        return float(stdtrit(freedom, 0.975))
    # Fisher's expansion is within 1e-6 here, and spares every command SciPy's import.
    z = _NORMAL_QUANTILE
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))
