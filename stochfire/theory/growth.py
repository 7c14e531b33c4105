"""Maximal, minimal and expected growth rates, by round and by the number infected."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire.networks.network import frozen


@dataclass(frozen=True, eq=False)
class GrowthCurve:
    """Growth rates against the number infected. The arrays have an entry for each size reached."""

    infected: NDArray[np.int64]
    """The sizes, in rising order."""
    maximal: NDArray[np.float64]
    """MGR."""
    minimal: NDArray[np.float64]
    """mgr."""
    expected: NDArray[np.float64]
    """EGR."""
    standard_error: NDArray[np.float64]
    """That of `expected`: 0 if it is exact, infinite at a size that one sample alone reached."""
    probability: NDArray[np.float64]
    """The share of states that have this size."""


@dataclass(frozen=True, eq=False, repr=False)
class GrowthRates:
    """The growth rates over the upward crusades from one state."""

    by_round: tuple[GrowthCurve, ...]
    """Entry k is over the last states of the crusades of length k."""
    overall: GrowthCurve
    """Over the states of all rounds together."""
    exact: bool
    """If not, the true extremes may lie further out."""

    def __repr__(self) -> str:
        sizes = self.overall.infected
        return (
            f"GrowthRates({'exact' if self.exact else 'sampled'}, rounds 0 to "
            f"{len(self.by_round) - 1}, {sizes[0]:,} to {sizes[-1]:,} infected)"
        )


class Visits(NamedTuple):
    """States that crusades reach, an entry for each."""

    infected: NDArray[np.int64]
    rates: NDArray[np.float64]
    weights: NDArray[np.float64]
    samples: NDArray[np.int64]
    """The trajectory that each belongs to; empty in an exact enumeration."""


def summarise(by_round: list[Visits]) -> GrowthRates:
    """The curves of the states that are reached in each round."""
    everything = Visits(*map(np.concatenate, zip(*by_round, strict=True)))
    curves = tuple(map(_curve, by_round))
    return GrowthRates(curves, _curve(everything), exact=not len(everything.samples))


def _curve(visits: Visits) -> GrowthCurve:
    sizes, group = np.unique(visits.infected, return_inverse=True)
    maximal, minimal = np.zeros(len(sizes)), np.full(len(sizes), np.inf)
    np.maximum.at(maximal, group, visits.rates)
    np.minimum.at(minimal, group, visits.rates)
    # A state that is possible counts, even if its chance underflows.
    weights = np.maximum(visits.weights, 1e-200)
    weight = np.bincount(group, weights)
    expected = np.bincount(group, weights / weight[group] * visits.rates).clip(minimal, maximal)
    error = np.zeros(len(sizes))
    if len(visits.samples):
        # A trajectory that lingers at one size is still one sample of it.
        pairs, pair = np.unique(visits.samples * len(sizes) + group, return_inverse=True)
        residuals = np.bincount(pair, visits.rates - expected[group])
        squares = np.bincount(pairs % len(sizes), residuals**2)
        count = np.bincount(pairs % len(sizes))
        spread = np.sqrt(squares * count / np.maximum(count - 1, 1))
        error = np.where(count > 1, spread / weight, np.inf)
    arrays = sizes, maximal, minimal, expected, error, weight / weight.sum()
    return GrowthCurve(*map(frozen, arrays))
