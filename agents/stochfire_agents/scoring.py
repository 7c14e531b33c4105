"""The networks' scores in NumPy. For one state this is several times faster than torch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochfire_agents import view

Weights = Mapping[str, NDArray[np.float32]]

SCORE_GAIN = 4.0
"""Lets small weights make a decided policy, which shortens training."""
_ZERO = np.zeros((), np.float32)


class Shape(NamedTuple):
    """What must be known to build an agent's network."""

    agent: str
    slots: int
    width: int
    layers: int

    @property
    def message(self) -> int:
        """The numbers sent along an arc."""
        return -(-self.width // 4)


def score_view(shape: Shape, weights: Weights, views: view.Views) -> NDArray[np.float32]:
    """A score for each filled slot of the first view."""
    filled = np.count_nonzero(views.candidates[0] >= 0)
    if shape.agent == "mlp":
        return _score_flat(shape, weights, views)[:filled]
    nodes, arcs = views.nodes[0, :filled], views.arcs[0]
    if not filled:
        return np.empty(0, np.float32)
    arcs = arcs[: np.count_nonzero(arcs[:, view.WEIGHT])]
    target, source, kind = arcs[:, : view.WEIGHT].astype(np.intp).T
    messages = np.zeros((filled * view.ARC_KINDS, filled), np.float32)
    messages[target * view.ARC_KINDS + kind, source] = arcs[:, view.WEIGHT]

    # On arrays this small the cost is in the calls, and `dot` has less of it than `@`.
    context = weights["context.weight"].dot(views.context[0]) + weights["context.bias"]
    hidden = np.maximum(nodes.dot(weights["embed.weight"].T) + context, _ZERO)
    mean = nodes[:, 0] / np.float32(filled)
    for layer in range(shape.layers):
        change = hidden.dot(weights[f"own.{layer}.weight"].T)
        said = hidden.dot(weights[f"said.{layer}.weight"].T)
        change += messages.dot(said).reshape(filled, -1).dot(weights[f"heard.{layer}.weight"].T)
        pooled = weights[f"pooled.{layer}.weight"].dot(mean.dot(hidden))
        change += pooled + weights[f"pooled.{layer}.bias"]
        hidden += np.maximum(change, _ZERO)
    scores = hidden.dot(weights["score.weight"][0]) + nodes.dot(weights["direct.weight"][0])
    return np.asarray(SCORE_GAIN * scores)


def _score_flat(shape: Shape, weights: Weights, views: view.Views) -> NDArray[np.float32]:
    hidden = np.concatenate([views.nodes[0].ravel(), views.context[0]])
    for layer in range(shape.layers):
        hidden = np.tanh(
            weights[f"hidden.{layer}.weight"] @ hidden + weights[f"hidden.{layer}.bias"]
        )
    return np.asarray(SCORE_GAIN * (weights["score.weight"] @ hidden + weights["score.bias"]))


def needed_weights(shape: Shape) -> dict[str, tuple[int, ...]]:
    """The name and size of each array that `score_view` reads."""
    width = shape.width
    needed: dict[str, tuple[int, ...]] = {}
    if shape.agent == "mlp":
        inputs = shape.slots * view.NODE_FEATURES + view.CONTEXT_FEATURES
        for layer in range(shape.layers):
            needed |= {f"hidden.{layer}.weight": (width, inputs), f"hidden.{layer}.bias": (width,)}
            inputs = width
        return needed | {"score.weight": (shape.slots, inputs), "score.bias": (shape.slots,)}
    for layer in range(shape.layers):
        needed |= {
            f"own.{layer}.weight": (width, width),
            f"heard.{layer}.weight": (width, view.ARC_KINDS * shape.message),
            f"said.{layer}.weight": (shape.message, width),
            f"pooled.{layer}.weight": (width, width),
            f"pooled.{layer}.bias": (width,),
        }
    return needed | {
        "embed.weight": (width, view.NODE_FEATURES),
        "context.weight": (width, view.CONTEXT_FEATURES),
        "context.bias": (width,),
        "score.weight": (1, width),
        "direct.weight": (1, view.NODE_FEATURES),
    }
