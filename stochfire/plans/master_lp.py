"""The small LP at the centre of the decomposition: the planes and columns found so far."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stochfire.plans.sample_lp import Planes, SampleLP
from stochfire.plans.whole_lp import add_rows, new_solver

_IDLE_ROUNDS = 5


class Master:
    """Variables: one for each batch's sum of y, then the columns. Rows: budgets, then planes."""

    def __init__(self, lp: SampleLP) -> None:
        self.lp, self.solver, self.batches = lp, new_solver(), len(lp.batches)
        self.work = 0.0
        self.cells = np.empty(0, np.intp)
        self.slopes: list[NDArray[Any]] = []
        self.heights = np.empty(0)
        self.batch, self.idle = np.empty((2, 0), np.int64)
        self.solver.setOptionValue("presolve", "off")
        zeros = np.zeros(self.batches)
        self.solver.addVars(self.batches, zeros, zeros + highspy.kHighsInf)
        self.solver.changeColsCost(self.batches, np.arange(self.batches), zeros + 1)
        add_rows(self.solver, -highspy.kHighsInf, lp.problem.doses, np.zeros((lp.stages, 1)))

    def add_planes(self, planes: Planes) -> None:
        """Add a row for each batch."""
        scale = 1 / self.lp.samples
        rows = np.hstack([np.eye(self.batches), planes.slopes[:, self.cells] * scale])
        add_rows(self.solver, planes.heights * scale, highspy.kHighsInf, rows)
        self.slopes += [slopes.copy() for slopes in planes.slopes]
        self.heights = np.append(self.heights, planes.heights)
        self.batch = np.append(self.batch, np.arange(self.batches))
        self.idle = np.append(self.idle, np.zeros(self.batches, np.int64))

    def add_columns(self, cells: NDArray[np.intp]) -> int:
        """Add those that are new, and count them."""
        cells = cells[~np.isin(cells, self.cells)]
        if len(cells):
            budgets = cells // self.lp.shape[1] == np.arange(self.lp.stages)[:, None]
            planes = [slopes[cells] / self.lp.samples for slopes in self.slopes]
            block, zeros = sparse.csc_array(np.vstack([budgets, *planes])), np.zeros(len(cells))
            entries = block.nnz, block.indptr[:-1], block.indices, block.data
            self.solver.addCols(len(cells), zeros, zeros, zeros + 1, *entries)
            self.cells = np.append(self.cells, cells)
        return len(cells)

    def solve(self) -> tuple[NDArray[np.float64], float, NDArray[np.float64]]:
        """The master's point and value, and the weight that its duals give each plane."""
        solver, lp = self.solver, self.lp
        lp.problem.clock.check()
        solver.setOptionValue("time_limit", solver.getRunTime() + lp.problem.clock.remaining())
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            lp.problem.clock.check()
            solver.clearSolver()  # A worn basis can fail where a fresh start does not.
            solver.run()
        solution, info = solver.getSolution(), solver.getInfo()
        entries = len(self.cells) * len(self.slopes)
        self.work += 5e5 + entries * (100 + 5 * info.simplex_iteration_count)
        x = np.zeros(lp.no_cell)
        x[self.cells] = np.clip(solution.col_value[self.batches :], 0, 1)
        x = x.reshape(lp.shape)
        x *= np.minimum(1, lp.problem.doses / np.maximum(x.sum(axis=1), 1e-9))[:, None]
        weights = np.maximum(solution.row_dual[lp.stages :], 0)
        weights /= np.maximum(np.bincount(self.batch, weights), 1)[self.batch]
        return x, info.objective_function_value + lp.past_cases, weights

    def mix(self, weights: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        """The height and slopes of a weighted sum of the planes, which is a plane below the LP."""
        slopes, used = np.zeros(self.lp.no_cell), np.flatnonzero(weights)
        for row in used:
            slopes += weights[row] * self.slopes[row]
        self.work += 2.0 * len(used) * len(slopes)
        return float(weights @ self.heights), slopes

    def drop_idle(self, weights: NDArray[np.float64]) -> None:
        """Forget the planes that have long had no weight."""
        self.idle = np.where(weights > 0, 0, self.idle + 1)
        stale = np.flatnonzero(self.idle > _IDLE_ROUNDS)
        self.solver.deleteRows(len(stale), stale + self.lp.stages)
        kept = np.flatnonzero(self.idle <= _IDLE_ROUNDS)
        self.slopes = [self.slopes[row] for row in kept]
        self.heights, self.batch, self.idle = self.heights[kept], self.batch[kept], self.idle[kept]
