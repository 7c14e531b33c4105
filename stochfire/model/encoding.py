"""Turning a network and its probabilities into the arrays that kernels read."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from stochfire.model.intrinsics import LANES
from stochfire.model.worlds import TABLE_BITS, Graph
from stochfire.networks.network import Network, frozen

_CERTAIN_HAZARD = 40.0  # 1 - exp(-40) is 1 in floating point.
_LEAST_HAZARD = 1e-300
_RISK_TABLE_SIZE = 256


def hazard_of(p: float | NDArray[np.float64]) -> NDArray[np.float64]:
    """-log(1 - p), which adds up over independent contacts."""
    with np.errstate(divide="ignore"):
        return np.atleast_1d(-np.log1p(-np.asarray(p, dtype=np.float64)))


def encode_graph(network: Network, p: float | NDArray[np.float64], recovery: float) -> Graph:
    """The arcs of `network` with p > 0, for one p or one for each arc."""
    size, indptr, heads = network.num_nodes, network.indptr, network.indices
    chances = np.atleast_1d(p)
    if not chances.all():
        kept = np.broadcast_to(chances > 0, heads.shape)
        indptr = np.concatenate([[0], np.cumsum(kept)])[indptr].astype(np.int32)
        heads, chances = heads[kept], chances[chances > 0]
    per_arc = bool(len(chances)) and chances.min() != chances.max()
    if not per_arc:
        chances = chances[:1] if len(chances) else np.ones(1)

    in_indptr, in_tails = indptr, heads
    if network.directed:
        tails = np.repeat(np.arange(size, dtype=np.int32), np.diff(indptr))
        in_tails = tails[np.argsort(heads, kind="stable")]
        in_degrees = np.bincount(heads, minlength=size)
        in_indptr = np.concatenate([[0], np.cumsum(in_degrees)]).astype(np.int32)

    hazards = np.clip(hazard_of(chances), _LEAST_HAZARD, _CERTAIN_HAZARD)
    unit = float(np.bincount(heads, hazards).max() / 2**52 if per_arc else hazards[0])
    pressure = np.maximum(np.rint(hazards / unit), 1).astype(np.int64)
    return Graph(
        indptr=frozen(indptr.view(np.uint32)),
        heads=frozen(heads.view(np.uint32)),
        in_indptr=frozen(in_indptr.view(np.uint32)),
        in_tails=frozen(in_tails.view(np.uint32)),
        per_arc=-1 if per_arc else 0,
        limit=frozen(np.pad(_limit(chances), (0, LANES), mode="edge")),
        scale=frozen(-1 / hazards),
        delay_table=frozen(_delay_table(None if per_arc else float(hazards[0]))),
        pressure=frozen(pressure),
        pressure_unit=unit,
        risk_table=frozen(-np.expm1(-unit * np.arange(_RISK_TABLE_SIZE))),
        recovery=recovery,
        recovery_limit=int(_limit(np.array([recovery]))[0]),
        recovery_scale=-1 / max(float(hazard_of(recovery)[0]), _LEAST_HAZARD),
    )


def arc_probabilities(graph: Graph) -> NDArray[np.float64]:
    """The p of each arc of `graph`."""
    return np.broadcast_to(-np.expm1(1 / graph.scale), graph.heads.shape).copy()


def _limit(chances: NDArray[np.float64]) -> NDArray[np.uint32]:
    """The largest 32-bit draw that counts as a success."""
    return np.asarray(np.maximum(np.rint(chances * 2**32) - 1, 0), dtype=np.uint32)


def _delay_table(hazard: float | None) -> NDArray[np.uint8]:
    """A delay for each range of draws that lies, with a margin, within one step of the inverse."""
    size = 1 << TABLE_BITS
    if hazard is None:
        return np.zeros(size, np.uint8)
    ends = np.arange(size) / size + np.array([[-1e-8], [1 / size + 1e-8]])
    first, last = 1 + np.floor(np.minimum(hazard_of(ends.clip(0, 1)), 256 * hazard) / hazard)
    return np.where((first == last) & (last < 256), last, 0).astype(np.uint8)
