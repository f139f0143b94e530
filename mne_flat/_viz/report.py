"""Put findings into an mne.Report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import mne

from .._findings.findings import Findings
from .._text.tables import to_html
from .._util.aliases import Instance
from .._util.checks import check_channels, check_instance
from .exhibits import has_scanned_samples
from .overview import plot_overview
from .psd import plot_findings_psd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAGS = ("flat",)


def add_recording(report: mne.Report, findings: Findings, inst: Instance, title: str) -> None:
    """Add one recording's table, overview and clean spectrum."""
    check_report(report)
    check_instance(inst)
    check_channels("The result", findings.marked, inst.ch_names)
    # First, so that a failure leaves the report as it was.
    has_live = findings.scanned - {
        *findings.reasons,
        *findings.references,
        *inst.info["bads"],
    }
    spectrum = (
        plot_findings_psd(findings, inst, show=False) if has_live and findings.gauges else None
    )
    overview = plot_overview(
        findings, inst if has_scanned_samples(findings, inst) else None, show=False
    )
    add_html(report, to_html(findings), "Findings", title)
    add_figure(report, overview, "Overview", title)
    if spectrum is not None:
        add_figure(report, spectrum, "Clean spectrum", title)


def check_report(report: object) -> None:
    """Refuse anything but a report."""
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")


def add_html(report: mne.Report, html: str, title: str, section: str) -> None:
    """Add or replace text."""
    report.add_html(html, title, section=section, tags=_TAGS, replace=True)


def add_figure(report: mne.Report, figure: Figure, title: str, section: str) -> None:
    """Add or replace a figure, and close it."""
    import matplotlib.pyplot as plt

    try:
        report.add_figure(figure, title, section=section, tags=_TAGS, replace=True)
    finally:
        plt.close(figure)
