"""Sum up a study, with what needs attention first, and put that into an mne.Report."""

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
from .._viz.style import color_of, legible

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# A figure takes as long as scanning some twenty small files.
_MOST_FIGURES = 4
NOTHING_TO_SCAN = "It has nothing to scan."
_SENSORS = "Sensors across recordings"
_TITLE = re.compile(rb"<title>Flat channels in \d+ (of \d+ )?recording")

Opener = Callable[[str], AbstractContextManager[mne.io.BaseRaw | None]]
# The table beside the figure has them all.
_MOST_SENSORS = 40
# What fits along the axis. With more recordings than that, only some are named.
_MOST_LABELS, _LABEL_LETTERS = 30, 32
_STATES = {
    "not scanned": "white",
    "live": "#e4e4e4",
    "briefly flat": color_of("flat"),
    "bad": color_of("saturated"),
}


def headline(scans: Mapping[str, Findings], n_failed: int) -> str:
    """Count the recordings with flat channels, with flat segments alone, and failed."""
    n_bad = sum(bool(scan.final_bads) for scan in scans.values())
    n_brief = sum(
        not scan.final_bads and bool(len(scan.spans) or scan.losses) for scan in scans.values()
    )
    parts = [f"Flat channels in {n_bad} of {count(len(scans), 'recording')} scanned"]
    if n_brief:
        parts.append(f"flat segments in {n_brief} more")
    if n_failed:
        parts.append(f"{n_failed} failed")
    return "; ".join(parts)


def summary(scans: Mapping[str, Findings], n_failed: int) -> list[str]:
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
    return [*lines, f"{headline(scans, n_failed)}."]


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
    ) -> None:
        self.scans, self.errors, self.skipped = scans, errors, skipped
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
            (labels[path], f"Failed: {cause}", "") for path, cause in self.errors.items()
        ]
        for path in self.ranked:
            scan, label = self.scans[path], labels[path]
            cell = Link(label, _anchor(path)) if linked and _has_findings(scan) else label
            body.append((cell, one_line(scan), _channels(scan)))
        body += [(labels[x], f"Skipped: {why}", "") for x, why in self.skipped.items()]
        return _scrolling(html_table(["Recording", "Outcome", "Channels"], body))

    def sensors(self) -> tuple[list[str], str]:
        """Return the sensors that were ever flat, from the worst on, and a table of them."""
        scans = dict(sorted(self.by_label().items(), key=lambda item: date_of(item[1]) or "9"))
        scanned = Counter(sensor_key(name) for scan in scans.values() for name in scan.scanned)
        spellings, bad, briefly = dict[str, str](), defaultdict(list), Counter[str]()
        for label, scan in scans.items():
            for name in *scan.final_bads, *_briefly_flat(scan):
                spellings.setdefault(sensor_key(name), name)
            for name in scan.final_bads:
                bad[sensor_key(name)].append(label)
            briefly.update(map(sensor_key, _briefly_flat(scan)))
        keys = sorted(spellings, key=lambda key: (-len(bad[key]), -briefly[key], key))
        if names := [spellings[key] for key in keys]:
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
            return names, _scrolling(html_table(header, body))
        if any(map(_has_findings, scans.values())) or self.errors:
            return [], "<p>No single sensor was found flat, but see the recordings.</p>"
        return [], f"<p>No sensor is flat in {count(len(scans), 'recording')}.</p>"


def add_study(report: mne.Report, overview: Overview, reopen: Opener) -> None:
    """Add the outcomes, the sensors across recordings, and each recording with findings."""
    check_report(report)
    scans, labels = overview.scans, overview.labels
    affected = [path for path in overview.ranked if _has_findings(scans[path])]
    worst, rest = affected[:_MOST_FIGURES], affected[_MOST_FIGURES:]
    text = f"<p>{headline(scans, len(overview.errors))}. Failures and the worst come first.</p>"
    if rest:
        text += (
            f"<p>Figures are drawn for the {len(worst)} worst recordings only. The page of "
            "<code>mne-flat --report</code> has the samples of all.</p>"
        )
    add_html(report, text + overview.outcomes(linked=True), "Outcomes", "Recordings")
    names, table = overview.sensors()
    if names:
        figure = plot_sensor_history(names, overview.by_label())
        add_figure(report, figure, "When each was flat", _SENSORS)
    add_html(report, table, "All affected sensors", _SENSORS)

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


def date_of(scan: Findings) -> str:
    """Return when a recording was made, in ISO format, or an empty string."""
    return scan.origin.meas_date or ""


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


def plot_sensor_history(names: Sequence[str], scans: Mapping[str, Findings]) -> Figure:
    """Draw sensors against recordings: in order of date, and those without one last."""
    import matplotlib.pyplot as plt
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    dates = {label: scan.origin.meas_date or "no date" for label, scan in scans.items()}
    n_sensors = len(names)
    order, names = sorted(scans, key=dates.__getitem__), names[:_MOST_SENSORS]
    sensors = [sensor_key(name) for name in names]
    states = np.zeros((len(names), len(order)))
    for column, scan in enumerate(scans[label] for label in order):
        briefly = [scan.ch_names[row] for row in np.unique(scan.spans.rows)]
        for state, in_state in enumerate(
            (list(scan.scores["ch_names"]), briefly, scan.final_bads), 1
        ):
            states[np.isin(sensors, [*map(sensor_key, in_state)]), column] = state

    is_few = len(order) <= _MOST_LABELS
    figure, panel = plt.subplots(figsize=(10, 3 + 0.2 * len(names)), layout="constrained")
    colors = ListedColormap(list(_STATES.values()))
    panel.pcolormesh(
        states, cmap=colors, vmin=-0.5, vmax=len(_STATES) - 0.5, edgecolor="w", lw=0.5 * is_few
    )
    # An outline keeps one recording visible among thousands.
    rows, columns = np.nonzero(states > 1)
    tints = colors(states[rows, columns].astype(int))
    panel.vlines(columns + 0.5, rows + 0.05, rows + 0.95, colors=tints, lw=0.6)
    ticks = np.unique(np.linspace(0, len(order) - 1, _MOST_LABELS).round().astype(int))
    labels = [f"{_shortened(legible(order[i]))}, {dates[order[i]][:10]}" for i in ticks]
    panel.set_xticks(ticks + 0.5, labels, rotation=45, ha="right", fontsize=7, parse_math=False)
    panel.set_yticks(
        np.arange(len(names)) + 0.5, [*map(legible, names)], fontsize=8, parse_math=False
    )
    panel.set(xlabel="Recordings, in order of date", ylim=(len(names), 0))
    if n_sensors > len(names):
        panel.set_title(f"The {len(names)} most affected of {n_sensors} sensors", fontsize=10)
    keys = [
        Patch(facecolor=color, edgecolor="0.6", label=key) for key, color in _STATES.items()
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    return figure


def _shortened(label: str) -> str:
    """Keep the start of a name, which has the subject, and a little of its end."""
    if len(label) <= _LABEL_LETTERS:
        return label
    return f"{label[: _LABEL_LETTERS * 2 // 3]}…{label[-_LABEL_LETTERS // 3 :]}"
