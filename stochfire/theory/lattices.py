"""The endless d-dimensional grid. The containment paper, Theorem 5.3 and Lemma 5.1."""

from __future__ import annotations

import bisect
import functools
import math
from dataclasses import dataclass

from stochfire.errors import check_count
from stochfire.theory.assumptions import MOST, check_number, check_p, check_threshold
from stochfire.theory.recurrence import Recurrence, dose_effect, least_float

_STEPPED_ROUNDS = 2000
"""Past this many rounds of the piecewise bound, one chord stands in for the remaining pieces."""
_LEVEL_FROM = 1e200
"""From this size on the bound stays level, so that no shell's size overflows."""


@dataclass(frozen=True)
class Grid:
    """An outbreak on a grid. See `grid`."""

    dimensions: int
    p: float
    sources: int

    @property
    def recurrence(self) -> Recurrence:
        """The upper bound's model: z connected nodes have at most 2(d − 1)·z + 2 edges out."""
        return Recurrence(2 * self.p * (self.dimensions - 1), 2 * self.p, self.p, self.sources)

    def upper_budget(self, threshold: float = math.inf) -> float:
        """A mean-field budget above which the expected infected stay within `threshold`."""
        return self.recurrence.least_budget(threshold)

    def lower_budget(self, threshold: float = math.inf) -> float:
        """A mean-field budget below which they do not, from `least_growth`.

        The lemma speaks of finite intervals, so with no threshold the bound is 0.
        """
        limit = check_threshold(threshold, self.sources)
        if limit == math.inf:
            return 0.0
        instant = self._least_growth(self.sources) / self._dose_effect
        return least_float(lambda budget: self._lower_end(budget, limit) < math.inf, instant)

    def shell_size(self, radius: int) -> int:
        """ν(r): the number of nodes at this distance from a node. As in the lemma, ν(0) is 0."""
        radius = check_count("radius", radius)
        return _ball(self.dimensions, radius) - _ball(self.dimensions, max(radius - 1, 0))

    def least_growth(self, infected: float) -> float:
        """A concave, piecewise linear lower bound on the growth rate of this many nodes.

        No set has fewer neighbours than a ball of its size, and a ball's are its next shell.
        Between the sizes of two balls the bound is a straight line.
        """
        return self._least_growth(check_number("infected", infected, least=1))

    @property
    def _dose_effect(self) -> float:
        return dose_effect(self.p, 2 * self.dimensions)

    def _least_growth(self, infected: float) -> float:
        infected = min(infected, _LEVEL_FROM)
        size, _, shell, slope = _piece(self.dimensions, _radius(self.dimensions, infected))
        return self.p * (shell + slope * (infected - size))

    def _lower_end(self, budget: float, threshold: float) -> float:
        """The round in which the lower recurrence stops, or infinity if it passes `threshold`."""
        infected, dosed = float(self.sources), self._dose_effect * budget
        radius = _radius(self.dimensions, infected)
        size, end, shell, slope = _piece(self.dimensions, radius)
        for rounds in range(_STEPPED_ROUNDS):
            while infected >= end:
                radius += 1
                size, end, shell, slope = _piece(self.dimensions, radius)
            rise = self.p * (shell + slope * (infected - size)) - dosed * (rounds + 1)
            if rise <= 0:
                return rounds
            if rise > threshold - infected:
                return math.inf
            infected += rise
            if infected > MOST:
                break
        rounds += 1
        growth, room = self._least_growth(infected), threshold - infected
        slope = max(self._least_growth(threshold) - growth, 0) / room if room else 0.0
        intercept = growth - slope * infected - dosed * rounds
        rest = Recurrence(slope, intercept, self._dose_effect, infected)
        within = rest.final_infected(budget) <= threshold
        return rounds + rest.rounds(budget) if within else math.inf


def _ball(dimensions: int, radius: int) -> int:
    """The number of nodes within `radius` of a node, by how many coordinates are not zero."""
    return sum(
        2**axes * math.comb(dimensions, axes) * math.comb(radius, axes)
        for axes in range(min(dimensions, radius) + 1)
    )


@functools.lru_cache(maxsize=64)
def _radius(dimensions: int, size: float) -> int:
    """The radius of the largest ball of at most `size` nodes, up to a radius of `MOST`."""
    beyond = 1
    while beyond < MOST and _ball(dimensions, beyond) <= size:
        beyond *= 2
    return bisect.bisect_right(range(beyond), size, key=functools.partial(_ball, dimensions)) - 1


@functools.lru_cache(maxsize=2 * _STEPPED_ROUNDS)
def _piece(dimensions: int, radius: int) -> tuple[float, float, float, float]:
    """The sizes of this ball and the next, this one's neighbours, and the piece's slope."""
    size, second, third = (_ball(dimensions, radius + step) for step in range(3))
    shell = second - size
    return size, second, shell, (third - second - shell) / shell if radius < MOST else 0.0


def grid(dimensions: int, p: float, sources: int = 1) -> Grid:
    """Containment on the endless grid.

    Args:
        dimensions: The paper's d. Each node has 2d neighbours.
        p: The chance of transmission per edge and round.
        sources: The number infected at the start. The upper bound needs them to be connected.

    >>> plane = grid(dimensions=2, p=1)
    >>> round(plane.lower_budget(100), 2), round(plane.upper_budget(100), 2)
    (1.49, 2.67)
    """
    return Grid(
        check_count("dimensions", dimensions, least=1, most=100),
        check_p(p),
        check_count("sources", sources, least=1, most=MOST),
    )
