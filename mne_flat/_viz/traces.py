"""Draw the samples of the most important findings, each above those of a healthy neighbor."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._findings.findings import Findings
from .._findings.repairs import Repair
from .._text.evidence import Evidence, list_evidence
from .._text.rule_sentences import repair_sentence
from .._util.aliases import Instance
from .exhibits import Excerpt, Exhibitor, Times, Trace
from .style import color_of, legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.gridspec import SubplotSpec

MOST_EXHIBITS = 6
_TITLE_LETTERS = 42


class Exhibit(NamedTuple):
    """A finding, and the samples in which it is seen."""

    sentence: str
    reason: str
    epoch: int | None
    look: Excerpt


class _Candidate(NamedTuple):
    """What an exhibit would show."""

    sentence: str
    reason: str
    channel: str | None
    times: Times | None
    epoch: int | None = None


def collect_exhibits(findings: Findings, inst: Instance) -> list[Exhibit]:
    """Take each kind of finding in turn: bad channels first, and the longest segments."""
    exhibits, exhibitor = [], Exhibitor(findings, inst)
    kinds = [*_of_evidence(findings), *_of_repairs(findings)]
    for sentence, reason, channel, times, epoch in filter(None, chain(*zip_longest(*kinds))):
        if look := exhibitor.look(channel, times, epoch or 0):
            exhibits.append(Exhibit(sentence, reason, epoch, look))
        if len(exhibits) == MOST_EXHIBITS:
            break
    return exhibits


def _of_evidence(findings: Findings) -> list[Iterator[_Candidate]]:
    """Group the findings by kind, without the segments whose samples a repair has changed."""
    evidence = sorted(
        list_evidence(findings), key=lambda e: (e.start or 0) - (e.stop or np.inf)
    )
    repaired = {repair.channel for repair in findings.repairs}
    kinds, longest = defaultdict(list), dict[str | None, Evidence]()
    for item in evidence:
        if item.start is not None:
            longest.setdefault(item.channel, item)
        if item.start is None or not (
            item.channel in findings.reasons or item.channel in repaired
        ):
            kinds[item.start is None, item.channel is None, item.reason].append(item)

    def candidate(item: Evidence) -> _Candidate:
        place = (longest.get(item.channel) if item.start is None else None) or item
        times = None if place.start is None or place.stop is None else (place.start, place.stop)
        sentence = f"Bad: {item}" if item.start is None else str(item)
        return _Candidate(sentence, item.reason, item.channel, times, place.epoch)

    return [map(candidate, items) for items in kinds.values()]


def _of_repairs(findings: Findings) -> list[Iterator[_Candidate]]:
    """Group the repairs into those that were reconstructed and the others, longest first."""

    def candidate(repair: Repair) -> _Candidate:
        reason = "reconstructed" if repair.reconstructed else "flat"
        times = repair.start, repair.stop
        return _Candidate(
            repair_sentence(repair, findings.sfreq), reason, repair.channel, times
        )

    repairs = sorted(findings.repairs, key=lambda repair: repair.start - repair.stop)
    return [
        map(candidate, [repair for repair in repairs if repair.reconstructed == is_done])
        for is_done in (True, False)
    ]


def draw_exhibit(place: SubplotSpec, exhibit: Exhibit) -> None:
    """Draw a finding under its sentence."""
    suspect, neighbor = exhibit.look.suspect, exhibit.look.neighbor
    grid = place.subgridspec(2 if neighbor else 1, 1, hspace=0)
    panels = grid.subplots(sharex=True, squeeze=False)[:, 0]
    is_repair = exhibit.reason == "reconstructed"
    _draw_trace(panels[0], suspect, "0.15" if is_repair else color_of(exhibit.reason))
    if neighbor:
        _draw_trace(panels[1], neighbor, "0.35")
    if len(suspect.times) > 1:
        panels[0].set_xlim(suspect.times[0], suspect.times[-1])
    where = "" if exhibit.epoch is None else f" in epoch {exhibit.epoch}"
    panels[-1].set_xlabel(f"Time (s){where}", fontsize=8)
    lines = textwrap.wrap(legible(exhibit.sentence), _TITLE_LETTERS)
    if suspect.note:
        lines.append(f"({suspect.note})")
    panels[0].set_title("\n".join(lines), fontsize=8, loc="left", parse_math=False)


def _draw_trace(panel: Axes, trace: Trace, color: str) -> None:
    """Shade every finding in it."""
    low, high = trace.frame
    height = max(high - low, abs(high) * float(np.finfo(np.float32).eps)) or 1
    panel.plot(trace.times, trace.values, color=color, lw=0.8)
    at_rail = np.isin(trace.values, trace.rails)
    panel.scatter(trace.times[at_rail], trace.values[at_rail], s=6, color=color)
    for start, stop, reason in trace.flat:
        panel.axvspan(start, stop, color=color_of(reason), alpha=0.15, lw=0)
        if reason == "reconstructed":
            inside = slice(*trace.times.searchsorted([start, stop]))
            panel.plot(
                trace.times[inside], trace.values[inside], color=color_of(reason), lw=1.1
            )
    panel.set_ylim((low + high) / 2 + 0.6 * height * np.array([-1, 1]))
    panel.set_ylabel(
        f"{legible(trace.name)}\n{trace.unit}".strip(), fontsize=7, parse_math=False
    )
    panel.locator_params(nbins=4)
    panel.tick_params(labelsize=7)
    panel.yaxis.get_offset_text().set_fontsize(7)
