"""One figure of a result: when, where, and by what score."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._findings.findings import Findings, Gauge
from .._findings.spans import REASONS
from .._findings.words import one_line
from .._util.aliases import Bools, Floats, Instance
from .._util.mne_internals import show_figure
from .colors import COLORS, HEALTHY
from .traces import COLUMNS, collect_exhibits, draw_exhibit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# What fits at the figure's size.
_MOST_ROW_LABELS = 24
_MOST_HEAD_LABELS = _MOST_SCORE_LABELS = 8
# Within this factor of a limit, a channel is worth a look.
_NEAR_LIMIT = 2
# Fewer rows than this would become slabs.
_FEWEST_ROWS = 4
# Heights: the figure grows with the number of rows.
_ROW_INCHES, _HEAD_INCHES, _GAUGE_INCHES, _EXHIBIT_INCHES = 0.2, 2.4, 1.4, 1.4
_TEXT_INCHES = 1.0
_BAR_HEIGHT = 0.8
# An outline keeps a 20 ms stretch visible in an hour of data.
_OUTLINE_POINTS = 0.9
_MINUTES_FROM_SECONDS = 600
# Lower scores are drawn at this share of the limit, since a log axis has no zero.
_LOG_FLOOR = 0.01
_OUTAGE_ROW = -1
# In head coordinates (m), where MNE centres a head that it cannot measure.
_HEAD_CENTRE = np.array([0, 0, 0.04])
# In head radii: closer than this, two names would overlap.
_NEAR = 0.3


def plot_overview(findings: Findings, inst: Instance | None = None, *, show: bool) -> Figure:
    """Lay out the map, the head, the scores and, from ``inst``, the samples."""
    import matplotlib.pyplot as plt
    from matplotlib.patches import Patch

    exhibits = [] if inst is None else collect_exhibits(findings, inst)
    colors = _channel_reasons(findings)
    has_head = np.isfinite(findings.positions[findings.picks]).all(axis=1).any()
    n_rows = min(len(colors) + bool(findings.outages), _MOST_ROW_LABELS)
    heights = [max(_ROW_INCHES * n_rows, _HEAD_INCHES * has_head, 1), _GAUGE_INCHES]
    heights += [_EXHIBIT_INCHES] * -(-len(exhibits) // COLUMNS)
    inches = sum(heights) + _TEXT_INCHES * len(heights)
    figure = plt.figure(figsize=(10, inches), layout="constrained")
    outer = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    top = outer[0].subgridspec(1, 2, width_ratios=[5, 2]) if has_head else None
    used = _draw_map(figure.add_subplot(top[0] if top else outer[0]), findings, colors)
    if top:
        _draw_head(figure.add_subplot(top[1]), findings, colors)
    bottom = outer[1].subgridspec(1, max(len(findings.gauges), 1))
    for index, gauge in enumerate(findings.gauges):
        _draw_gauge(figure.add_subplot(bottom[index]), findings, gauge, colors)
    strips = [outer[index].subgridspec(1, COLUMNS) for index in range(2, len(heights))]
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
        else names[row] + " (bad)" * (names[row] in findings.marked)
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


def _draw_head(panel: Axes, findings: Findings, reasons: dict[str, str]) -> None:
    """Project the sensors from above, with the equator of the head as the circle."""
    positions = findings.positions[findings.picks]
    placed = np.isfinite(positions).all(axis=1)
    names = np.array(findings.ch_names)[findings.picks][placed]
    x, y, z = (positions[placed] - _HEAD_CENTRE).T
    radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    circle = np.linspace(0, 2 * np.pi)
    panel.plot(
        np.cos(circle), np.sin(circle), [-0.12, 0, 0.12], [1, 1.14, 1], color="k", lw=0.8
    )
    panel.scatter(x, y, s=6, color=HEALTHY)
    hit = np.flatnonzero(np.isin(names, list(reasons)))
    panel.scatter(
        x[hit], y[hit], s=36, c=[COLORS[reasons[name]] for name in names[hit]], zorder=3
    )
    for index in hit if len(hit) <= _MOST_HEAD_LABELS else ():
        # Sensors often share a place; their names then stack.
        below = (np.hypot(x[hit] - x[index], y[hit] - y[index]) < _NEAR)[hit < index].sum()
        panel.annotate(
            names[index],
            (x[index], y[index]),
            (0, 5 - 17 * bool(below) - 8 * max(below - 1, 0)),
            textcoords="offset points",
            ha="center",
            fontsize=7,
            parse_math=False,
        )
    panel.set(aspect="equal", title="Sensors")
    panel.set_axis_off()


def _draw_gauge(panel: Axes, findings: Findings, gauge: Gauge, reasons: dict[str, str]) -> None:
    from matplotlib.ticker import MaxNLocator

    names = findings.scores["ch_names"]
    score, limit = (findings.scores[key].astype(float) for key in (gauge.score, gauge.limit))
    index = np.arange(len(names))
    if gauge.log and (limit > 0).all():
        score = np.maximum(score, _LOG_FLOOR * limit)
        panel.set_yscale("log")
    hit = np.isin(names, list(reasons))
    panel.scatter(index[~hit], score[~hit], s=8, color=HEALTHY)
    panel.scatter(
        index[hit], score[hit], s=22, c=[COLORS[reasons[name]] for name in names[hit]]
    )
    edges = np.repeat(np.arange(len(names) + 1) - 0.5, 2)[1:-1]
    panel.plot(edges, np.repeat(limit, 2), "k--", lw=0.8)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panel.set(xlabel="Scanned channel", title=f"{gauge.label} (dashed: limit)")
    _name_extremes(panel, names.tolist(), score, limit, hit)


def _name_extremes(
    panel: Axes, names: list[str], score: Floats, limit: Floats, hit: Bools
) -> None:
    """Name the channels near or past the limit, in a column beside the panel."""
    with np.errstate(all="ignore"):
        excess = np.log(score / limit)
    # Past the limit is the side on which the healthy channels are not.
    healthy = excess[~hit & ~np.isnan(excess)]
    is_floor = (
        2 * (healthy > 0).sum() > len(healthy) if len(healthy) else panel.get_yscale() == "log"
    )
    excess *= -1 if is_floor else 1
    chosen = np.argsort(-excess, kind="stable")[
        : np.count_nonzero(excess > -np.log(_NEAR_LIMIT))
    ]
    named = sorted(chosen[:_MOST_SCORE_LABELS], key=lambda index: (-score[index], index))
    for line, index in enumerate(named):
        panel.annotate(
            names[index],
            (index, score[index]),
            (1.02, 1 - (line + 0.5) / (_MOST_SCORE_LABELS + 1)),
            textcoords="axes fraction",
            arrowprops={"arrowstyle": "-", "color": HEALTHY, "lw": 0.5, "relpos": (0, 0.5)},
            va="center",
            fontsize=7,
            parse_math=False,
        )
    if more := len(chosen) - len(named):
        panel.text(1.02, 0, f"and {more} more", transform=panel.transAxes, fontsize=7)
