"""The look that all plots share, and figures that need no display.

Nothing here touches pyplot or Matplotlib's global settings.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from stochfire._files import PathLike, atomic_write, check_writable
from stochfire.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#707070"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
BAND_OPACITY = 0.18

IMAGE_SUFFIXES = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 120


def new_figure(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (6.4, 4.0)
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row. `size` is one panel's, in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in panels:
        ax.set_prop_cycle(color=PALETTE)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#E6E6E6", linewidth=0.8)
        ax.set_axisbelow(True)
    return figure, panels


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or else those of a new figure."""
    return new_figure()[1][0] if ax is None else ax


def literal(text: object) -> str:
    """A user's text, such that Matplotlib reads no formula in it."""
    printable = "".join(each if each.isprintable() else " " for each in str(text))
    return printable.replace("$", r"\$")


def check_image_path(path: PathLike) -> str:
    """The image format that `path` names. Call it before long work, to fail early."""
    suffix = Path(path).suffix.lower()
    if suffix not in IMAGE_SUFFIXES:
        raise InputError(
            f"Cannot tell the image format of {path}. End it in one of {', '.join(IMAGE_SUFFIXES)}."
        )
    check_writable(path)
    return suffix[1:]


def save_figure(drawn: Figure | Axes, path: PathLike) -> None:
    """Write a figure, or the one that holds these axes. A failure leaves nothing half written."""
    image_format = check_image_path(path)
    figure = drawn.figure.figure
    with atomic_write(path) as file:
        figure.savefig(file, format=image_format, dpi=_DOTS_PER_INCH)
