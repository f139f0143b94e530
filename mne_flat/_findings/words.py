"""Put findings into words and tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from .._util import intervals
from .._util.files import shown
from .._util.log import count, listing
from .evidence import list_evidence
from .findings import Findings
from .sentences import REPAIR_STATES, repair_sentence
from .spans import NON_FINITE

# A notebook or a report is no place for thousands of rows; to_data_frame has them all.
_MOST_HTML_ROWS = 60


class Row(NamedTuple):
    """One finding."""

    finding: str
    channel: str | None
    reason: str | None = None
    start: int | None = None
    stop: int | None = None
    onset: float | None = None
    duration: float | None = None
    epoch: int | None = None


class Link(NamedTuple):
    """A cell that leads to a place in the same page."""

    text: str
    anchor: str


def rows(findings: Findings, *, of_bads: bool = True) -> list[Row]:
    """List the findings, channels first; the spans of bad channels if ``of_bads``."""
    table = [Row("bad", name, reason) for name, reason in findings.reasons.items()]
    table += [Row("noisy", name, "noisy") for name in findings.noisy]
    table += [Row("partner", name) for name in findings.partners]
    table += [Row("reference", name, "zero") for name in findings.references]
    for span in findings.list_spans():
        name, start, stop, reason = span[:4]
        is_whole = stop - start == findings.n_times
        if name not in findings.reasons or (of_bads and not is_whole):
            onset = findings.tmin + start / findings.sfreq
            duration = (stop - start) / findings.sfreq
            kind = "span" if name else "blank" if reason == "blanked" else "outage"
            epoch = getattr(span, "epoch", None)
            table.append(Row(kind, name, reason, start, stop, onset, duration, epoch))
    return table + [Row("caution", None, caution.text) for caution in findings.cautions]


def repair_rows(findings: Findings) -> list[Row]:
    """List the segments that a repair has considered."""
    sfreq = findings.sfreq
    return [
        Row("repair", name, REPAIR_STATES[is_done], a, b, a / sfreq, (b - a) / sfreq)
        for name, a, b, is_done, _ in findings.repairs
    ]


def one_line(findings: Findings) -> str:
    """Count the findings."""
    counts = {
        "noisy channel": len(findings.noisy),
        "reference": len(findings.references),
        "flat stretch": len(findings.on_good_channels()),
        "outage": len(findings.losses),
        "reconstructed segment": len(findings.reconstructed),
        "blank": len(findings.blanks),
        "caution": len(findings.cautions),
    }
    n_passed_over = len(findings.passed_over)
    judged = count(len(findings.scores["ch_names"]) - n_passed_over, "channel")
    parts = [f"{findings.method}: {len(findings.reasons)} of {judged} flat"]
    if n_passed_over:
        parts.append(f"{n_passed_over} more bad already and not judged")
    return ", ".join(parts + [count(number, noun) for noun, number in counts.items() if number])


def describe(findings: Findings) -> list[str]:
    """Say in a few lines what was found."""
    lines = [f"Method {one_line(findings)}"]
    for reason in dict.fromkeys(findings.reasons.values()):
        names = [name for name, why in findings.reasons.items() if why == reason]
        if reason == "non-finite":
            names = [name + _first_non_finite(findings, name) for name in names]
        lines.append(f"    Bad, {reason}: {listing(names)}")
    if findings.noisy:
        lines.append(f"    Noisy: {listing(findings.noisy)}")
    if findings.partners:
        lines.append(f"    Bad with their fNIRS partners: {listing(findings.partners)}")
    if findings.references:
        lines.append(f"    Reference, not bad: {listing(findings.references)}")
    if len(partial := findings.on_good_channels()):
        seconds = intervals.lengths(intervals.merge(partial.times)).sum() / findings.sfreq
        names = [findings.ch_names[row] for row in np.unique(partial.rows)]
        lines.append(f"    Flat for {seconds:.2f} s in all: {listing(names)}")
    if findings.losses:
        times = [
            f"{outage.start / findings.sfreq:.3f}-{outage.stop / findings.sfreq:.3f} s"
            for outage in findings.losses
        ]
        lines.append(f"    Outages: {listing(times)}")
    kinds = {findings.ch_types[pick] for pick in findings.picks} | {"stim"}
    if others := Counter(kind for kind in findings.ch_types if kind not in kinds):
        lines.append(
            f"    Not scanned: {', '.join(f'{n} {kind}' for kind, n in others.items())}"
        )
    return lines + [f"    Caution: {caution.text}" for caution in findings.cautions]


def _first_non_finite(findings: Findings, name: str) -> str:
    table = findings.spans
    is_nan = (table.rows == findings.ch_names.index(name)) & (table.reasons == NON_FINITE)
    if not is_nan.any() or findings.selection is not None:
        return ""
    return f" (from {findings.tmin + table.times[is_nan].min() / findings.sfreq:.3f} s)"


def to_html(findings: Findings) -> str:
    """Tabulate the findings for a notebook or a report."""
    header = ["Finding", "Channel", "Reason", "Onset (s)", "Duration (s)", "Epoch"]
    header = header[: len(header) - (findings.selection is None)]
    table = [row for row in rows(findings, of_bads=False) if row.finding != "caution"]
    evidence = {(*item[:3], item.epoch): item for item in list_evidence(findings)}
    cells = [
        (
            *(row.finding, row.channel, row.reason, row.onset, row.duration, row.epoch)[
                : len(header)
            ],
            evidence.get((row.channel, row.start, row.stop, row.epoch)),
        )
        for row in table[:_MOST_HTML_ROWS]
    ]
    repairs = list(zip(repair_rows(findings), findings.repairs, strict=True))
    cells += [
        (*row[:3], row.onset, row.duration, repair_sentence(repair, findings.sfreq))
        for row, repair in repairs[:_MOST_HTML_ROWS]
    ]
    text = f"<p>Method {escape(one_line(findings))}</p>"
    text += "".join(
        f"<p>Caution: {html_text(caution.text)}</p>" for caution in findings.cautions
    )
    if cells:
        text += html_table([*header, "Evidence"], cells)
    if n_hidden := len(table) + len(repairs) - len(cells):
        text += f"<p>{n_hidden} more rows are not shown.</p>"
    return text


def html_text(text: str) -> str:
    """Keep text from being read as markup."""
    # A notebook would otherwise typeset whatever lies between two dollar signs.
    return escape(shown(text)).replace("$", "<span>$</span>")


def html_table(header: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    """Write a table in which all text stays text."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{_html_cell(cell)}</{tag}>" for cell in cells) + "</tr>"
        )

    return (
        f'<table class="table table-sm table-striped"><thead>{line("th", header)}</thead>'
        f"<tbody>{''.join(line('td', cells) for cells in body)}</tbody></table>"
    )


def _html_cell(cell: object) -> str:
    if isinstance(cell, Link):
        return f'<a href="#{cell.anchor}">{html_text(cell.text)}</a>'
    return html_text(
        "" if cell is None else f"{cell:.3f}" if isinstance(cell, float) else str(cell)
    )
