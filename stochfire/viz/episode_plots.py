"""Pictures of single episodes."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stochfire._files import PathLike, atomic_write, check_writable
from stochfire.envs.layout import layout, spacing
from stochfire.envs.rendering import NODE_COLOURS, NODE_KINDS, draw_frame, drawn_edges, node_kinds
from stochfire.errors import InputError, check_count, check_seed
from stochfire.model.episode import streams_of
from stochfire.model.policy import replay
from stochfire.model.scenario import Scenario, check_scenario
from stochfire.model.state import State
from stochfire.policies.registry import PolicyLike, make_policy
from stochfire.viz import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FRAME_MILLISECONDS, _LAST_FRAME_MILLISECONDS = 300, 2000


def plot_state(state: State, ax: Axes | None = None) -> Axes:
    """The network, with each node coloured by its status, on `ax` or on a new figure."""
    from matplotlib.collections import LineCollection

    ax, points, kinds = style.axes_or_new(ax), layout(state.network), node_kinds(state)
    lines = list(points[drawn_edges(state.network)])
    ax.add_collection(LineCollection(lines, colors="#d9dde1", linewidths=0.6, zorder=0))
    area = np.clip(200 * spacing(points), 1.5, 11) ** 2
    for kind, (name, colour) in enumerate(zip(NODE_KINDS, NODE_COLOURS, strict=True)):
        if (kinds == kind).any():
            x, y = points[kinds == kind].T
            ax.scatter(x, y, s=area, c=colour, linewidths=0, label=name)
    ax.set(xlim=(-0.05, 1.05), ylim=(1.05, -0.05), aspect="equal")
    ax.set_axis_off()
    scale = 7 / np.sqrt(area)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, markerscale=scale)
    return ax


def save_gif(
    scenario: Scenario,
    policy: PolicyLike,
    path: PathLike,
    *,
    seed: int = 0,
    episode: int = 0,
    rounds: int = 200,
) -> None:
    """Animate one episode of `evaluate` with this seed: a frame a round, for at most `rounds`."""
    from PIL import Image

    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"Cannot save an animation as {path}. End the name in .gif.")
    check_writable(path)
    streams, number = streams_of(check_seed(seed)), check_count("episode", episode)
    states = replay(check_scenario(scenario), make_policy(policy), streams, number)
    shown = itertools.islice(states, check_count("rounds", rounds) + 1)
    first, *rest = (Image.fromarray(draw_frame(state)) for state in shown)
    durations = [_FRAME_MILLISECONDS] * len(rest) + [_LAST_FRAME_MILLISECONDS]
    with atomic_write(path) as file:
        timing = durations if rest else durations[0]
        first.save(file, "GIF", save_all=True, append_images=rest, duration=timing, loop=0)
