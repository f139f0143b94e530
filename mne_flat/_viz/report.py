"""Put findings into an mne.Report."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from html import escape
from pathlib import PurePath
from typing import TYPE_CHECKING

import mne

from .._findings.findings import Findings
from .._findings.words import html_table, one_line, to_html
from .._util.aliases import Instance
from .._util.checks import check_channels, check_instance
from .._util.log import count, listing
from .overview import plot_overview
from .psd import plot_findings_psd
from .study import plot_sensor_counts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAGS = ("flat",)


def add_recording(report: mne.Report, findings: Findings, inst: Instance, title: str) -> None:
    """Add one recording's table, overview and clean spectrum."""
    _check_report(report)
    check_instance(inst)
    check_channels("The result", findings.marked, inst.ch_names)
    # First, so that a failure leaves the report as it was.
    has_live = {findings.ch_names[pick] for pick in findings.picks} - {
        *findings.reasons,
        *findings.references,
        *inst.info["bads"],
    }
    spectrum = (
        plot_findings_psd(findings, inst, show=False) if has_live and findings.gauges else None
    )
    _add_findings(report, findings, title)
    if spectrum is not None:
        _add_figure(report, spectrum, "Clean spectrum", title)


def add_study(
    report: mne.Report, scans: Mapping[str, Findings], errors: Mapping[str, str]
) -> None:
    """Add the sensors that fail across recordings, then each recording with findings."""
    _check_report(report)
    scanned = Counter(
        name for scan in scans.values() for name in scan.scores["ch_names"].tolist()
    )
    labels = _short_names(scans)
    bad, briefly = defaultdict(list), Counter[str]()
    for path, scan in scans.items():
        for name in scan.reasons:
            bad[name].append(labels[path])
        briefly.update({scan.ch_names[row] for row in scan.on_good_channels().rows})
    names = sorted({*bad, *briefly}, key=lambda name: (-len(bad[name]), -briefly[name], name))

    section = "Sensors across recordings"
    if names:
        figure = plot_sensor_counts(
            names, [len(bad[n]) for n in names], [briefly[n] for n in names]
        )
        _add_figure(report, figure, "Most often flat", section)
        header = ["Sensor", "Bad in", "Briefly flat in", "Scanned in", "Recordings where bad"]
        body = [(n, len(bad[n]), briefly[n], scanned[n], listing(bad[n])) for n in names]
        table = html_table(header, body)
    elif any(scan.cautions for scan in scans.values()) or errors:
        table = "<p>Nothing was found, but see the cautions and failures below.</p>"
    else:
        table = f"<p>No sensor is flat in {escape(count(len(scans), 'recording'))}.</p>"
    _add_html(report, table, "All affected sensors", section)

    outcomes = [(path, f"Failed: {cause}") for path, cause in errors.items()]
    outcomes += [(path, one_line(scan)) for path, scan in scans.items()]
    _add_html(report, html_table(["Recording", "Outcome"], outcomes), "Outcomes", "Recordings")
    for path, scan in scans.items():
        if scan.marked or len(scan.spans) or scan.outages or scan.cautions:
            _add_findings(report, scan, labels[path])


def _short_names(paths: Collection[str]) -> dict[str, str]:
    """Name each recording by as few parts of its path as tell them all apart."""
    parts = {path: PurePath(path).parts for path in paths}
    for depth in range(1, max(map(len, parts.values()), default=0)):
        names = {path: str(PurePath(*parts[path][-depth:])) for path in paths}
        if len(set(names.values())) == len(paths):
            return names
    return {path: path for path in paths}


def _check_report(report: object) -> None:
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")


def _add_findings(report: mne.Report, findings: Findings, section: str) -> None:
    _add_html(report, to_html(findings), "Findings", section)
    _add_figure(report, plot_overview(findings, show=False), "Overview", section)


def _add_html(report: mne.Report, html: str, title: str, section: str) -> None:
    report.add_html(html, title, section=section, tags=_TAGS, replace=True)


def _add_figure(report: mne.Report, figure: Figure, title: str, section: str) -> None:
    import matplotlib.pyplot as plt

    try:
        report.add_figure(figure, title, section=section, tags=_TAGS, replace=True)
    finally:
        plt.close(figure)
