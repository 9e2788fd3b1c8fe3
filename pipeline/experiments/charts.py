"""Line charts and pictures of intervals, as SVG files."""

from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..files import whole_file

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

# A value, then the low and the high end of its interval.
Interval = tuple[float, ...]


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
                (drawn,) = axes.plot(list(points), list(points.values()), style, color=colours[label], markersize=3)
                if label in markers:
                    drawn.set(marker=markers[label], markersize=6)
                handles.setdefault(label, drawn)
            axes.set(title=title, xlabel=self.x_title)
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

    def plot(self, figure: "Figure") -> None:
        figure.set_size_inches(9, 1.2 + 0.18 * len(self.rows))
        row = figure.subplots(1, len(self.panels), sharey=True, squeeze=False)[0]
        handles: dict[str, Artist] = {}
        for axes, (title, intervals) in zip(row, self.panels.items(), strict=True):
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


AnyChart = Chart | IntervalChart


def draw(chart: AnyChart, folder: Path) -> Path:
    """Write `chart` into `folder`, always with the same bytes, and return its path. Needs the extra `plots`."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    path = folder / f"{chart.name}.svg"
    with rc_context({"svg.hashsalt": chart.name, "svg.fonttype": "none", "text.parse_math": False, "font.size": 9}):
        chart.plot(figure := Figure(layout="constrained"))
        with whole_file(path) as file:
            figure.savefig(file, format="svg", metadata={"Date": None})
    return path
