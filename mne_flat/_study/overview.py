"""Sum up a study, with what needs attention first, and put that into an mne.Report."""

from __future__ import annotations

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._findings.findings import Findings
from .._findings.missing import missing_channels, sensor_key
from .._findings.rejection import rejected_samples
from .._text.summary import one_line
from .._text.tables import Link, html_table, html_text, to_html
from .._util.log import count, listing, log_level
from .._util.mne_internals import ProgressBar
from .._viz.exhibits import has_scanned_samples
from .._viz.overview import plot_overview
from .._viz.report import add_figure, add_html, check_report
from .._viz.sensor_history import plot_sensor_history
from .sensors import date_of, history_of, in_order_of_date, own_bads

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# A figure takes as long as scanning some twenty small files.
_MOST_FIGURES = 4
NOTHING_TO_SCAN = "It has nothing to scan."
_SENSORS = "Sensors across recordings"
# The second form is that of version 0.7 and earlier.
_TITLE = re.compile(
    rb"<title>(\d+ recordings? scanned: |Flat channels in \d+ (of \d+ )?recording)"
)

Opener = Callable[[str], AbstractContextManager[mne.io.BaseRaw | None]]


def headline(scans: Mapping[str, Findings], n_failed: int, n_disputed: int = 0) -> str:
    """Count the recordings that have bad channels, that have flat segments, and that failed."""
    n_bad = sum(bool(scan.final_bads) for scan in scans.values())
    n_segments = sum(
        bool(len(scan.on_good_channels()) or scan.losses) for scan in scans.values()
    )
    text = (
        f"{count(len(scans), 'recording')} scanned: {n_bad or 'none'} with bad channels, "
        f"{n_segments or 'none'} with flat segments"
    )
    others = {"failed": n_failed, "disputed by the reviewers": n_disputed}
    return "; ".join([text, *(f"{number} {what}" for what, number in others.items() if number)])


def summary(scans: Mapping[str, Findings], n_failed: int, n_disputed: int) -> list[str]:
    """Return the lines that end a run: what needs attention, and then the counts."""
    lines = []
    missing = {path: names for path, names in missing_channels(scans).items() if names}
    if missing:
        labels = _short_names(scans.keys())
        named = listing(
            [f"{labels[path]} ({listing(names)})" for path, names in missing.items()]
        )
        lines.append(
            f"Channels that most recordings with the same cap have are missing in "
            f"{count(len(missing), 'recording')}: {named}."
        )
    if n_with_steps := sum(scan.file.has_steps for scan in scans.values()):
        lines.append(
            f"A filter will spread steps or NaN beyond the annotations in "
            f"{count(n_with_steps, 'recording')}. To remove them, add --write-repaired FOLDER "
            "(write_repaired=) for a BIDS dataset, or call raw.flat.repair()."
        )
    return [*lines, f"{headline(scans, n_failed, n_disputed)}."]


def is_our_report(path: Path) -> bool:
    """Tell whether a file is a report with our headline as its title."""
    return bool(_TITLE.search(path.read_bytes()))


class Overview:
    """The recordings of a study by their paths, and tables of them."""

    def __init__(
        self,
        scans: Mapping[str, Findings],
        errors: Mapping[str, str],
        skipped: Mapping[str, str],
        disputed: Collection[str] = (),
    ) -> None:
        # The disputed recordings are among the errors.
        self.scans, self.errors, self.skipped, self.disputed = scans, errors, skipped, disputed
        self.n_failed = len(errors) - len(disputed)
        self.labels = _short_names({*scans, *errors, *skipped})
        self.ranked = sorted(
            scans,
            key=lambda path: (_loss(scans[path]), _has_findings(scans[path])),
            reverse=True,
        )

    def by_label(self) -> dict[str, Findings]:
        """Return the findings by the short name of each recording."""
        return {self.labels[path]: scan for path, scan in self.scans.items()}

    def outcomes(self, *, linked: bool = False) -> str:
        """Tabulate the failures, and then the other recordings from the worst on."""
        labels = self.labels
        body: list[tuple[object, ...]] = [
            (labels[path], f"{'Disputed' if path in self.disputed else 'Failed'}: {cause}", "")
            for path, cause in self.errors.items()
        ]
        for path in self.ranked:
            scan, label = self.scans[path], labels[path]
            cell = Link(label, _anchor(path)) if linked and _has_findings(scan) else label
            body.append((cell, one_line(scan), _channels(scan)))
        body += [(labels[x], f"Skipped: {why}", "") for x, why in self.skipped.items()]
        return _scrolling(html_table(["Recording", "Outcome", "Channels"], body))

    def sensors(self) -> str:
        """Tabulate the sensors that were ever flat, from the worst on."""
        scans = in_order_of_date(self.by_label())
        scanned = Counter(sensor_key(name) for scan in scans.values() for name in scan.scanned)
        spellings, bad, briefly = dict[str, str](), defaultdict(list), Counter[str]()
        for label, scan in scans.items():
            for name in *own_bads(scan), *_briefly_flat(scan):
                spellings.setdefault(sensor_key(name), name)
            for name in own_bads(scan):
                bad[sensor_key(name)].append(label)
            briefly.update(map(sensor_key, _briefly_flat(scan)))
        keys = sorted(spellings, key=lambda key: (-len(bad[key]), -briefly[key], key))
        if keys:
            header = [
                "Sensor",
                "Bad in",
                "Briefly flat in",
                "Scanned in",
                "First bad in",
                "Date",
                "Recordings where bad",
            ]
            body = []
            for key in keys:
                first = [(label, date_of(scans[label])[:10]) for label in bad[key]] + [("", "")]
                counts = len(bad[key]), briefly[key], scanned[key]
                body.append((spellings[key], *counts, *first[0], listing(bad[key])))
            return _scrolling(html_table(header, body))
        if any(map(_has_findings, scans.values())) or self.errors:
            return "<p>No single sensor was found flat, but see the recordings.</p>"
        return f"<p>No sensor is flat in {count(len(scans), 'recording')}.</p>"


def add_study(report: mne.Report, overview: Overview, reopen: Opener) -> None:
    """Add the outcomes, the sensors across recordings, and each recording with findings."""
    check_report(report)
    scans, labels = overview.scans, overview.labels
    affected = [path for path in overview.ranked if _has_findings(scans[path])]
    worst, rest = affected[:_MOST_FIGURES], affected[_MOST_FIGURES:]
    counts = headline(scans, overview.n_failed, len(overview.disputed))
    text = f"<p>{counts}. Failures and the worst come first.</p>"
    if rest:
        text += (
            f"<p>Figures are drawn for the {len(worst)} worst recordings only. The page of "
            "<code>mne-flat --report</code> has the samples of all.</p>"
        )
    add_html(report, text + overview.outcomes(linked=True), "Outcomes", "Recordings")
    if len(scans) > 1:
        figure = plot_sensor_history(history_of(overview.by_label()), show=False)
        add_figure(report, figure, "Level and flat time", _SENSORS)
    add_html(report, overview.sensors(), "All affected sensors", _SENSORS)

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


def _has_findings(scan: Findings) -> bool:
    return bool(scan.final_bads or len(scan.spans) or scan.outages or scan.cautions)


def _loss(scan: Findings) -> float:
    """Return the fraction of the data that marking would cost."""
    time_left = 1 - rejected_samples(scan) / scan.n_times
    return float(1 - time_left * (1 - len(scan.final_bads) / max(len(scan.picks), 1)))


def _briefly_flat(scan: Findings) -> list[str]:
    return [scan.ch_names[row] for row in np.unique(scan.on_good_channels().rows)]


def _channels(scan: Findings) -> str:
    kinds = {"Bad": scan.final_bads, "Briefly flat": _briefly_flat(scan)}
    return ". ".join(f"{kind}: {listing(names)}" for kind, names in kinds.items() if names)


def _anchor(path: str) -> str:
    return "flat-" + hashlib.sha256(path.encode()).hexdigest()[:12]


def _scrolling(table: str) -> str:
    """Keep a thousand rows from burying what follows them."""
    # With a tabindex, the arrow keys scroll it.
    box = (
        'tabindex="0" role="region" aria-label="Table" style="max-height: 60vh; overflow: auto"'
    )
    return f"<div {box}>{table}</div>"


def _short_names(paths: Collection[str]) -> dict[str, str]:
    """Name each recording by as few parts of its path as tell them apart, and its subject."""
    parts = {path: PurePath(path).parts for path in paths}
    depths = range(1, max(map(len, parts.values()), default=0) + 1)
    depth = next(
        (
            n
            for n in depths
            if len({path_parts[-n:] for path_parts in parts.values()}) == len(paths)
        ),
        0,
    )
    names = {}
    for path, path_parts in parts.items():
        names[path] = str(PurePath(*path_parts[-depth:])) if depth else path
        subjects = [part for part in path_parts[:-1] if part.startswith("sub-")]
        if subjects and subjects[-1] not in names[path]:
            names[path] = f"{subjects[-1]}: {names[path]}"
    return names
