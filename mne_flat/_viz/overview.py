"""One figure of a result: when, where, and by what score."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._findings.findings import Findings
from .._findings.reasons import REASONS, UNSPECIFIED
from .._text.evidence import list_evidence
from .._text.summary import one_line
from .._util.aliases import Floats, Instance, Ints
from .._util.mne_internals import show_figure
from .scores import deciding_gauges, draw_gauge, draw_power, low_power_channels
from .style import HEALTHY, OTHER_COLORS, color_of, legible
from .traces import MOST_EXHIBITS, collect_exhibits, draw_exhibit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec


# What fits at the figure's size.
_MOST_ROW_LABELS = 24
_COLUMNS, _WIDTH_INCHES, _LINE_LETTERS = 3, 11, 150
# The figure grows with the rows of the timeline, the rows of panels, and the lines of text.
_ROW_INCHES, _PANEL_INCHES, _LINE_INCHES = 0.2, 3.1, 0.17
# For the labels of the timeline, and for the title and the legend.
_LABEL_INCHES, _MARGIN_INCHES = 0.8, 0.6
_BAR_HEIGHT = 0.8
# An outline keeps a 20 ms segment visible in an hour of data.
_OUTLINE_POINTS = 0.9
_MINUTES_FROM_SECONDS = 600
_OUTAGE_ROW = -1
# In head coordinates (m): the sphere that MNE assumes for a head that it cannot measure.
_SPHERE = (0.0, 0.0, 0.04, 0.095)
_MOST_ON_HEAD = 12
# In meters on the map: closer than this, two names would overlap.
_NEAR = 0.03
_LABEL_POINTS = 7


def plot_overview(findings: Findings, inst: Instance | None = None, *, show: bool) -> Figure:
    """Lay out the timeline, the heads, the scores and, from ``inst``, the samples."""
    import matplotlib.pyplot as plt
    from matplotlib.patches import Patch

    reasons = _channel_reasons(findings)
    panels = _panels(findings, reasons)
    exhibits = [] if inst is None else collect_exhibits(findings, inst)
    panels += [partial(draw_exhibit, exhibit=exhibit) for exhibit in exhibits]
    # An exhibit stands under its sentence.
    lines = _sentences(findings) if inst is None else []
    n_labels = min(max(len(reasons) + bool(findings.outages), 1), _MOST_ROW_LABELS)
    heights = [_LABEL_INCHES + _ROW_INCHES * n_labels]
    heights += [_PANEL_INCHES] * math.ceil(len(panels) / _COLUMNS)
    heights += [_LINE_INCHES * (len(lines) + 1)] * bool(lines)
    figure = plt.figure(
        figsize=(_WIDTH_INCHES, sum(heights) + _MARGIN_INCHES), layout="constrained"
    )
    # Each of these lays itself out, so that long labels in one do not squeeze the others.
    strips = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    used = _draw_timeline(strips[0].add_subplot(), findings, reasons)
    if panels:
        rows = np.array_split(np.array(panels), math.ceil(len(panels) / _COLUMNS))
        for strip, row in zip(strips[1:], rows, strict=False):
            for draw, place in zip(row, strip.add_gridspec(1, len(row)), strict=True):
                draw(place)
    if lines:
        strips[-1].text(0.01, 1, "\n".join(lines), va="top", fontsize=8, parse_math=False)
    order = [*(reason.name for reason in (*REASONS, UNSPECIFIED)), *OTHER_COLORS]
    if keys := [Patch(color=color_of(key), label=key) for key in order if key in used]:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(f"Method {one_line(findings)}")
    show_figure(show, figure)
    return figure


def _panels(findings: Findings, reasons: dict[str, str]) -> list[Callable[[SubplotSpec], None]]:
    """List what draws the head of each affected type, and each score that has decided."""
    placed = findings.picks[np.isfinite(findings.positions[findings.picks]).all(axis=1)]
    types = np.array(findings.ch_types)[placed]
    affected = types[np.isin(np.array(findings.ch_names)[placed], list(reasons))]
    drawers = [
        partial(_draw_head, findings=findings, picks=placed[types == kind], reasons=reasons)
        for kind in dict.fromkeys(affected.tolist())
    ]
    for gauge in deciding_gauges(findings, reasons):
        drawers.append(partial(draw_gauge, findings=findings, gauge=gauge, reasons=reasons))
    if low_power_channels(findings):
        drawers.append(partial(draw_power, findings=findings))
    return [partial(_in_one_panel, draw) for draw in drawers]


def _in_one_panel(draw: Callable[[Axes], None], place: SubplotSpec) -> None:
    draw(place.subgridspec(1, 1).subplots(squeeze=False)[0, 0])


def _sentences(findings: Findings) -> list[str]:
    """Return the first sentences of the evidence as lines, without spans of bad channels."""
    evidence = [
        str(item)
        for item in list_evidence(findings)
        if item.start is None or item.channel not in findings.reasons
    ]
    texts = evidence[:MOST_EXHIBITS]
    if n_more := len(evidence) - len(texts):
        texts.append(f"The result's evidence has {n_more} more.")
    return [line for text in texts for line in textwrap.wrap(legible(text), _LINE_LETTERS)]


def _channel_reasons(findings: Findings) -> dict[str, str]:
    """Give every affected channel the reason by which it is colored."""
    table = findings.spans[np.argsort(findings.spans.lengths, kind="stable")]
    longest = {
        findings.ch_names[row]: REASONS[code].name
        for row, code in zip(table.rows.tolist(), table.reasons.tolist(), strict=True)
    }
    others = dict.fromkeys(findings.noisy, "noisy") | dict.fromkeys(
        findings.references, "reference"
    )
    return longest | others | findings.reasons


def _draw_timeline(panel: Axes, findings: Findings, reasons: dict[str, str]) -> set[str]:
    from matplotlib.collections import PolyCollection

    table, names = findings.spans.without(findings.reconstructed), findings.ch_names
    bars = [
        (row, start, stop, REASONS[code].name)
        for row, (start, stop), code in zip(table.rows, table.times, table.reasons, strict=True)
    ]
    bars += [
        (row, a, b, "reconstructed") for row, (a, b), *_ in findings.reconstructed.entries()
    ]
    bars += [(_OUTAGE_ROW, o.start, o.stop, REASONS[o.reason].name) for o in findings.outages]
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
    tints = [color_of(bar[3]) for bar in bars]
    panel.add_collection(PolyCollection(corners, color=tints, linewidth=_OUTLINE_POINTS))
    # Among hundreds of rows, an outage's own row is too thin to see.
    panel.broken_barh(
        [(origin + o.start / scale, (o.stop - o.start) / scale) for o in findings.outages],
        (-0.5, len(rows)),
        color=HEALTHY,
        alpha=0.4,
        zorder=0,
    )
    labels = [_row_label(findings, row) for row in rows]
    every = max(math.ceil(len(rows) / _MOST_ROW_LABELS), 1)
    panel.set_yticks(range(0, len(rows), every), labels[::every], fontsize=8, parse_math=False)
    panel.set(
        xlim=(origin, origin + findings.n_times / scale),
        ylim=(max(len(rows), 1) - 0.5, -0.5),
        xlabel=label,
        title="Affected channels" + (f" (one in {every} is named)" if every > 1 else ""),
    )
    if not bars:
        panel.text(
            0.5, 0.5, "Nothing is flat", ha="center", va="center", transform=panel.transAxes
        )
    return {bar[3] for bar in bars}


def _row_label(findings: Findings, row: int) -> str:
    if row == _OUTAGE_ROW:
        return "Outage"
    name = findings.ch_names[row]
    return legible(f"{name} (bad)" if name in findings.marked else name)


def _draw_head(panel: Axes, findings: Findings, picks: Ints, reasons: dict[str, str]) -> None:
    """Draw MNE's map of the sensors of one type, and color and name the affected ones."""
    places = _draw_sensors(panel, findings.positions[picks])
    names = [findings.ch_names[pick] for pick in picks]
    hit = np.flatnonzero([name in reasons for name in names])
    panel.scatter(
        places[hit, 0],
        places[hit, 1],
        s=36,
        c=[color_of(reasons[names[i]]) for i in hit],
        zorder=5,
        clip_on=False,
    )
    for number, index in enumerate(hit) if len(hit) <= _MOST_ON_HEAD else ():
        # Sensors often share a place. The first name then goes above it, and the others below.
        n_near = (np.linalg.norm(places[hit[:number]] - places[index], axis=1) < _NEAR).sum()
        panel.annotate(
            legible(names[index]),
            places[index],
            (0, -4 - (_LABEL_POINTS + 1) * n_near if n_near else 5),
            textcoords="offset points",
            ha="center",
            fontsize=_LABEL_POINTS,
            parse_math=False,
            zorder=6,
            annotation_clip=False,
        )
    panel.set_title(f"Sensors ({findings.ch_types[picks[0]]})", fontsize=9)
    if len(hit) > 1:
        hint = "Neighbors that fail together\nmay share a cable or a board."
        panel.text(
            0.5,
            0,
            hint,
            transform=panel.transAxes,
            ha="center",
            va="top",
            fontsize=8,
            color="0.35",
        )


def _draw_sensors(panel: Axes, positions: Floats) -> Floats:
    """Let MNE draw the head, and return where it has put each sensor."""
    # A result keeps no Info, and the positions of all its types are in the head's frame.
    info = mne.create_info(len(positions), 1, "eeg")
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    mne.viz.plot_sensors(info, axes=panel, sphere=_SPHERE, show=False, verbose="error")
    dots = panel.collections[0]
    dots.set(sizes=[6], color=HEALTHY, linewidth=0)
    return np.asarray(dots.get_offsets(), float)
