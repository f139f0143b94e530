"""Draw a score of each channel against its limit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._findings.findings import Findings, Gauge
from .._util.aliases import Bools, Floats, Ints
from .colors import COLORS, HEALTHY
from .lettering import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What fits along the axis, and beside the panel.
_MOST_TICKS, _MOST_LABELS = 20, 8
_TICK_LETTERS = 12
# Within this factor of a limit, a channel is worth a look.
_NEAR_LIMIT = 2
# Lower scores are drawn at this share of the limit, since a log axis has no zero.
_LOG_FLOOR = 0.01


def draw_gauge(panel: Axes, findings: Findings, gauge: Gauge, reasons: dict[str, str]) -> None:
    """Give each channel a dot, in the colour of its reason if it has one."""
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
    panel.set_title(f"{gauge.label} (dashed: limit)", fontsize=10)

    every, labels = -(-len(names) // _MOST_TICKS), [legible(name) for name in names.tolist()]
    ticks = [
        x if len(x) <= _TICK_LETTERS else f"{x[: _TICK_LETTERS - 1]}…" for x in labels[::every]
    ]
    panel.set_xticks(index[::every], ticks, rotation=90, fontsize=7, parse_math=False)
    if every > 1:
        panel.set_xlabel(f"Channels (one in {every} is named)", fontsize=8)
    _name_beside(panel, labels, score, _worst(score, limit, hit, gauge.log))


def _worst(score: Floats, limit: Floats, hit: Bools, is_log: bool) -> Ints:
    """Return the channels near or past the limit, the furthest past it first."""
    with np.errstate(all="ignore"):
        excess = np.log(score / limit)
    # Past the limit is the side on which the healthy channels are not.
    healthy = excess[~hit & ~np.isnan(excess)]
    if 2 * (healthy > 0).sum() > len(healthy) if len(healthy) else is_log:
        excess = -excess
    order: Ints = np.argsort(-excess, kind="stable")
    return order[: np.count_nonzero(excess > -np.log(_NEAR_LIMIT))]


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
