"""Draw what a method measured on each channel, against its thresholds.

A bad channel is only drawn against a threshold that has decided it.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._detect.measure.content import BAND_FREQS
from .._detect.measure.profile import row_quantile
from .._findings.findings import Findings, Gauge
from .._findings.rules import Cause
from .._text.quantities import UNITS
from .._util.aliases import Bools, Floats, Ints
from .._util.log import listing
from .style import HEALTHY, color_of, legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What fits along the axis, and beside the panel.
_MOST_TICKS, _MOST_LABELS = 12, 8
_TICK_LETTERS = 12
# Within this factor of a threshold, a channel is worth a look.
_NEAR_THRESHOLD = 2
# Lower scores are drawn at this fraction of the threshold, since a log axis has no zero.
_LOG_FLOOR = 0.01


def deciding_gauges(findings: Findings, reasons: dict[str, str]) -> list[Gauge]:
    """List the gauges that have marked a channel, or all if nothing was found."""
    if not (findings.marked or len(findings.spans) or findings.outages):
        return list(findings.gauges)
    marked = {*findings.causes, *findings.noisy}
    return [x for x in findings.gauges if marked - {*_not_decided_by(x, findings, reasons)}]


def low_power_channels(findings: Findings) -> list[str]:
    """List the channels that are bad for their spectrum, if the result has that."""
    causes = findings.causes if "band_power" in findings.scores else {}
    return [name for name, cause in causes.items() if cause.declaration.is_by_power]


def draw_power(panel: Axes, findings: Findings) -> None:
    """Draw the spectra of the channels with low power against those of their type."""
    names, low = findings.scores["ch_names"], low_power_channels(findings)
    unit, scale = UNITS[findings.ch_types[findings.ch_names.index(low[0])]]
    with np.errstate(divide="ignore"):
        db = 10 * np.log10(findings.scores["band_power"] * scale**2)
    others = db[~np.isin(names, low) & np.isfinite(db).any(axis=1)]
    if len(others):
        median, limit = row_quantile(others.T, 0.5), findings.causes[low[0]].numbers["limit"]
        panel.plot(BAND_FREQS, others.T, color=HEALTHY, lw=0.4)
        panel.plot(BAND_FREQS, median, "k", lw=1.2, label=f"Median of {len(others)} others")
        panel.plot(BAND_FREQS, median - limit, "k--", lw=0.8, label=f"{limit:.0f} dB below it")
    for index, name in enumerate(low):
        label = listing([legible(x) for x in low], 2) if not index else None
        color = color_of(findings.reasons[name])
        panel.plot(BAND_FREQS, db[names == name][0], color=color, lw=1.4, label=label)
    # The legend needs room above the spectra.
    bottom, top = panel.get_ylim()
    panel.set_ylim(bottom, top + (top - bottom) / 4)
    for text in panel.legend(fontsize=7, frameon=False, loc="upper right").get_texts():
        text.set_parse_math(False)
    panel.set_xlabel("Frequency (Hz)", fontsize=8)
    panel.set_ylabel(f"Power (dB re 1 {unit}²/Hz)", fontsize=8)
    panel.set_title("Spectrum against the other electrodes", fontsize=9)
    panel.tick_params(labelsize=7)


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


def _shortened(label: str) -> str:
    return label if len(label) <= _TICK_LETTERS else f"{label[: _TICK_LETTERS - 1]}…"


def draw_gauge(panel: Axes, findings: Findings, gauge: Gauge, reasons: dict[str, str]) -> None:
    """Give each channel a dot, in the color of its reason if it has one."""
    left_out = _not_decided_by(gauge, findings, reasons)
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
    panel.tick_params(axis="y", labelsize=7)
    lines = [f"Channels (one in {every} is named)"] * (every > 1)
    if left_out:
        shown = listing([_shortened(legible(name)) for name in left_out], 3)
        lines += ["Left out, since another rule has marked them:", shown]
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
