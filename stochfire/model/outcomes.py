"""The table that playing fills in: a row for each episode."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from stochfire._jit import lean_kernel
from stochfire.model.board import Board

INFECTED, DOSES, WASTED, ROUNDS, DECISIONS, NANOSECONDS = range(6)


def new_outcomes(episodes: int) -> NDArray[np.int64]:
    """A table of zeros."""
    return np.zeros((episodes, NANOSECONDS + 1), np.int64)


@lean_kernel
def record(board: Board, outcome: NDArray[np.int64]) -> None:
    """Copy a finished episode's totals into its row."""
    tally = board.tally[0]
    outcome[INFECTED], outcome[ROUNDS] = tally.infected, tally.round
    outcome[DOSES], outcome[WASTED] = tally.doses, tally.wasted
