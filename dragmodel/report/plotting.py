"""The look of every plot, and saving one. Nothing here touches pyplot or matplotlib's global settings."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dragmodel.textio import plain_text, write_atomically
from dragmodel.units import as_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
"""Okabe and Ito's palette, which survives colour blindness."""
_LINE_STYLES = ("-", "--", ":")
_FORMATS = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 120


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (8.0, 4.5), **subplots: Any
) -> tuple[Figure, list[Any]]:
    """A figure of `size` inches and its axes, row by row. Other keywords go to `Figure.subplots`."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, dpi=_DOTS_PER_INCH, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for axes in panels:
        axes.set_prop_cycle(color=COLOURS * len(_LINE_STYLES), linestyle=[s for s in _LINE_STYLES for _ in COLOURS])
        axes.grid(color="#dddddd", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
    return figure, panels


def label_dates(axes: Any) -> None:
    """Short tick labels for an x axis of UTC `datetime64` values."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def literal(text: str) -> str:
    """Text from outside, made safe for a title or a label, where dollar signs would start a formula."""
    return plain_text(text).replace("$", r"\$")


def image_format(path: str | os.PathLike[str]) -> str:
    """The format that the file's name asks for. Call it early, to refuse a bad name before a long run."""
    return as_choice(Path(path).suffix, _FORMATS, f"the ending of {os.fspath(path)!r}")[1:]


def image_bytes(figure: Figure, kind: str = "png") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH)
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """As PNG, SVG or PDF, by the file's name. A failure leaves any earlier file as it was."""
    write_atomically(path, image_bytes(figure, image_format(path)))
