"""The leading eigenvector of a contact matrix."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import lobpcg

_DENSE_UP_TO = 100
_MOST_STEPS = 300


def symmetric(matrix: Any, directed: bool) -> Any:
    """The matrix, averaged over both directions: a directed one may have no leading vector."""
    return ((matrix + matrix.T) / 2).tocsr() if directed else matrix


def leading_pair(
    matrix: Any,
    kept: NDArray[np.bool_] | None = None,
    guess: NDArray[np.float64] | None = None,
    tolerance: float = 1e-6,
) -> tuple[float, NDArray[np.float64]]:
    """The largest eigenvalue and its unit vector, of a symmetric matrix's `kept` nodes."""
    size = matrix.shape[0]
    mask = np.ones((size, 1)) if kept is None else kept[:, None].astype(np.float64)
    if size <= _DENSE_UP_TO:
        values, vectors = np.linalg.eigh(matrix.toarray() * mask * mask.T)
        return float(values[-1]), np.abs(vectors[:, -1]).round(12)

    # The even part reaches components that the guess has left behind.
    start = mask * (0.1 / size**0.5 + (0 if guess is None else guess[:, None]))
    scale = float(np.linalg.norm(mask * (matrix @ start)))
    if not scale:
        return 0.0, np.zeros(size)
    scale /= float(np.linalg.norm(start))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A vector that is short of the tolerance still ranks.
        values, vectors = lobpcg(
            lambda block: mask * (matrix @ block), start, tol=tolerance * scale, maxiter=_MOST_STEPS
        )
    return float(values[0]), np.abs(vectors[:, 0]).round(12)
