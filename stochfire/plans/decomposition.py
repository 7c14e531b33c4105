"""Solving the sample LP from planes below it, without ever building it.

Any mixture of such planes is one too, and its least value over all columns bounds the optimum.
First, multiplicative steps move the doses towards the steepest nodes: that is cheap, and finds
the few columns that matter. Then a master LP in HiGHS over those columns mixes the planes in the
best way, and its duals price the other columns.
"""

from __future__ import annotations

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from stochfire.plans.master_lp import Master
from stochfire.plans.problem import MOST_BYTES, OutOfTime
from stochfire.plans.sample_lp import Planes, SampleLP, Solution

_STEP = 0.2
_SUPPORT = 0.01
_TOLERANCE = 1e-9


class _Progress:
    """The best point and the best bound so far, and when to stop."""

    def __init__(self, lp: SampleLP, gap: float, work: float) -> None:
        self.lp, self.gap, self.work_left = lp, gap, work
        self.x, self.value, self.bound = np.zeros(lp.shape), math.inf, float(lp.past_cases)
        self.iterations = 0

    def visit(self, x: NDArray[np.float64]) -> Planes:
        planes = self.lp.planes(x)
        self.iterations += 1
        self.work_left -= self.lp.cost
        if planes.value < self.value:
            self.x, self.value = x, planes.value
        return planes

    @property
    def done(self) -> bool:
        return self.work_left <= 0 or self.value * (1 - self.gap) <= self.bound + _TOLERANCE


def solve_by_decomposition(lp: SampleLP, gap: float, work: float = math.inf) -> Solution:
    """The best point found before the gap closes, or the work or the time runs out."""
    progress = _Progress(lp, gap, work)
    x = _scale_to_doses(lp, np.tile(lp.vulnerability[lp.nodes] ** 2, (lp.stages, 1)))
    planes = progress.visit(x)
    with contextlib.suppress(OutOfTime):
        mixed = _multiply(progress, x, planes)
        if not progress.done:
            _cut(progress, mixed)
    bound = min(progress.bound, progress.value)
    return Solution(progress.x, progress.value, bound, progress.iterations)


def _scale_to_doses(lp: SampleLP, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Positive weights, each stage's scaled and cut at 1 so that they add up to its doses."""
    x = np.ones(lp.shape)
    for stage, doses in enumerate(lp.problem.doses):
        row, full, scale = weights[stage], np.zeros(lp.shape[1], bool), 0.0
        while doses < len(row) and not full.all():
            scale = max(scale, (doses - full.sum()) / row[~full].sum())
            filled = row * scale >= 1
            if filled.sum() == full.sum():
                x[stage] = np.minimum(row * scale, 1)
                break
            full = filled
    return x


def _multiply(progress: _Progress, x: NDArray[np.float64], planes: Planes) -> Planes:
    """Step until the master would be small for the effort spent. Gives the planes' running mean."""
    lp = progress.lp
    heights, slopes = planes.heights.astype(np.float64), planes.slopes.astype(np.float64)
    floor = 1e-4 / max(lp.shape[1], 1)
    while True:
        progress.bound = max(progress.bound, lp.least_on(heights.sum(), slopes.sum(axis=0)))
        steps = progress.iterations
        if progress.done or steps > max(10, np.count_nonzero(x > _SUPPORT) / 2):
            return Planes(progress.value, heights, slopes)
        # At the optimum, every column that is neither empty nor full has the same slope.
        slope = planes.slopes.sum(axis=0, dtype=np.float64).reshape(lp.shape)
        free = np.where(x < 1, x, 0) + floor
        price = np.average(slope, axis=1, weights=free)[:, None] + _TOLERANCE
        change = 1.5 / steps**0.4 * np.minimum(slope / price - 1, 1)
        x = _scale_to_doses(lp, np.maximum(x * np.exp(change), floor * x.sum() + floor))
        planes = progress.visit(x)
        share = 4 / (steps + 4)
        for mean, latest in zip((heights, *slopes), (planes.heights, *planes.slopes), strict=True):
            mean += share * (latest - mean)


def _cut(progress: _Progress, mixed: Planes) -> None:
    """Cutting planes, taken between the master's point and the best, so that they do not swing."""
    lp, step = progress.lp, _STEP
    master = Master(lp)
    master.add_planes(mixed)
    master.add_columns(np.flatnonzero(progress.x > _SUPPORT))
    master.add_columns(lp.steepest(mixed.slopes.sum(axis=0)))
    while 4.0 * len(master.slopes) * lp.no_cell < MOST_BYTES:
        spent = master.work
        x, promised, weights = master.solve()
        height, slopes = master.mix(weights)
        progress.work_left -= master.work - spent
        proven = lp.least_on(height, slopes)
        if proven > progress.bound + _TOLERANCE:  # Forgetting only on progress cannot cycle.
            master.drop_idle(weights)
            progress.bound = proven
        if progress.done:
            return
        added = master.add_columns(lp.steepest(slopes))
        planes = progress.visit(progress.x + step * (x - progress.x))
        master.add_planes(planes)
        used = np.flatnonzero(x)
        at_x = planes.heights.sum() - planes.slopes[:, used].sum(axis=0) @ x.ravel()[used]
        cuts_off = at_x / lp.samples + lp.past_cases > promised + 1e-7 * (1 + promised)
        if step == 1 and not (cuts_off or added):
            return
        step = _STEP if cuts_off else min(1.0, 2 * step)
