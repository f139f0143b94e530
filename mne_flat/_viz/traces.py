"""Draw the samples around a finding, above those of a healthy neighbour."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from .colors import COLORS
from .exhibits import Exhibit, Trace
from .lettering import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.gridspec import SubplotSpec

_TITLE_LETTERS = 40


def draw_exhibit(place: SubplotSpec, exhibit: Exhibit) -> None:
    """Give the flat channel at least its neighbour's scale, or it would look alive."""
    finding, own, neighbour = exhibit.finding, exhibit.own, exhibit.neighbour
    grid = place.subgridspec(2 if neighbour else 1, 1, hspace=0)
    panels = grid.subplots(sharex=True, squeeze=False)[:, 0]
    height = _draw_trace(panels[1], neighbour, "0.35", 0) if neighbour else 0
    _draw_trace(panels[0], own, COLORS[finding.reason], height)
    if len(own.times) > 1:
        panels[0].set_xlim(own.times[0], own.times[-1])
    where = "" if exhibit.epoch is None else f" in epoch {exhibit.epoch}"
    panels[-1].set_xlabel(f"Time (s){where}", fontsize=8)
    title = "Bad: " * (finding.start is None) + legible(str(finding))
    panels[0].set_title(
        textwrap.fill(title, _TITLE_LETTERS), fontsize=8, loc="left", parse_math=False
    )


def _draw_trace(panel: Axes, trace: Trace, color: str, least_height: float) -> float:
    """Shade every finding in it, and return the range of values that is shown."""
    finite = trace.values[np.isfinite(trace.values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 0)
    height = max(high - low, least_height, abs(high) * float(np.finfo(np.float32).eps)) or 1
    panel.plot(trace.times, trace.values, color=color, lw=0.8)
    for start, stop, reason in trace.flat:
        panel.axvspan(start, stop, color=COLORS[reason], alpha=0.15, lw=0)
    panel.set_ylim((low + high) / 2 + 0.6 * height * np.array([-1, 1]))
    panel.set_ylabel(
        f"{legible(trace.name)}\n{trace.unit}".strip(), fontsize=7, parse_math=False
    )
    panel.locator_params(nbins=4)
    panel.tick_params(labelsize=7)
    panel.yaxis.get_offset_text().set_fontsize(7)
    return float(height)
