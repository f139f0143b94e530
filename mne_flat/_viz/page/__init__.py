"""The review page: one HTML file, put together from the markup, style and scripts here."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from ..._findings.findings import Findings
from ..._util.version import __version__
from ..study import plot_sensor_history
from ..study_report import Overview, headline

# Each may use what those before it define.
_SCRIPTS = ("decisions.js", "table.js", "plots.js", "cards.js", "page.js")


def render_page(overview: Overview, content: Mapping[str, Any]) -> bytes:
    """Return the page; ``content`` is what the scripts call ``study``."""
    names, table = overview.sensors()
    text = Template(_read("page.html")).substitute(
        title=escape(headline(overview.scans, len(overview.errors))),
        version=__version__,
        style=_read("page.css"),
        script="\n".join(map(_read, _SCRIPTS)),
        outcomes=overview.outcomes(),
        sensors=(_picture(names, overview.by_label()) if names else "") + table,
        # Without "<", no name from a file can end the element that holds it.
        data=json.dumps(content, separators=(",", ":"), allow_nan=False).replace(
            "<", r"\u003c"
        ),
    )
    return text.encode(errors="backslashreplace")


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
    return f'<img src="{source}" alt="When each of the worst sensors was flat">'
