"""Line charts, pictures of intervals and surfaces, as SVG or PDF files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol
from zlib import crc32

import numpy as np

from ..files import whole_file

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

# A value, then the low and the high end of its interval.
Interval = tuple[float, ...]


class Line(NamedTuple):
    """A line of a chart. Those of one `label` share a colour, and `style` is a Matplotlib format such as "--".

    The `points` of a scatter plot are pairs, since several may share their x.
    """

    label: str
    points: dict[float, float] | dict[str, float] | list[tuple[float, float]]
    style: str = "-o"


@dataclass(frozen=True)
class Chart:
    """A picture whose `panels` stand side by side, each under its title."""

    name: str
    x_title: str
    y_title: str
    panels: dict[str, list[Line]]
    x_scale: str | None = None
    is_rank: bool = False

    @property
    def title(self) -> str:
        return self.y_title

    def plot(self, figure: "Figure") -> None:
        from matplotlib import colormaps

        labels = list(dict.fromkeys(line.label for lines in self.panels.values() for line in lines))
        palette = colormaps["tab10" if len(labels) <= 10 else "tab20"]
        colours = dict(zip(labels, cycle(map(palette, range(palette.N)))))
        # Once the colours are used up, a larger marker of another shape tells their lines apart.
        markers = {label: "^x*v"[(place // palette.N) % 4] for place, label in enumerate(labels[palette.N :])}
        legend_width = 0.8 + 0.07 * max(map(len, labels))
        figure.set_size_inches(legend_width + 3.2 * len(self.panels), max(3.6, 0.2 * len(labels)))
        row = figure.subplots(1, len(self.panels), sharey=True, squeeze=False)[0]
        handles: dict[str, Artist] = {}
        for axes, (title, lines) in zip(row, self.panels.items(), strict=True):
            for label, points, style in lines:
                x, y = zip(*(points.items() if isinstance(points, dict) else points), strict=True)
                size = 3 if "-" in style or ":" in style else 4.5
                (drawn,) = axes.plot(x, y, style, color=colours[label], markersize=size)
                if label in markers:
                    drawn.set(marker=markers[label], markersize=6)
                handles.setdefault(label, drawn)
            axes.set(title=title, xlabel=self.x_title if len(self.x_title) <= 30 else fill(self.x_title, 30))
            axes.grid(alpha=0.3)
            if self.x_scale:
                axes.set_xscale(self.x_scale)
                axes.xaxis.set_major_formatter("{x:g}")
        row[0].set(ylabel=self.y_title, ylim=(len(labels) + 0.5, 0.5) if self.is_rank else (0, 1.02))
        if self.is_rank:
            row[0].set_yticks(range(1, len(labels) + 1))
        figure.legend(list(handles.values()), list(handles), loc="outside right center", frameon=False)


@dataclass(frozen=True)
class IntervalChart:
    """A dot and its interval in each panel for each of `rows`, which maps a name to its legend entry and colour."""

    name: str
    title: str
    rows: dict[str, tuple[str, str]]
    panels: dict[str, list[Interval | None]]
    is_log: bool = False

    def plot(self, figure: "Figure") -> None:
        from matplotlib.ticker import LogLocator

        figure.set_size_inches(9, 1.2 + 0.18 * len(self.rows))
        row = figure.subplots(1, len(self.panels), sharey=True, squeeze=False)[0]
        handles: dict[str, Artist] = {}
        for axes, (title, intervals) in zip(row, self.panels.items(), strict=True):
            if self.is_log:
                axes.set_xscale("log")
                axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:,.0f}", minor_formatter="")
            else:
                axes.axvline(0, color="black", linewidth=0.8)
            for place, ((entry, colour), ends) in enumerate(zip(self.rows.values(), intervals, strict=True)):
                if ends:
                    axes.plot(ends[1:], [place, place], color=colour)
                    (handles[entry],) = axes.plot(ends[0], place, "o", color=colour, markersize=4)
            axes.set_xlabel(title)
            axes.grid(axis="x", alpha=0.3)
        row[0].set(yticks=range(len(self.rows)), yticklabels=list(self.rows), ylim=(len(self.rows) - 0.4, -0.6))
        figure.suptitle(self.title, x=0.01, horizontalalignment="left", fontweight="bold")
        figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=4, frameon=False)


class Surface(NamedTuple):
    """`heights` from 0 to 1, with a row for each of `y` and a column for each of `x`. `titles` are the three axes'."""

    titles: tuple[str, str, str]
    x: Sequence[float]
    y: Sequence[float]
    heights: list[list[float]]


@dataclass(frozen=True)
class SurfaceChart:
    """Surfaces side by side, each under its title."""

    name: str
    title: str
    panels: dict[str, Surface]

    def plot(self, figure: "Figure") -> None:
        figure.set_size_inches(4.4 * len(self.panels), 4)
        row = figure.subplots(1, len(self.panels), squeeze=False, subplot_kw={"projection": "3d"})[0]
        for axes, (title, (titles, x, y, heights)) in zip(row, self.panels.items(), strict=True):
            style = {"cmap": "viridis", "vmin": 0, "vmax": 1, "edgecolor": "white", "linewidth": 0.3}
            axes.plot_surface(*np.meshgrid(x, y), np.array(heights), **style)
            axes.set(title=title, xlabel=titles[0], ylabel=titles[1], zlabel=titles[2], zlim=(0, 1), yticks=y)
            axes.set_box_aspect(None, zoom=0.88)
        figure.suptitle(self.title, x=0.01, horizontalalignment="left", fontweight="bold")


AnyChart = Chart | IntervalChart | SurfaceChart


class Drawable(Protocol):
    @property
    def name(self) -> str: ...

    def plot(self, figure: "Figure") -> None: ...


def file_name(text: str) -> str:
    """A chart's name from `text`, in which many changed settings would be too long for a file."""
    name = re.sub(r"\W+", "_", text).strip("_").lower()
    return name if len(name) <= 100 else f"{name[:90]}_{crc32(name.encode()):x}"


def draw(chart: Drawable, folder: Path, kind: str = "svg") -> Path:
    """Write `chart` into `folder`, always with the same bytes, and return its path. Needs the extra `plots`."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    path, undated = folder / f"{chart.name}.{kind}", {"Date" if kind == "svg" else "CreationDate": None}
    # Publishers refuse the Type 3 fonts that a PDF would otherwise get.
    fonts: dict[Any, object] = {"svg.fonttype": "none", "pdf.fonttype": 42, "font.size": 9}
    with rc_context({"svg.hashsalt": chart.name, "text.parse_math": False, **fonts}):
        chart.plot(figure := Figure(layout="constrained"))
        with whole_file(path) as file:
            figure.savefig(file, format=kind, metadata=undated)
    return path
