"""Draw what a method measured on each channel, against its thresholds.

A bad channel is only drawn against a threshold that has decided it.
"""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from .._findings.findings import Findings, Gauge
from .._findings.rules import Bar, Cause
from .._util.aliases import Bools, Floats, Ints
from .._util.log import listing
from .style import HEALTHY, color_of, legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec

# What fits along the axis, and beside the panel.
_MOST_TICKS, _MOST_LABELS = 20, 8
_TICK_LETTERS = 12
# Within this factor of a threshold, a channel is worth a look.
_NEAR_THRESHOLD = 2
# Lower scores are drawn at this fraction of the threshold, since a log axis has no zero.
_LOG_FLOOR = 0.01
# What fits beside the gauges, and on a line above a bar.
_MOST_BAR_PANELS, _BAR_TITLE_LETTERS = 2, 16


def draw_scores(
    figure: Figure, place: SubplotSpec, findings: Findings, reasons: dict[str, str]
) -> None:
    """Draw each gauge, and a small panel for each other rule that has marked a channel."""
    undecided = [_not_decided_by(gauge, findings, reasons) for gauge in findings.gauges]
    by_bar: dict[Bar, list[str]] = defaultdict(list)
    for name, cause in findings.causes.items():
        bar = cause.declaration.bar
        if bar and bar.key in cause.numbers and all(name in names for names in undecided):
            by_bar[bar].append(name)
    bars = list(by_bar)[:_MOST_BAR_PANELS]
    widths = [3] * len(undecided) + [1] * len(bars)
    grid = place.subgridspec(1, len(widths), width_ratios=widths)
    panels = (figure.add_subplot(grid[index]) for index in range(len(widths)))
    for gauge, names in zip(findings.gauges, undecided, strict=True):
        _draw_gauge(next(panels), findings, gauge, reasons, names)
    for bar in bars:
        _draw_bars(next(panels), findings, bar, by_bar[bar])


def _not_decided_by(gauge: Gauge, findings: Findings, reasons: dict[str, str]) -> list[str]:
    """List the bad channels that are bad for something other than this gauge's threshold."""
    names = findings.scores["ch_names"]
    score, threshold = (findings.scores[x].astype(float) for x in (gauge.score, gauge.limit))
    excess = _excess(score, threshold, np.isin(names, list(reasons)), gauge.log)
    return [
        name
        for row, name in enumerate(names.tolist())
        if (name in findings.causes or name in findings.noisy)
        and not (
            excess[row] >= 0 and _is_about(findings.causes.get(name), gauge, threshold[row])
        )
    ]


def _is_about(cause: Cause | None, gauge: Gauge, threshold: float) -> bool:
    """Tell whether the rule of a cause has used this threshold of a gauge."""
    # A noisy channel has no rule, nor has any channel in the oldest results.
    if cause is None or not cause.rule:
        return True
    return threshold == cause.numbers.get("limit" if cause.declaration.bar else gauge.limit)


def _draw_bars(panel: Axes, findings: Findings, bar: Bar, names: list[str]) -> None:
    causes = [findings.causes[name] for name in names[:_MOST_LABELS]]
    heights = [bar.scale * cause.numbers[bar.key] for cause in causes]
    places = np.arange(len(causes))
    panel.bar(places, heights, 0.6, color=[color_of(cause.reason) for cause in causes])
    panel.axhline(bar.scale * causes[0].numbers["limit"], color="k", ls="--", lw=0.8)
    labels = [_shortened(legible(name)) for name in names[:_MOST_LABELS]]
    panel.set_xticks(places, labels, rotation=90, fontsize=7, parse_math=False)
    panel.set_xlim(-1, len(causes))
    panel.set_title(textwrap.fill(bar.label, _BAR_TITLE_LETTERS), fontsize=9)
    if more := len(names) - len(causes):
        panel.set_xlabel(f"and {more} more", fontsize=8)


def _shortened(label: str) -> str:
    return label if len(label) <= _TICK_LETTERS else f"{label[: _TICK_LETTERS - 1]}…"


def _draw_gauge(
    panel: Axes, findings: Findings, gauge: Gauge, reasons: dict[str, str], left_out: list[str]
) -> None:
    """Give each channel a dot, in the color of its reason if it has one."""
    names = findings.scores["ch_names"]
    score, threshold = (
        findings.scores[key].astype(float) for key in (gauge.score, gauge.limit)
    )
    score[np.isin(names, left_out)] = np.nan
    index = np.arange(len(names))
    if gauge.log and (threshold > 0).all():
        score = np.maximum(score, _LOG_FLOOR * threshold)
        panel.set_yscale("log")
    hit = np.isin(names, list(reasons))
    panel.scatter(index[~hit], score[~hit], s=8, color=HEALTHY)
    panel.scatter(
        index[hit], score[hit], s=22, c=[color_of(reasons[name]) for name in names[hit]]
    )
    edges = np.repeat(np.arange(len(names) + 1) - 0.5, 2)[1:-1]
    panel.plot(edges, np.repeat(threshold, 2), "k--", lw=0.8)
    panel.set_title(f"{gauge.label}\n(dashed line: threshold)", fontsize=9)

    every = math.ceil(len(names) / _MOST_TICKS)
    labels = [legible(name) for name in names.tolist()]
    ticks = [_shortened(label) for label in labels[::every]]
    panel.set_xticks(index[::every], ticks, rotation=90, fontsize=7, parse_math=False)
    lines = [f"Channels (one in {every} is named)"] * (every > 1)
    if left_out:
        shown = listing([_shortened(legible(name)) for name in left_out], 3)
        lines += ["Bad by another rule, and not shown:", shown]
    panel.set_xlabel("\n".join(lines), fontsize=8, parse_math=False)
    _name_beside(panel, labels, score, _worst(score, threshold, hit, gauge.log))


def _excess(score: Floats, threshold: Floats, hit: Bools, is_log: bool) -> Floats:
    """Return the log of the factor by which each score is past its threshold."""
    with np.errstate(all="ignore"):
        excess: Floats = np.log(score / threshold)
    # Past the threshold is the side on which the healthy channels are not.
    healthy = excess[~hit & ~np.isnan(excess)]
    is_lower_worse = 2 * (healthy > 0).sum() > len(healthy) if len(healthy) else is_log
    return -excess if is_lower_worse else excess


def _worst(score: Floats, threshold: Floats, hit: Bools, is_log: bool) -> Ints:
    """Return the channels near or past the threshold, the furthest past it first."""
    excess = _excess(score, threshold, hit, is_log)
    order: Ints = np.argsort(-excess, kind="stable")
    return order[: np.count_nonzero(excess > -np.log(_NEAR_THRESHOLD))]


def _name_beside(panel: Axes, labels: list[str], score: Floats, chosen: Ints) -> None:
    """Name some channels in a column beside the panel, each with a line to its dot."""
    named = sorted(chosen[:_MOST_LABELS], key=lambda index: (-score[index], index))
    # Low dots get the last lines, so that their own lines do not cross the other dots.
    are_low = bool(named) and score[named[0]] < np.nanmedian(score)
    for line, index in enumerate(named, _MOST_LABELS - len(named) if are_low else 0):
        panel.annotate(
            labels[index],
            (index, score[index]),
            (1.02, 1 - (line + 0.5) / (_MOST_LABELS + 1)),
            textcoords="axes fraction",
            arrowprops={"arrowstyle": "-", "color": HEALTHY, "lw": 0.5, "relpos": (0, 0.5)},
            va="center",
            fontsize=7,
            parse_math=False,
        )
    if more := len(chosen) - len(named):
        panel.text(1.02, 0, f"and {more} more", transform=panel.transAxes, fontsize=7)
