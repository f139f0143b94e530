"""The review page: one HTML file, put together from the markup, style and scripts here."""

import base64
import io
import json
import re
from collections.abc import Mapping
from graphlib import TopologicalSorter
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from ..._findings.findings import Findings
from ..._util.aliases import Floats
from ..._util.version import __version__
from ..._viz.exhibits import Trace
from ..._viz.quick_spectrum import FEWEST_TO_COMPARE, TypeSpectrum
from ..._viz.sensor_history import plot_sensor_history
from ..overview import Overview
from ..sensors import history_of

# The modules use these two forms alone, which ESLint enforces.
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./(\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:const|function) (\w+))", re.MULTILINE)
# In dB around the spread of the good channels. A channel beyond it is drawn at the edge.
_SPECTRUM_REACH = 60.0
# Two for each pixel that a plot is wide, near enough.
_MOST_POINTS = 480
# A byte for each point is finer than a plot is high. The frame reaches from 1 to this level.
# Values beyond it get 0 or one more, and NaN the last.
_TOP_LEVEL, _NAN_LEVEL = 253, 255
# A color that the figure has nowhere else. It stands for that of the page's text.
_INK = "#010203"


def render_page(overview: Overview, title: str, content: Mapping[str, Any]) -> bytes:
    """Return the page; ``content`` is what the scripts call ``study``."""
    text = Template(_read("page.html")).substitute(
        title=escape(title),
        version=__version__,
        style=_read("page.css"),
        script=_bundle("main"),
        outcomes=overview.outcomes(),
        sensors=overview.sensors(),
        history=_picture(overview.by_label()) if len(overview.scans) > 1 else "",
        # Without "<", no name from a file can end the element that holds it.
        data=json.dumps(content, separators=(",", ":"), allow_nan=False).replace(
            "<", r"\u003c"
        ),
    )
    return text.encode(errors="backslashreplace")


def _bundle(entry: str) -> str:
    """Join a module and all that it imports into one script, each in a scope of its own."""
    sources, waiting = dict[str, str](), [entry]
    while waiting:
        name = waiting.pop()
        sources[name] = _read(f"{name}.js")
        waiting += [x for _, x in _IMPORT.findall(sources[name]) if x not in sources]
    imports = {name: [x for _, x in _IMPORT.findall(text)] for name, text in sources.items()}
    parts = ["const modules = {};"]
    # This raises if the imports form a cycle.
    for name in TopologicalSorter(imports).static_order():
        exports = ", ".join(exported for _, exported in _EXPORT.findall(sources[name]))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r"const \1 = modules.\2;", sources[name]))
        parts.append(f"modules.{name} = (() => {{\n{body}\nreturn {{ {exports} }};\n}})();")
    return "\n".join(parts)


def pack_spectrum(spectrum: TypeSpectrum) -> dict[str, Any]:
    """Return a spectrum as levels."""
    packed = {
        "type": spectrum.ch_type.upper(),
        "unit": spectrum.unit,
        "nChannels": spectrum.n_channels,
        "notice": spectrum.notice,
        "seconds": spectrum.seconds,
        "canCompare": spectrum.n_channels >= FEWEST_TO_COMPARE,
        "curves": None,
    }
    if not len(spectrum.freqs):
        return packed
    band = spectrum.quantiles
    drawn = np.vstack([band, *(standout.db for standout in spectrum.standouts)])
    low = float(max(drawn.min(), band.min() - _SPECTRUM_REACH))
    high = float(min(drawn.max(), band.max() + _SPECTRUM_REACH))
    lower, median, upper = (_as_text(_as_levels(curve, low, high)) for curve in band)
    curves = {"low": low, "high": high, "lower": lower, "median": median, "upper": upper}
    curves["freqs"] = [float(f"{freq:.4g}") for freq in spectrum.freqs]
    curves["standouts"] = [
        {
            "name": standout.name,
            "reason": f"{standout.difference:+.0f} dB {standout.where}".replace(
                "-", "\N{MINUS SIGN}"
            ),
            "levels": _as_text(_as_levels(standout.db, low, high)),
        }
        for standout in spectrum.standouts
    ]
    return packed | {"curves": curves}


def _as_levels(values: Floats, low: float, high: float) -> Floats:
    return np.round(1 + (_TOP_LEVEL - 1) * (values - low) / (high - low or 1))


def _as_text(levels: Floats) -> str:
    codes = np.nan_to_num(levels.clip(0, _TOP_LEVEL + 1), nan=_NAN_LEVEL)
    return base64.b64encode(codes.astype(np.uint8).tobytes()).decode()


def pack_trace(trace: Trace) -> dict[str, Any]:
    """Return a trace as levels, so small that thousands fit into a page."""
    values, (low, high) = _thinned(trace.values), trace.frame
    return {
        "name": trace.name,
        "unit": trace.unit,
        "note": trace.note,
        "low": low,
        "high": high,
        "rails": _as_levels(np.array(trace.rails), low, high).tolist(),
        "levels": _as_text(_as_levels(values, low, high)),
    }


def _thinned(values: Floats) -> Floats:
    """Keep the extremes of each piece, so that no spike and no NaN is lost."""
    if len(values) <= _MOST_POINTS:
        return values
    starts = np.linspace(0, len(values), _MOST_POINTS // 2, endpoint=False).astype(np.int64)
    extremes = np.c_[np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
    return np.asarray(extremes.ravel(), float)


def _read(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text("utf-8")


def _picture(scans: Mapping[str, Findings]) -> str:
    """Return the figure of the sensors as SVG, which takes its text color from the page."""
    import matplotlib.pyplot as plt

    inks = "text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"
    style = dict.fromkeys(inks, _INK) | {"svg.fonttype": "none", "svg.hashsalt": "mne-flat"}
    with plt.style.context(["default", style]):
        figure, file = plot_sensor_history(history_of(scans), show=False), io.StringIO()
        try:
            metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
            figure.savefig(file, format="svg", transparent=True, metadata=metadata)
        finally:
            plt.close(figure)
    # Its style sheet would apply to the whole page.
    svg = re.sub(
        r"<style.*?</style>", "", file.getvalue().partition("<svg")[2], flags=re.DOTALL
    )
    return (
        '<div id="history" tabindex="0">'
        '<svg role="img" aria-label="Level and flat time of the sensors"'
        f"{svg.replace(f': {_INK}', ': currentColor')}</div>"
        "<small>The level is the amplitude relative to the median channel of the same type. "
        "The figure does not follow your decisions on this page.</small>"
    )
