"""Put a study into an mne.Report: what needs attention first, and then the rest."""

from __future__ import annotations

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._findings.findings import Findings, outage_times
from .._findings.words import Link, html_table, html_text, one_line, to_html
from .._util import intervals
from .._util.log import count, listing, log_level
from .._util.mne_internals import ProgressBar
from .exhibits import has_scanned_samples
from .overview import plot_overview
from .report import add_figure, add_html, check_report
from .study import MOST_SENSORS, plot_sensor_history

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A figure takes as long as scanning some twenty small files.
_MOST_FIGURES = 4
_TITLE = re.compile(rb"<title>Flat channels in \d+ (of \d+ )?recording")

Opener = Callable[[str], AbstractContextManager[mne.io.BaseRaw | None]]


def headline(scans: Mapping[str, Findings], n_failed: int) -> str:
    """Count the recordings with flat channels, with flat stretches alone, and failed."""
    n_bad = sum(bool(scan.reasons) for scan in scans.values())
    n_brief = sum(
        not scan.reasons and bool(len(scan.spans) or scan.losses) for scan in scans.values()
    )
    parts = [f"Flat channels in {n_bad} of {count(len(scans), 'recording')} scanned"]
    parts += [f"flat stretches in {n_brief} more"] * bool(n_brief)
    return "; ".join(parts + [f"{n_failed} failed"] * bool(n_failed))


def is_our_report(path: Path) -> bool:
    """Tell whether a file is a report with our headline as its title."""
    return bool(_TITLE.search(path.read_bytes()))


def add_study(
    report: mne.Report,
    scans: Mapping[str, Findings],
    errors: Mapping[str, str],
    skipped: Sequence[str],
    reopen: Opener,
) -> None:
    """Add the outcomes, the sensors across recordings, and each recording with findings."""
    check_report(report)
    labels = _short_names({*scans, *errors, *skipped})
    ranked = sorted(
        scans, key=lambda path: (_loss(scans[path]), _has_findings(scans[path])), reverse=True
    )
    affected = [path for path in ranked if _has_findings(scans[path])]
    worst, rest = affected[:_MOST_FIGURES], affected[_MOST_FIGURES:]

    text = (
        f"<p>{headline(scans, len(errors))}. Failures and the worst recordings come first.</p>"
    )
    if rest:
        text += (
            f"<p>Figures are drawn for the {len(worst)} worst recordings only. For another, "
            "use <code>raw.flat.scan().plot(raw)</code>.</p>"
        )
    body: list[tuple[object, ...]] = [
        (labels[path], f"Failed: {cause}", "") for path, cause in errors.items()
    ]
    for path in ranked:
        scan, label = scans[path], labels[path]
        cell = Link(label, _anchor(path)) if _has_findings(scan) else label
        body.append((cell, one_line(scan), _channels(scan)))
    body += [(labels[path], "Passed over: it has nothing to scan", "") for path in skipped]
    add_html(
        report,
        text + _scrolling(html_table(["Recording", "Outcome", "Channels"], body)),
        "Outcomes",
        "Recordings",
    )
    _add_sensors(report, {labels[path]: scan for path, scan in scans.items()}, bool(errors))

    def section(path: str) -> str:
        # The margin keeps the heading clear of the report's bar after a jump.
        heading = f'<h6 id="{_anchor(path)}" style="scroll-margin-top: 9em">'
        return f"{heading}{html_text(path)}</h6>{to_html(scans[path])}"

    for path in ProgressBar(worst, mesg="Figures") if len(worst) > 1 else worst:
        add_html(report, section(path), "Findings", labels[path])
        with log_level("error"), reopen(path) as raw:
            add_figure(report, _overview(scans[path], raw), "Overview", labels[path])
    if rest:
        add_html(report, "".join(map(section, rest)), "Findings", "Other recordings")


def _overview(scan: Findings, raw: mne.io.BaseRaw | None) -> Figure:
    """Leave the samples out if the file is gone, or has changed since the scan."""
    with suppress(OSError):
        if raw is not None and has_scanned_samples(scan, raw) and not scan.is_of_other(raw):
            return plot_overview(scan, raw, show=False)
    return plot_overview(scan, show=False)


def _add_sensors(report: mne.Report, scans: Mapping[str, Findings], has_failures: bool) -> None:
    scanned = Counter(
        name for scan in scans.values() for name in scan.scores["ch_names"].tolist()
    )
    bad, briefly = defaultdict(list), Counter[str]()
    for label, scan in scans.items():
        for name in scan.reasons:
            bad[name].append(label)
        briefly.update(_briefly_flat(scan))
    names = sorted({*bad, *briefly}, key=lambda name: (-len(bad[name]), -briefly[name], name))

    section = "Sensors across recordings"
    if names:
        title = "When each was flat" + f" (the {MOST_SENSORS} worst)" * (
            len(names) > MOST_SENSORS
        )
        add_figure(report, plot_sensor_history(names, scans), title, section)
        header = ["Sensor", "Bad in", "Briefly flat in", "Scanned in", "Recordings where bad"]
        body = [(n, len(bad[n]), briefly[n], scanned[n], listing(bad[n])) for n in names]
        table = _scrolling(html_table(header, body))
    elif any(map(_has_findings, scans.values())) or has_failures:
        table = "<p>No single sensor was found flat, but see the outcomes above.</p>"
    else:
        table = f"<p>No sensor is flat in {count(len(scans), 'recording')}.</p>"
    add_html(report, table, "All affected sensors", section)


def _has_findings(scan: Findings) -> bool:
    return bool(scan.marked or len(scan.spans) or scan.outages or scan.cautions)


def _loss(scan: Findings) -> float:
    """Return the share of the data that marking would cost."""
    times = np.r_[scan.on_good_channels().times, outage_times(scan.losses)]
    time_left = 1 - intervals.lengths(intervals.merge(times)).sum() / scan.n_times
    return float(1 - time_left * (1 - len(scan.marked) / len(scan.picks)))


def _briefly_flat(scan: Findings) -> list[str]:
    return [scan.ch_names[row] for row in np.unique(scan.on_good_channels().rows)]


def _channels(scan: Findings) -> str:
    kinds = {"Bad": scan.marked, "Briefly flat": _briefly_flat(scan)}
    return ". ".join(f"{kind}: {listing(names)}" for kind, names in kinds.items() if names)


def _anchor(path: str) -> str:
    return "flat-" + hashlib.sha256(path.encode()).hexdigest()[:12]


def _scrolling(table: str) -> str:
    """Keep a thousand rows from burying what follows them."""
    return f'<div style="max-height: 60vh; overflow-y: auto">{table}</div>'


def _short_names(paths: Collection[str]) -> dict[str, str]:
    """Name each recording by as few parts of its path as tell them all apart."""
    parts = {path: PurePath(path).parts for path in paths}
    for depth in range(1, max(map(len, parts.values()), default=0)):
        names = {path: str(PurePath(*parts[path][-depth:])) for path in paths}
        if len(set(names.values())) == len(paths):
            return names
    return {path: path for path in paths}
