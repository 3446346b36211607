"""Matplotlib figures as parts of the page, of bounded size whatever the data."""

import base64
import io
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike, NDArray

from silf2.report.markup import Html, number, printable, shortened, tag

WIDTH = 10.0  # inches
MAX_LINES = 12
MAX_POINTS = 1200  # of a line, which is more than it has pixels across

_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]  # Okabe and Ito
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    # Text stays text, so the browser finds a font for names in any script.
    "svg.fonttype": "none",
    "text.parse_math": False,  # a name may hold dollar signs
    "svg.hashsalt": "silf2",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "figure.constrained_layout.use": True,
}


@contextmanager
def style() -> Iterator[None]:
    """The report's look, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Glyph .* missing|Matplotlib currently does not)")
        yield


def plain(text: str) -> str:
    """A user's text on one line."""
    return " ".join(printable(text).split())


def logarithmic(axes: Axes, which: Literal["x", "y"], linear_within: float = 0.0) -> None:
    """Give an axis a log scale, or one that passes through zero, labelled in plain text."""
    set_scale = axes.set_xscale if which == "x" else axes.set_yscale
    if linear_within:
        set_scale("symlog", linthresh=linear_within)
    else:
        set_scale("log")
    axes.locator_params(which, numticks=5 if linear_within else 8)
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(lambda value, _: _power_of_ten(value))
    axis.set_minor_locator(NullLocator())


def _power_of_ten(value: float) -> str:
    if value == 0 or 0.005 < abs(value) < 5000:
        return number(value)
    exponent = str(round(math.log10(abs(value))))
    return "−" * bool(value < 0) + "10" + exponent.translate(_SUPERSCRIPTS)


def panels(count: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` gridded panels, in rows of the given height."""
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(WIDTH, height * rows))
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for panel in axes:
        panel.grid(True)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def pen(index: int) -> dict[str, Any]:
    """A look of its own for each of `MAX_LINES` lines."""
    return {"color": _COLOURS[index % 6], "linestyle": "--" if index >= 6 else "-"}


def outline(values: NDArray[np.float64]) -> NDArray[np.intp]:
    """At most `MAX_POINTS` indices that keep a series' ends and every peak that could be seen."""
    if len(values) <= MAX_POINTS:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), MAX_POINTS // 2, dtype=int)
    kept = [0, len(values) - 1]
    for start, stop in itertools.pairwise(edges):
        kept += [start + values[start:stop].argmin(), start + values[start:stop].argmax()]
    return np.unique(kept)


def history(axes: Axes, times: ArrayLike, values: ArrayLike, **look: Any) -> Line2D:
    """A series against time, its points marked where they are few."""
    times, values = np.asarray(times, float), np.asarray(values, float)
    kept = outline(values)
    marker = "o" if len(kept) <= 30 else ""
    return axes.plot(times[kept], values[kept], marker=marker, markersize=3, **look)[0]


def legend(figure: Figure, handles: Sequence[Artist], names: Sequence[str]) -> None:
    texts = [plain(shortened(name, 36)) for name in names]
    figure.legend(handles, texts, loc="outside right upper")


def spread(times: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    """Indices of up to `count` of the times, evenly through the list, with the first and last."""
    return np.unique(np.linspace(0, len(times) - 1, min(count, len(times))).round().astype(np.intp))


def embed(figure: Figure, caption: str) -> Html:
    """The figure with its caption. An SVG inside `img` can run and fetch nothing."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
    picture = tag("div", tag("img", src=source, alt=caption), class_="scroll")
    return tag("figure", tag("figcaption", caption), picture)
