"""One figure of a result: when, where, and by what score."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._findings.findings import Findings
from .._findings.reasons import REASONS, UNSPECIFIED
from .._text.summary import one_line
from .._util.aliases import Floats, Instance, Ints
from .._util.mne_internals import show_figure
from .scores import draw_scores
from .style import HEALTHY, OTHER_COLORS, color_of, legible
from .traces import COLUMNS, collect_exhibits, draw_exhibit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


# What fits at the figure's size.
_MOST_ROW_LABELS = 24
# Fewer rows than this would become slabs.
_FEWEST_ROWS = 4
# Heights: the figure grows with the number of rows.
_ROW_INCHES, _HEAD_INCHES, _GAUGE_INCHES, _EXHIBIT_INCHES = 0.2, 2.6, 2.3, 2.0
_TEXT_INCHES = 1.0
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
    """Lay out the map, the head, the scores and, from ``inst``, the samples."""
    import matplotlib.pyplot as plt
    from matplotlib.patches import Patch

    exhibits = [] if inst is None else collect_exhibits(findings, inst)
    colors = _channel_reasons(findings)
    has_head = len(_placed_sensors(findings)) > 0
    n_rows = min(len(colors) + bool(findings.outages), _MOST_ROW_LABELS)
    heights = [max(_ROW_INCHES * n_rows, _HEAD_INCHES * has_head, 1)]
    if findings.gauges:
        heights.append(_GAUGE_INCHES)
    n_above = len(heights)
    heights += [_EXHIBIT_INCHES] * math.ceil(len(exhibits) / COLUMNS)
    inches = sum(heights) + _TEXT_INCHES * len(heights)
    figure = plt.figure(figsize=(10, inches), layout="constrained")
    outer = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    top = outer[0].subgridspec(1, 2, width_ratios=[5, 2]) if has_head else None
    used = _draw_map(figure.add_subplot(top[0] if top else outer[0]), findings, colors)
    if top:
        _draw_head(figure.add_subplot(top[1]), findings, colors)
    if findings.gauges:
        draw_scores(figure, outer[n_above - 1], findings, colors)
    strips = [outer[index].subgridspec(1, COLUMNS) for index in range(n_above, len(heights))]
    for index, exhibit in enumerate(exhibits):
        draw_exhibit(strips[index // COLUMNS][index % COLUMNS], exhibit)
    order = [*(reason.name for reason in (*REASONS, UNSPECIFIED)), *OTHER_COLORS]
    if keys := [Patch(color=color_of(key), label=key) for key in order if key in used]:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(f"Method {one_line(findings)}")
    show_figure(show, figure)
    return figure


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


def _draw_map(panel: Axes, findings: Findings, reasons: dict[str, str]) -> set[str]:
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
        ylim=(max(len(rows), _FEWEST_ROWS) - 0.5, -0.5),
        xlabel=label,
        title="Affected channels" + (f" (one in {every} is named)" if every > 1 else ""),
    )
    if not bars:
        panel.text(0.5, 0.5, "Nothing is flat", ha="center", transform=panel.transAxes)
    return {bar[3] for bar in bars}


def _row_label(findings: Findings, row: int) -> str:
    if row == _OUTAGE_ROW:
        return "Outage"
    name = findings.ch_names[row]
    return legible(f"{name} (bad)" if name in findings.marked else name)


def _placed_sensors(findings: Findings) -> Ints:
    """Return the scanned channels that have a position."""
    placed: Ints = findings.picks[np.isfinite(findings.positions[findings.picks]).all(axis=1)]
    return placed


def _draw_head(panel: Axes, findings: Findings, reasons: dict[str, str]) -> None:
    """Draw MNE's map of the sensors, and color and name the affected ones."""
    picks = _placed_sensors(findings)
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
    panel.set_title("Sensors")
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
