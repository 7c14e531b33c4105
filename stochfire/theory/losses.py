"""Bounds on the expected number infected, from growth rates.

Tennenholtz, Caramanis and Mannor, The Stochastic Firefighter Problem, Theorem 5.1.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stochfire.errors import InputError
from stochfire.networks.network import frozen
from stochfire.theory.growth import GrowthRates

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class LossBounds:
    """X(k + 1) = X(k) + φ(X(k), k) for the three growth rates φ. Entry k is after k rounds.

    Each `..._until` is the last entry up to which that rate meets the theorem's conditions: it
    has that shape, and does not fall as the number infected rises.
    """

    upper: NDArray[np.float64]
    """From the maximal rate, or its concave envelope where the conditions fail."""
    lower: NDArray[np.float64]
    """From the minimal rate, or its convex envelope where the conditions fail."""
    mean_field: NDArray[np.float64]
    """From the expected rate: an upper bound while that is concave, a lower one while convex."""
    maximal_concave_until: int
    minimal_convex_until: int
    expected_concave_until: int
    expected_convex_until: int
    exact: bool
    """Whether the rates were. From sampled rates, these are only estimates of the bounds."""


def loss_bounds(rates: GrowthRates) -> LossBounds:
    """Bounds on the expected number infected after each round that `rates` covers.

    >>> from stochfire import Scenario, theory
    >>> rates = theory.exact_growth_rates(Scenario("grid:3x3", p=0.5, infected=[(1, 1)]), rounds=1)
    >>> bounds = loss_bounds(rates)
    >>> bounds.lower.round(2), bounds.upper.round(2)
    (array([1. , 3. , 5.5]), array([1., 3., 6.]))
    """
    if not isinstance(rates, GrowthRates):
        raise InputError(
            f"Expected GrowthRates, not {type(rates).__name__}. Get them from "
            "exact_growth_rates or sample_growth_rates."
        )
    curves = rates.by_round
    upper, lower, mean_field = np.full((3, len(curves) + 1), float(curves[0].infected[0]))
    for k, curve in enumerate(curves):
        sizes = curve.infected.astype(np.float64)
        upper[k + 1] = _rising_concave_envelope(upper[k], sizes, sizes + curve.maximal)
        # Turned about the origin, a convex envelope from below is a concave one from above.
        turned = -sizes[::-1], -(sizes + curve.minimal)[::-1]
        lower[k + 1] = -_rising_concave_envelope(-lower[k], *turned)
        mean_field[k + 1] = mean_field[k] + np.interp(mean_field[k], sizes, curve.expected)
    return LossBounds(
        frozen(upper),
        frozen(lower),
        frozen(mean_field),
        _count_leading(_rises_and_bends(c.infected, c.maximal, -1) for c in curves),
        _count_leading(_rises_and_bends(c.infected, c.minimal, +1) for c in curves),
        _count_leading(_rises_and_bends(c.infected, c.expected, -1) for c in curves),
        _count_leading(_rises_and_bends(c.infected, c.expected, +1) for c in curves),
        rates.exact,
    )


def _rising_concave_envelope(at: float, xs: NDArray[np.float64], ys: NDArray[np.float64]) -> float:
    """The value at `at` of the least concave function above these points that never falls."""
    hull: list[tuple[float, float]] = []
    for x, y in zip(xs.tolist(), np.maximum.accumulate(ys).tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return float(np.interp(at, *np.array(hull).T))


def _rises_and_bends(sizes: NDArray[np.int64], rates: NDArray[np.float64], sign: int) -> bool:
    """Whether the rates never fall, and are convex (`sign` +1) or concave (-1)."""
    slopes, slack = np.diff(rates) / np.diff(sizes), _ROUNDING * rates.max()
    return bool((slopes >= -slack).all() and (sign * np.diff(slopes) >= -slack).all())


def _count_leading(holds: Iterable[bool]) -> int:
    return [*holds, False].index(False)
