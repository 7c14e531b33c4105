"""Frames of a state, as pixels or as text. Neither needs a display."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from stochfire._text import plain
from stochfire.envs.layout import grid_cells, layout, spacing
from stochfire.errors import unknown_name
from stochfire.model.state import State
from stochfire.networks.network import Network

RENDER_MODES = ["rgb_array", "ansi"]

NODE_KINDS = ("healthy", "infectious", "recovered", "vaccinated", "frontier")
NODE_COLOURS = ("#c4c9cf", "#d55e00", "#4d4d4d", "#0072b2", "#f0c541")
"""By kind. They differ in lightness too, for readers who do not tell the hues apart."""
_LETTERS = ".XrVo"
_FRONTIER = 4

_SIDE, _CAPTION, _MARGIN = 480, 48, 16
_OVERSAMPLE = 2
_MOST_EDGES_DRAWN = 30_000
_MOST_NODES_DRAWN = 100_000
_MOST_LABELS_LISTED = 20
_WIDEST_TEXT_GRID = 100


def check_render_mode(mode: str | None) -> str | None:
    """`mode`, if it is one that the environments offer."""
    if mode is not None and mode not in RENDER_MODES:
        raise unknown_name("render_mode", mode, RENDER_MODES)
    return mode


def render(state: State, mode: str | None) -> Any:
    """What an environment's `render` returns."""
    if mode is None:
        gym.logger.warn("Nothing is rendered without a mode. Pass render_mode to gym.make.")
        return None
    return draw_frame(state) if mode == "rgb_array" else write_frame(state)


def node_kinds(state: State) -> NDArray[np.int8]:
    """Each node's place in `NODE_KINDS`."""
    kinds = state.status.copy()
    kinds[state.frontier_indices] = _FRONTIER
    return kinds


def drawn_edges(network: Network) -> NDArray[np.int32]:
    """Each edge's pair of indices; none where so many would only make a blot."""
    if network.num_edges > _MOST_EDGES_DRAWN:
        return np.empty((0, 2), np.int32)
    pairs = np.stack([network._arc_tails(), network.indices], axis=1)
    return pairs if network.directed else pairs[pairs[:, 0] < pairs[:, 1]]


def draw_frame(state: State) -> NDArray[np.uint8]:
    """The network with its nodes coloured by kind, over a caption and a key."""
    from PIL import Image, ImageDraw, ImageFont

    network, kinds, zoom = state.network, node_kinds(state), _OVERSAMPLE
    image = Image.new("RGB", (_SIDE * zoom, (_SIDE + _CAPTION) * zoom), "white")
    pen = ImageDraw.Draw(image)
    points = (_MARGIN + layout(network) * (_SIDE - 2 * _MARGIN)) * zoom
    for line in points[drawn_edges(network)].reshape(-1, 4).tolist():
        pen.line(line, "#e1e4e8", zoom)

    radius = zoom * min(9.0, max(1.2, 0.45 * spacing(layout(network)) * _SIDE))
    for kind in (state.HEALTHY, _FRONTIER, state.RECOVERED, state.INFECTIOUS, state.VACCINATED):
        stride = 1 + np.count_nonzero(kinds == kind) // _MOST_NODES_DRAWN
        for x, y in points[kinds == kind][::stride].tolist():
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), NODE_COLOURS[kind])

    font = ImageFont.load_default(13 * zoom)
    left, top = _MARGIN * zoom, (_SIDE + 24) * zoom
    pen.text((left, (_SIDE + 2) * zoom), _caption(state), "#222222", font)
    for name, colour in zip(NODE_KINDS, NODE_COLOURS, strict=True):
        pen.ellipse((left, top + 3 * zoom, left + 10 * zoom, top + 13 * zoom), colour)
        pen.text((left + 14 * zoom, top), name, "#222222", font)
        left += 30 * zoom + int(pen.textlength(name, font))
    return np.array(image.reduce(zoom))


def write_frame(state: State) -> str:
    """A plane grid as a map; any other network as lists of labels."""
    kinds, cells, lines = node_kinds(state), grid_cells(state.network), [_caption(state)]
    if cells is not None and cells.max() < _WIDEST_TEXT_GRID:
        letters = np.full(cells.max(axis=0) + 1, " ")
        letters[cells[:, 0], cells[:, 1]] = np.array(list(_LETTERS))[kinds]
        lines += [" ".join(row) for row in letters]
        lines.append("  ".join(map(" ".join, zip(_LETTERS, NODE_KINDS, strict=True))))
    else:
        for kind, name in list(enumerate(NODE_KINDS))[1:]:
            nodes = np.flatnonzero(kinds == kind)
            listed = _list_labels(state.network.labels_at(nodes[:_MOST_LABELS_LISTED]), len(nodes))
            lines.append(f"{name} ({len(nodes):,}): {listed}".rstrip())
    return "\n".join(lines) + "\n"


def _caption(state: State) -> str:
    return f"Round {state.round:,}: {state.ever_infected:,} infected, {state.doses:,} doses given"


def _list_labels(labels: Sequence[object], total: int) -> str:
    return ", ".join(map(plain, labels)) + (", ..." if total > len(labels) else "")
