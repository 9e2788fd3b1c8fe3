"""The figure of one model's scores over time, with the channels behind its alarms under them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...metrics.measuring import AT_VALIDATION
from ...metrics.score_table import MODEL, SIGNAL_COLUMNS, TIME, ScoreTable
from ..page import COLOURS, Figure, axis, figure, label
from .tables import MOST_ROWS

# By the ending of the columns in the table of segments.
MARKS = {"": (COLOURS[3], "triangle-down"), AT_VALIDATION: (COLOURS[6], "circle-open")}
MOST_NAMED_ENTITIES = 100
# In pixels: the margins and the legend, the scores, and each channel with its name.
FRAME, SCORE_HEIGHT, SIGNAL_HEIGHT, NAME_HEIGHT = 120, 240, 110, 24
# A zoom shows an event with as much again on each side, and at least so many steps.
LEAST_CONTEXT = 30


class _Axis:
    """The place of each step: its time, if the times rise and gaps take at most half the width, else its number."""

    def __init__(self, test: pd.DataFrame) -> None:
        self.places, self.is_time = np.arange(len(test), dtype=np.float64), False
        if TIME in test and len(test) > 1 and test[TIME].notna().all():
            times = test[TIME].to_numpy("datetime64[us]").astype(np.int64) / 1000
            steps = np.diff(times)
            if steps.min() >= 0 and 0 < steps.sum() <= 2 * len(steps) * np.quantile(steps, 0.9):
                self.places, self.is_time = times, True
        self._half_step = float(np.median(np.diff(self.places))) / 2 if self.is_time else 0.5

    def at(self, steps: np.ndarray) -> list[float]:
        return (self.places[steps] if self.is_time else steps).tolist()

    def around(self, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edges of the stretches from `starts` until before `stops`."""
        return self.places[starts.clip(0)] - self._half_step, self.places[
            stops.clip(max=len(self.places)) - 1
        ] + self._half_step


def timeline(
    group: ScoreTable,
    events: pd.DataFrame,
    thresholds: Mapping[str, tuple[str, float]],
    signals: list[str],
    points: int,
) -> Figure:
    """`events` are the group's segments or alarms, indexed by their row in the page's table.

    `thresholds` has a title and a value for some keys of `MARKS`, and `signals` are the names of the stored channels.
    """
    test, scores, x = group.test, group.test[MODEL].to_numpy(np.float64), _Axis(group.test)
    (starts, stops), is_labelled = group.rows_of(events), "length" in events
    context = np.maximum(stops - starts, LEAST_CONTEXT)
    close_up = _steps_near(starts - context, stops + context, len(scores), points // 8)
    kept, width = _thinned(scores, points, close_up)
    line = {"x": x.at(kept), "y": scores[kept].tolist(), "name": "score", "mode": "lines"}
    if TIME in test and not x.is_time:
        line["text"] = test[TIME].iloc[kept].astype(str).tolist()
    traces = [_shading(x, starts, stops, width, "labelled segment" if is_labelled else "alarm")]
    traces.append(line | {"line": {"width": 1, "color": COLOURS[0]}})
    for suffix, (title, threshold) in thresholds.items():
        colour, symbol = MARKS[suffix]
        level = {"x": x.at(np.array([0, len(scores) - 1])), "y": [threshold] * 2, "name": title, "mode": "lines"}
        traces.append(level | {"line": {"width": 1.5, "dash": "dash", "color": colour}})
        if is_labelled:
            alarms = (events[f"delay{suffix}"] + starts).dropna().to_numpy(np.int64)
            alarms = alarms[np.unique(alarms // width, return_index=True)[1]]
            marks = {"x": x.at(alarms), "y": scores[alarms].tolist(), "name": "first alarm", "mode": "markers"}
            traces.append(marks | {"marker": {"color": colour, "symbol": symbol, "size": 9}})

    plot = SCORE_HEIGHT + len(signals) * SIGNAL_HEIGHT
    layout: dict[str, Any] = {"height": FRAME + plot, "annotations": []}
    for number, (name, column) in enumerate(zip(signals, SIGNAL_COLUMNS, strict=False)):
        values, bottom = test[column].to_numpy(), (len(signals) - 1 - number) * SIGNAL_HEIGHT
        kept, top = _thinned(values, points // 4, close_up)[0], (bottom + SIGNAL_HEIGHT - NAME_HEIGHT) / plot
        trace = {"x": x.at(kept), "y": values[kept].tolist(), "name": label(name), "yaxis": f"y{number + 3}"}
        traces.append(trace | {"mode": "lines", "showlegend": False, "line": {"width": 1, "color": "#1c2126"}})
        layout[f"yaxis{number + 3}"] = {
            "domain": [bottom / plot, top],
            "zeroline": False,
            "automargin": True,
            "nticks": 4,
        }
        corner = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append(corner | {"text": label(name), "showarrow": False})
    edges = (*x.around(starts, stops), *x.around(starts - context, stops + context))
    layout["meta"] = {
        "events": [
            [row, *rest]
            for row, *rest in zip(events.index.tolist(), *(x.tolist() for x in edges), strict=True)
            if row < MOST_ROWS
        ]
    }
    # A few huge spikes would flatten everything else.
    is_log = bool(scores.min() > 0 and scores.max() > 100 * np.median(scores))
    buttons = [{"label": kind, "method": "relayout", "args": [{"yaxis.type": kind}]} for kind in ("linear", "log")]
    place = {"x": 1, "xanchor": "right", "y": 1, "yanchor": "top", "direction": "right"}
    layout["updatemenus"] = [{"type": "buttons", "buttons": buttons, "active": int(is_log), **place}]
    # The shading's plot lies over the scores' own, and would hide it.
    layout["plot_bgcolor"] = "rgba(0,0,0,0)"
    layout["yaxis2"] = {"domain": [0, 1], "visible": False, "range": [0, 1], "fixedrange": True}
    y = axis("score", type="log" if is_log else "linear", domain=[1 - SCORE_HEIGHT / plot, 1])
    return figure(traces, _x_axis(test, x) | {"anchor": "y2"}, y, **layout)


def extremes(values: np.ndarray, width: int) -> np.ndarray:
    """The positions, in order, of the highest and the lowest value in each stretch of `width`."""
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts = np.arange(0, len(values), width)
    return np.union1d(starts + stretches.argmax(1), starts + stretches.argmin(1))


def _thinned(values: np.ndarray, points: int, close_up: np.ndarray) -> tuple[np.ndarray, int]:
    """About so many `points` to draw, with those of the `close_up`, and the width of the stretches between them."""
    width = -(-2 * len(values) // max(points - len(close_up), 2)) if len(values) > points else 1
    return np.union1d(extremes(values, width), close_up), width


def _steps_near(starts: np.ndarray, stops: np.ndarray, steps: int, most: int) -> np.ndarray:
    """Every step of as many of the shortest stretches as `most` allows, since a zoom would otherwise show few."""
    order = np.argsort(stops - starts, kind="stable")
    chosen = order[(stops - starts)[order].cumsum() <= most]
    return np.concatenate([np.empty(0, int), *(np.arange(max(starts[n], 0), min(stops[n], steps)) for n in chosen)])


def _x_axis(test: pd.DataFrame, x: _Axis) -> dict[str, Any]:
    extent = [float(edge[0]) for edge in x.around(np.array([0]), np.array([len(test)]))]
    if x.is_time:
        return axis("time", type="date", range=extent, showgrid=False)
    firsts = test.reset_index(drop=True).drop_duplicates("file" if "file" in test else "entity")
    if not 1 < len(firsts) <= MOST_NAMED_ENTITIES:
        return axis("test step", range=extent, showgrid=False)
    kind = "file" if "file" in test else "entity"
    ticks = {"tickvals": firsts.index.tolist(), "ticktext": list(map(label, firsts[kind])), "tickangle": -60}
    return axis(f"test steps, {kind} after {kind}", range=extent, tickfont={"size": 10}, **ticks)


def _shading(x: _Axis, starts: np.ndarray, ends: np.ndarray, width: int, name: str) -> dict[str, Any]:
    """Spans less than `width` apart become one, which bounds their number. The outline keeps a short one visible."""
    apart = np.flatnonzero(starts[1:] - ends[:-1] >= width)
    left, right = x.around(np.concatenate([starts[:1], starts[apart + 1]]), np.concatenate([ends[apart], ends[-1:]]))
    corners = {"x": np.column_stack([left, left, right, right]).ravel().tolist()}
    colour = "rgba(213,94,0,0.22)"
    style = {"mode": "lines", "fill": "toself", "fillcolor": colour, "line": {"width": 1, "color": colour}}
    return corners | style | {"y": [-1, 2, 2, -1] * len(left), "yaxis": "y2", "name": name, "hoverinfo": "skip"}
