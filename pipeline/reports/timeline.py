"""The figure of one model's scores over time."""

from typing import Any

import numpy as np
import pandas as pd

from ..metrics.measuring import AT_VALIDATION
from ..metrics.score_table import MODEL, TIME, ScoreTable
from .page import COLOURS, Figure, axis, figure, label

# By the ending of the columns in the table of segments.
MARKS = {"": (COLOURS[3], "triangle-down"), AT_VALIDATION: (COLOURS[6], "circle-open")}
MOST_NAMED_ENTITIES = 100


def timeline(group: ScoreTable, events: pd.DataFrame, thresholds: dict[str, tuple[str, float]], points: int) -> Figure:
    """`events` are the group's segments or alarms. `thresholds` has a title and a value for some keys of `MARKS`."""
    test, scores = group.test, group.test[MODEL].to_numpy(np.float64)
    width = -(-2 * len(scores) // points) if len(scores) > points else 1
    kept = extremes(scores, width)
    line = {"x": kept.tolist(), "y": scores[kept].tolist(), "name": "score", "mode": "lines"}
    if TIME in test:
        line["text"] = test[TIME].iloc[kept].astype(str).tolist()

    # The entities of one model lie end to end.
    firsts = test.reset_index(drop=True).drop_duplicates("entity")
    offsets = events.entity.map(dict(zip(firsts.entity, firsts.index - firsts.step, strict=True))).to_numpy(np.int64)
    starts, is_labelled = offsets + events.start.to_numpy(np.int64), "length" in events
    ends = starts + events.length.to_numpy() if is_labelled else offsets + events.end.to_numpy(np.int64) + 1
    traces = [_shading(starts, ends, width, "labelled segment" if is_labelled else "alarm")]
    traces.append(line | {"line": {"width": 1, "color": COLOURS[0]}})
    for suffix, (title, threshold) in thresholds.items():
        colour, symbol = MARKS[suffix]
        level = {"x": [0, len(scores) - 1], "y": [threshold] * 2, "name": title, "mode": "lines"}
        traces.append(level | {"line": {"width": 1.5, "dash": "dash", "color": colour}})
        if is_labelled:
            alarms = (events[f"first_alarm{suffix}"] + offsets).dropna().to_numpy(np.int64)
            alarms = alarms[np.unique(alarms // width, return_index=True)[1]]
            marks = {"x": alarms.tolist(), "y": scores[alarms].tolist(), "name": "first alarm", "mode": "markers"}
            traces.append(marks | {"marker": {"color": colour, "symbol": symbol, "size": 9}})

    x = axis("test step", range=[-0.5, len(scores) - 0.5], showgrid=False)
    if 1 < len(firsts) <= MOST_NAMED_ENTITIES:
        ticks = {"tickvals": firsts.index.tolist(), "ticktext": list(map(label, firsts.entity)), "tickangle": -60}
        x |= axis("test steps, entity after entity", showgrid=True, tickfont={"size": 10}, **ticks)
    # A few huge spikes would flatten everything else.
    is_log = bool(scores.min() > 0 and scores.max() > 100 * np.median(scores))
    buttons = [{"label": kind, "method": "relayout", "args": [{"yaxis.type": kind}]} for kind in ("linear", "log")]
    scale = {"type": "buttons", "buttons": buttons, "active": int(is_log), "x": 1.01, "xanchor": "left", "y": 0.4}
    y, shading = axis("score", type="log" if is_log else "linear"), {"overlaying": "y", "visible": False}
    return figure(traces, x, y, yaxis2=shading | {"range": [0, 1], "fixedrange": True}, updatemenus=[scale])


def extremes(values: np.ndarray, width: int) -> np.ndarray:
    """The positions, in order, of the highest and the lowest value in each stretch of `width`."""
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts = np.arange(0, len(values), width)
    return np.union1d(starts + stretches.argmax(1), starts + stretches.argmin(1))


def _shading(starts: np.ndarray, ends: np.ndarray, width: int, name: str) -> dict[str, Any]:
    """Spans less than `width` apart become one, which bounds their number. The outline keeps a short one visible."""
    apart = np.flatnonzero(starts[1:] - ends[:-1] >= width)
    starts, ends = np.concatenate([starts[:1], starts[apart + 1]]), np.concatenate([ends[apart], ends[-1:]])
    corners = {"x": (np.column_stack([starts, starts, ends, ends]).ravel() - 0.5).tolist()}
    colour = "rgba(213,94,0,0.22)"
    style = {"mode": "lines", "fill": "toself", "fillcolor": colour, "line": {"width": 1, "color": colour}}
    return corners | style | {"y": [-1, 2, 2, -1] * len(starts), "yaxis": "y2", "name": name, "hoverinfo": "skip"}
