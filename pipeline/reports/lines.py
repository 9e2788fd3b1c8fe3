"""Figures with a line for each detector."""

from typing import Any

from ..metrics.setting_curves import SettingCurve
from .page import Figure, axis, figure, label

UNIT = (-0.02, 1.02)
# Most lines cross between a decay of 0.9 and 1, which an axis to scale would hide.
SETTING_AXES = {"decay": axis("decay, not to scale", type="category"), "k": axis("K, in percent")}


def detector_line(name: str, index: int, is_baseline: bool, y: list[float]) -> dict[str, Any]:
    """The line of a page's detector number `index`, which looks the same in each figure."""
    return {
        "y": y,
        "name": label(name),
        "mode": "lines+markers",
        "line": {"dash": "dot", "width": 1.5} if is_baseline else {"width": 2.5},
        # The colours repeat, and the symbols tell those lines apart.
        "marker": {"size": 7, "symbol": index % 5},
    }


def against_setting(curve: SettingCurve, lines: list[dict[str, Any]], **layout: Any) -> Figure:
    """The figure of `lines` that have a value for each point of the `curve`."""
    traces = [line | {"x": list(curve.points)} for line in lines]
    return figure(traces, SETTING_AXES[curve.setting], axis(curve.title, range=UNIT), **layout)
