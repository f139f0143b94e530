"""Put findings into the rows of a table, and into HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from .._findings.findings import Findings
from .._util.files import shown
from .evidence import list_evidence
from .rule_sentences import repair_sentence
from .summary import one_line

# A notebook or a report is no place for thousands of rows; to_data_frame has them all.
_MOST_HTML_ROWS = 60
_REPAIR_STATES = {True: "reconstructed", False: "not reconstructed"}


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
        Row("repair", name, _REPAIR_STATES[is_done], a, b, a / sfreq, (b - a) / sfreq)
        for name, a, b, is_done, _ in findings.repairs
    ]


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
