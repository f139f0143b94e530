"""One figure of a result: when, where, and by what score."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._findings.findings import Findings
from .._findings.spans import REASONS
from .._findings.words import one_line
from .._util.aliases import Instance
from .._util.mne_internals import show_figure
from .colors import COLORS, HEALTHY
from .head import draw_head, placed_sensors
from .lettering import legible
from .scores import draw_gauge
from .traces import COLUMNS, collect_exhibits, draw_exhibit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# What fits at the figure's size.
_MOST_ROW_LABELS = 24
# Fewer rows than this would become slabs.
_FEWEST_ROWS = 4
# Heights: the figure grows with the number of rows.
_ROW_INCHES, _HEAD_INCHES, _GAUGE_INCHES, _EXHIBIT_INCHES = 0.2, 2.6, 1.5, 1.7
_TEXT_INCHES = 1.0
_BAR_HEIGHT = 0.8
# An outline keeps a 20 ms stretch visible in an hour of data.
_OUTLINE_POINTS = 0.9
_MINUTES_FROM_SECONDS = 600
_OUTAGE_ROW = -1


def plot_overview(findings: Findings, inst: Instance | None = None, *, show: bool) -> Figure:
    """Lay out the map, the head, the scores and, from ``inst``, the samples."""
    import matplotlib.pyplot as plt
    from matplotlib.patches import Patch

    exhibits = [] if inst is None else collect_exhibits(findings, inst)
    colors = _channel_reasons(findings)
    has_head = len(placed_sensors(findings)) > 0
    n_rows = min(len(colors) + bool(findings.outages), _MOST_ROW_LABELS)
    heights = [max(_ROW_INCHES * n_rows, _HEAD_INCHES * has_head, 1)]
    heights += [_GAUGE_INCHES] * bool(findings.gauges)
    n_above = len(heights)
    heights += [_EXHIBIT_INCHES] * -(-len(exhibits) // COLUMNS)
    inches = sum(heights) + _TEXT_INCHES * len(heights)
    figure = plt.figure(figsize=(10, inches), layout="constrained")
    outer = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    top = outer[0].subgridspec(1, 2, width_ratios=[5, 2]) if has_head else None
    used = _draw_map(figure.add_subplot(top[0] if top else outer[0]), findings, colors)
    if top:
        draw_head(figure.add_subplot(top[1]), findings, colors)
    bottom = outer[n_above - 1].subgridspec(1, max(len(findings.gauges), 1))
    for index, gauge in enumerate(findings.gauges):
        draw_gauge(figure.add_subplot(bottom[index]), findings, gauge, colors)
    strips = [outer[index].subgridspec(1, COLUMNS) for index in range(n_above, len(heights))]
    for index, exhibit in enumerate(exhibits):
        draw_exhibit(strips[index // COLUMNS][index % COLUMNS], exhibit)
    if keys := [Patch(color=COLORS[key], label=key) for key in COLORS if key in used]:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(f"Method {one_line(findings)}")
    show_figure(show)
    return figure


def _channel_reasons(findings: Findings) -> dict[str, str]:
    """Give every affected channel the reason by which it is coloured."""
    table = findings.spans[np.argsort(findings.spans.lengths, kind="stable")]
    longest = {
        findings.ch_names[row]: REASONS[code]
        for row, code in zip(table.rows.tolist(), table.reasons.tolist(), strict=True)
    }
    others = dict.fromkeys(findings.noisy, "noisy") | dict.fromkeys(
        findings.references, "reference"
    )
    return longest | others | findings.reasons


def _draw_map(panel: Axes, findings: Findings, reasons: dict[str, str]) -> set[str]:
    from matplotlib.collections import PolyCollection

    table, names = findings.spans, findings.ch_names
    bars = [
        (row, start, stop, REASONS[code])
        for row, (start, stop), code in zip(table.rows, table.times, table.reasons, strict=True)
    ]
    bars += [(_OUTAGE_ROW, o.start, o.stop, REASONS[o.reason]) for o in findings.outages]
    whole = [*findings.untimed(), *findings.noisy, *findings.references]
    bars += [(names.index(name), 0, findings.n_times, reasons[name]) for name in whole]
    rows = sorted({bar[0] for bar in bars})
    place = {row: index for index, row in enumerate(rows)}

    if findings.selection is not None:
        scale, origin, label = findings.epoch_length * 1.0, 0.0, "Epoch"
    elif findings.n_times / findings.sfreq > _MINUTES_FROM_SECONDS:
        scale, origin, label = 60 * findings.sfreq, findings.tmin / 60, "Time (min)"
    else:
        scale, origin, label = findings.sfreq, findings.tmin, "Time (s)"
    half = _BAR_HEIGHT / 2
    corners = [
        [
            (origin + sample / scale, place[row] + side)
            for sample, side in ((start, -half), (stop, -half), (stop, half), (start, half))
        ]
        for row, start, stop, _ in bars
    ]
    tints = [COLORS[bar[3]] for bar in bars]
    panel.add_collection(PolyCollection(corners, color=tints, linewidth=_OUTLINE_POINTS))
    # Among hundreds of rows, an outage's own row is too thin to see.
    panel.broken_barh(
        [(origin + o.start / scale, (o.stop - o.start) / scale) for o in findings.outages],
        (-0.5, len(rows)),
        color=HEALTHY,
        alpha=0.4,
        zorder=0,
    )
    labels = [
        "Outage"
        if row == _OUTAGE_ROW
        else legible(names[row]) + " (bad)" * (names[row] in findings.marked)
        for row in rows
    ]
    every = max(-(-len(rows) // _MOST_ROW_LABELS), 1)
    panel.set_yticks(range(0, len(rows), every), labels[::every], fontsize=8, parse_math=False)
    panel.set(
        xlim=(origin, origin + findings.n_times / scale),
        ylim=(max(len(rows), _FEWEST_ROWS) - 0.5, -0.5),
        xlabel=label,
        title="Affected channels" + f" (one in {every} is named)" * (every > 1),
    )
    if not bars:
        panel.text(0.5, 0.5, "Nothing is flat", ha="center", transform=panel.transAxes)
    return {bar[3] for bar in bars}
