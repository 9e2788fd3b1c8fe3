"""An HTML page that holds all it needs: its style, its figures and the plotting library."""

import base64
import gzip
import html
import json
from functools import cache
from importlib import resources
from typing import Any

import jinja2

# A Plotly figure: "data" and "layout". Plain dicts, since Plotly's classes take longer to load than a small run.
Figure = dict[str, Any]
# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000", "#999999")


def render_page(template: str, figures: list[dict[str, Figure]], **content: Any) -> bytes:
    """`figures` are sets, each by the id of its element. The page shows the first set and one of the others."""
    packed = _pack(json.dumps(figures, allow_nan=False, separators=(",", ":")).encode())
    page = _templates().get_template(template).render(content, figures=packed, plotly=_plotly())
    return page.encode(errors="replace")


def figure(traces: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    axes = {"xaxis": {"automargin": True} | x, "yaxis": {"automargin": True} | y}
    style = {
        "colorway": COLOURS,
        "font": {"family": "system-ui, sans-serif"},
        "margin": {"t": 36, "r": 32, "b": 44, "l": 56},
        "modebar": {"orientation": "v"},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    }
    return {"data": traces, "layout": style | axes | layout}


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "zeroline": False} | settings


def label(name: object) -> str:
    """Plotly reads tags in its labels, links among them."""
    return html.escape(str(name), quote=False)


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__package__, "")
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


@cache
def _plotly() -> str:
    return _pack((resources.files("plotly") / "package_data" / "plotly.min.js").read_bytes())


def _pack(content: bytes) -> str:
    """The library alone would otherwise be near 5 MB."""
    return base64.b64encode(gzip.compress(content, compresslevel=5, mtime=0)).decode()
