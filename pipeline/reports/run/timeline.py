"""The figure of one model's scores over time, with the channels behind its alarms under them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...metrics.measuring import AT_VALIDATION
from ...metrics.score_table import MODEL, SIGNAL_COLUMNS, ScoreTable
from ...runs.close_ups import context_of
from ...runs.thinning import stretch_width, thinned
from ..page import COLOURS, Figure, axis, figure, label
from .events import INCIDENTS, SEGMENTS, Events
from .time_axis import TimeAxis

# By the ending of the columns in the table of segments.
MARKS = {"": (COLOURS[3], "triangle-down"), AT_VALIDATION: (COLOURS[6], "circle-open")}
MOST_NAMED_ENTITIES = 100
# In pixels: the margins and the legend, the scores, and each channel with its name.
FRAME, SCORE_HEIGHT, SIGNAL_HEIGHT, NAME_HEIGHT = 120, 240, 110, 24
SHADES = {SEGMENTS: ("labelled segment", "rgba(213,94,0,0.22)"), INCIDENTS: ("incident", "rgba(120,60,200,0.25)")}


def timeline(
    group: ScoreTable,
    events: Events,
    thresholds: Mapping[str, tuple[str, float]],
    signals: list[str],
    points: int,
) -> Figure:
    """`thresholds` has a title and a value for some keys of `MARKS`. `signals` are the names of the stored channels."""
    test, scores, x = group.test, group.test[MODEL].to_numpy(np.float64), TimeAxis(group.test, group.joins())
    # The labelled segments have the whole height, and beside them the incidents have a strip at the top.
    spans = {id: np.sort(group.rows_of(events.tables[id])) for id in SHADES if id in events.tables}
    starts, stops = next(iter(spans.values()), np.zeros((2, 0), int))
    context, width = context_of(stops - starts), stretch_width(len(scores), points)
    close_up = _steps_near(starts - context, stops + context, len(scores), points // 8)
    kept = np.union1d(thinned(scores, points - len(close_up)), close_up)
    traces = [_shading(x, spans[id], width, SHADES[id], 0.975 if n else -1) for n, id in enumerate(spans)]
    hover = "%{y:.4g} at %{text}" if x.times(kept[:1]) else "%{y:.4g}"
    traces.insert(1, x.line(kept, scores[kept]) | x.times(kept) | _line_style("score", COLOURS[0], hover))
    for suffix, (title, threshold) in thresholds.items():
        colour, symbol = MARKS[suffix]
        level = {"x": x.at(np.array([0, len(scores) - 1])), "y": [threshold] * 2, "name": title, "mode": "lines"}
        traces.append(level | {"line": {"width": 1.5, "dash": "dash", "color": colour}, "hoverinfo": "skip"})
        if (segments := events.tables.get(SEGMENTS)) is not None:
            alarms = (segments[f"delay{suffix}"] + group.rows_of(segments)[0]).dropna().to_numpy(np.int64)
            alarms = alarms[np.unique(alarms // width, return_index=True)[1]]
            marks = {"x": x.at(alarms), "y": scores[alarms].tolist(), "name": "first alarm", "mode": "markers"}
            traces.append(marks | {"marker": {"color": colour, "symbol": symbol, "size": 9}, "hoverinfo": "skip"})

    plot = SCORE_HEIGHT + len(signals) * SIGNAL_HEIGHT
    layout: dict[str, Any] = {"height": FRAME + plot, "annotations": []}
    for number, (name, column) in enumerate(zip(signals, SIGNAL_COLUMNS, strict=False)):
        values, bottom = test[column].to_numpy(), (len(signals) - 1 - number) * SIGNAL_HEIGHT
        kept = np.union1d(thinned(values, points // 4 - len(close_up)), close_up)
        top, panel = (bottom + SIGNAL_HEIGHT - NAME_HEIGHT) / plot, {"yaxis": f"y{number + 3}", "showlegend": False}
        traces.append(x.line(kept, values[kept]) | _line_style(name, "#1c2126", "%{y:.6g}") | panel)
        layout[f"yaxis{number + 3}"] = {
            "domain": [bottom / plot, top],
            "zeroline": False,
            "automargin": True,
            "nticks": 4,
        }
        corner = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append(corner | {"text": label(name), "showarrow": False})
    layout["meta"] = {"events": events.for_page(group, x)}
    layout |= {"hovermode": "x unified", "hoversubplots": "axis", "hoverlabel": {"namelength": 40}}
    # A few huge spikes would flatten everything else.
    is_log = bool(scores.min() > 0 and scores.max() > 100 * np.median(scores))
    buttons = [{"label": kind, "method": "relayout", "args": [{"yaxis.type": kind}]} for kind in ("linear", "log")]
    place = {"x": 1, "xanchor": "right", "y": 1, "yanchor": "top", "direction": "right"}
    layout["updatemenus"] = [{"type": "buttons", "buttons": buttons, "active": int(is_log), **place}]
    # The shading's plot lies over the scores' own, and would hide it.
    layout["plot_bgcolor"] = "rgba(0,0,0,0)"
    layout["yaxis2"] = {"domain": [0, 1], "visible": False, "range": [0, 1], "fixedrange": True}
    y = axis("score", type="log" if is_log else "linear", domain=[1 - SCORE_HEIGHT / plot, 1])
    return figure(traces, _x_axis(test, x) | {"anchor": "y2", "hoverformat": "" if x.is_time else ",d"}, y, **layout)


def _line_style(name: str, colour: str, hover: str) -> dict[str, Any]:
    style = {"mode": "lines", "line": {"width": 1, "color": colour}, "hovertemplate": hover}
    return style | {"name": label(name), "meta": {"isLine": True}}


def _steps_near(starts: np.ndarray, stops: np.ndarray, steps: int, most: int) -> np.ndarray:
    """Every step of as many of the shortest stretches as `most` allows, since a zoom would otherwise show few."""
    order = np.argsort(stops - starts, kind="stable")
    chosen = order[(stops - starts)[order].cumsum() <= most]
    return np.concatenate([np.empty(0, int), *(np.arange(max(starts[n], 0), min(stops[n], steps)) for n in chosen)])


def _x_axis(test: pd.DataFrame, x: TimeAxis) -> dict[str, Any]:
    extent = [float(edge[0]) for edge in x.around(np.array([0]), np.array([len(test)]))]
    if x.is_time:
        return axis("time", type="date", range=extent, showgrid=False)
    firsts = test.reset_index(drop=True).drop_duplicates("file" if "file" in test else "entity")
    if not 1 < len(firsts) <= MOST_NAMED_ENTITIES:
        return axis("test step", range=extent, showgrid=False)
    kind = "file" if "file" in test else "entity"
    ticks = {"tickvals": firsts.index.tolist(), "ticktext": list(map(label, firsts[kind])), "tickangle": -60}
    return axis(f"test steps, {kind} after {kind}", range=extent, tickfont={"size": 10}, **ticks)


def _shading(x: TimeAxis, spans: np.ndarray, width: int, shade: tuple[str, str], bottom: float) -> dict[str, Any]:
    """Spans less than `width` apart become one, which bounds their number. The outline keeps a short one visible."""
    (starts, ends), (name, colour) = spans, shade
    apart = np.flatnonzero(starts[1:] - ends[:-1] >= width)
    left, right = x.around(np.concatenate([starts[:1], starts[apart + 1]]), np.concatenate([ends[apart], ends[-1:]]))
    corners = {"x": np.column_stack([left, left, right, right]).ravel().tolist()}
    style = {"mode": "lines", "fill": "toself", "fillcolor": colour, "line": {"width": 1, "color": colour}}
    return corners | style | {"y": [bottom, 2, 2, bottom] * len(left), "yaxis": "y2", "name": name, "hoverinfo": "skip"}
