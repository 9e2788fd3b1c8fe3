"""Line charts as SVG files."""

from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

from ..files import whole_file


class Line(NamedTuple):
    """A line of a chart. Those of one `label` share a colour, and `style` is a Matplotlib format such as "--"."""

    label: str
    points: dict[float, float] | dict[str, float]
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


def draw(chart: Chart, folder: Path) -> Path:
    """Write `chart` into `folder`, always with the same bytes, and return its path. Needs the extra `plots`."""
    from matplotlib import colormaps, rc_context
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

    labels = list(dict.fromkeys(line.label for lines in chart.panels.values() for line in lines))
    palette = colormaps["tab10" if len(labels) <= 10 else "tab20"]
    colours = dict(zip(labels, cycle(map(palette, range(palette.N)))))
    legend_width = 0.8 + 0.07 * max(map(len, labels))
    path = folder / f"{chart.name}.svg"
    with rc_context({"svg.hashsalt": chart.name, "svg.fonttype": "none", "text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(legend_width + 3.2 * len(chart.panels), 3.6), layout="constrained")
        row = figure.subplots(1, len(chart.panels), sharey=True, squeeze=False)[0]
        handles: dict[str, Artist] = {}
        for axes, (title, lines) in zip(row, chart.panels.items(), strict=True):
            for label, points, style in lines:
                (drawn,) = axes.plot(list(points), list(points.values()), style, color=colours[label], markersize=3)
                handles.setdefault(label, drawn)
            axes.set(title=title, xlabel=chart.x_title)
            axes.grid(alpha=0.3)
            if chart.x_scale:
                axes.set_xscale(chart.x_scale)
                axes.xaxis.set_major_formatter("{x:g}")
        row[0].set(ylabel=chart.y_title, ylim=(len(labels) + 0.5, 0.5) if chart.is_rank else (0, 1.02))
        if chart.is_rank:
            row[0].set_yticks(range(1, len(labels) + 1))
        figure.legend(list(handles.values()), list(handles), loc="outside right center", frameon=False)
        with whole_file(path) as file:
            figure.savefig(file, format="svg", metadata={"Date": None})
    return path
