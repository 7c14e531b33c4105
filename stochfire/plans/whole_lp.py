"""The sample LP as the paper prints it, handed to HiGHS whole. For small cases, and as a check."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from stochfire.plans.problem import OutOfTime, check_memory
from stochfire.plans.sample_lp import SampleLP, Solution

_BYTES_PER_ROW = 1500


def new_solver() -> Any:
    """A HiGHS that prints nothing."""
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    return solver


def add_rows(solver: Any, lower: Any, upper: Any, matrix: Any) -> None:
    """Add the constraints `lower <= matrix @ variables <= upper`."""
    rows = sparse.csr_array(matrix)
    count = rows.shape[0]
    limits = (np.full(count, limit, np.float64) for limit in (lower, upper))
    solver.addRows(count, *limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)


def check_whole_size(places: float) -> None:
    """Refuse an LP with this many variables y if it would not fit."""
    cure = "Leave out solver='whole', to solve it by decomposition."
    check_memory("The whole LP", 3 * _BYTES_PER_ROW * places, cure)


def solve_whole(lp: SampleLP) -> Solution:
    """The optimum. Nodes that a sample does not reach have y = 0 there, and are left out."""
    check_whole_size((lp.places + lp.arcs) / 2)
    (stages, columns), infinity = lp.shape, highspy.kHighsInf
    cells, tails, heads, offset = [], [], [], 0
    for batch in lp.batches:
        roots = np.repeat(batch.roots[:-1], np.diff(batch.roots))
        tail = np.repeat(np.arange(len(batch.cell)), np.diff(batch.indptr))
        proper = batch.heads > 0
        tails.append(offset + np.where(tail == roots[tail], -offset - 1, tail)[proper])
        heads.append(offset + (roots[tail] + batch.heads)[proper])
        cells.append(batch.cell)
        offset += len(batch.cell)
    tail, head = np.concatenate(tails), np.concatenate(heads)

    # Row i of `x_at` sums the doses that are in time at place i. Roots have a y that stays 0.
    in_time = sparse.kron(np.tri(stages), sparse.eye_array(columns))
    in_time = sparse.vstack([in_time, sparse.csr_array((1, lp.no_cell))], format="csr")
    x_at = in_time[np.concatenate(cells)]
    y_at = sparse.eye_array(lp.places, format="csr")
    sources, inner = head[tail < 0], tail >= 0
    tail, head = tail[inner], head[inner]

    solver = new_solver()
    variables = lp.no_cell + lp.places
    solver.addVars(variables, np.zeros(variables), np.ones(variables))
    solver.changeColsCost(lp.places, np.arange(lp.no_cell, variables), np.ones(lp.places))
    add_rows(solver, -infinity, 1, sparse.hstack([x_at, y_at]))
    add_rows(solver, 0, infinity, sparse.hstack([x_at[head], y_at[head] - y_at[tail]]))
    add_rows(solver, 1, 1, sparse.hstack([x_at[sources], y_at[sources]]))
    by_stage = sparse.kron(sparse.eye_array(stages), np.ones((1, columns)))
    add_rows(solver, -infinity, lp.problem.doses, by_stage)

    solver.setOptionValue("time_limit", lp.problem.clock.remaining())
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        lp.problem.clock.hit = True
        raise OutOfTime
    x = np.array(solver.getSolution().col_value[: lp.no_cell]).clip(0, 1).reshape(lp.shape)
    info = solver.getInfo()
    value = info.objective_function_value / lp.samples + lp.past_cases
    return Solution(x, value, value, info.simplex_iteration_count)
