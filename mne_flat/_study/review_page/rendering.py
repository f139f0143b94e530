"""The review page: one HTML file, put together from the markup, style and scripts here."""

import base64
import io
import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from ..._findings.findings import Findings
from ..._util.aliases import Floats
from ..._util.version import __version__
from ..exhibits import Trace
from ..study_report import Overview, headline, plot_sensor_history

# Each may use what those before it define.
_SCRIPTS = ("decisions", "costs", "table", "plots", "cards", "lists", "page")
# Two for each pixel that a plot is wide, near enough.
_MOST_POINTS = 480
# A byte for each point is finer than a plot is high. The frame reaches from 1 to this level.
# Values beyond it get 0 or one more, and NaN the last.
_TOP_LEVEL, _NAN_LEVEL = 253, 255


def render_page(overview: Overview, content: Mapping[str, Any]) -> bytes:
    """Return the page; ``content`` is what the scripts call ``study``."""
    names, table = overview.sensors()
    text = Template(_read("page.html")).substitute(
        title=escape(headline(overview.scans, len(overview.errors))),
        version=__version__,
        style=_read("page.css"),
        script="\n".join(_read(f"{name}.js") for name in _SCRIPTS),
        outcomes=overview.outcomes(),
        sensors=table,
        history=_picture(names, overview.by_label()) if names else "",
        # Without "<", no name from a file can end the element that holds it.
        data=json.dumps(content, separators=(",", ":"), allow_nan=False).replace(
            "<", r"\u003c"
        ),
    )
    return text.encode(errors="backslashreplace")


def pack_trace(trace: Trace) -> dict[str, Any]:
    """Return a trace as levels, so small that thousands fit into a page."""
    values, (low, high) = _thinned(trace.values), trace.frame

    def as_levels(samples: Floats) -> Floats:
        return np.round(1 + (_TOP_LEVEL - 1) * (samples - low) / (high - low or 1))

    codes = np.nan_to_num(as_levels(values).clip(0, _TOP_LEVEL + 1), nan=_NAN_LEVEL)
    return {
        "name": trace.name,
        "unit": trace.unit,
        "note": trace.note,
        "low": low,
        "high": high,
        "rails": as_levels(np.array(trace.rails)).tolist(),
        "levels": base64.b64encode(codes.astype(np.uint8).tobytes()).decode(),
    }


def _thinned(values: Floats) -> Floats:
    """Keep the extremes of each piece, so that no spike and no NaN is lost."""
    if len(values) <= _MOST_POINTS:
        return values
    starts = np.linspace(0, len(values), _MOST_POINTS // 2, endpoint=False).astype(np.int64)
    extremes = np.c_[np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
    return np.asarray(extremes.ravel(), float)


def _read(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _picture(names: Sequence[str], scans: Mapping[str, Findings]) -> str:
    import matplotlib.pyplot as plt

    figure, png = plot_sensor_history(names, scans), io.BytesIO()
    try:
        figure.savefig(png, format="png", dpi=110)
    finally:
        plt.close(figure)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return (
        f'<p><img src="{source}" alt="When each of the worst sensors was flat">'
        "<br><small>As the table had it when this page was made.</small></p>"
    )
