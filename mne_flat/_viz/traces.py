"""Draw the samples around the most important findings, each above a healthy neighbour."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from itertools import chain, zip_longest
from typing import TYPE_CHECKING, NamedTuple

import mne
import numpy as np

from .._findings.evidence import Evidence, list_evidence
from .._findings.findings import Findings, same_rate
from .._read.channels import ELECTRODES
from .._read.recording import Recording
from .._read.views import by_rate
from .._util.aliases import Floats, Instance
from .colors import COLORS

if TYPE_CHECKING:
    from matplotlib.gridspec import SubplotSpec

COLUMNS = 3
_MOST_EXHIBITS = 2 * COLUMNS
# Enough to see what is normal, on each side of a stretch or for a dead channel.
_CONTEXT_SECONDS, _CONTEXT_SAMPLES = 0.5, 50
# Of a longer stretch, in such contexts, only one edge is shown.
_LONGEST = 8
_TITLE_LETTERS = 42
_UNITS = {"mag": ("fT", 1e15), "grad": ("fT/cm", 1e13)} | dict.fromkeys(ELECTRODES, ("µV", 1e6))


class Trace(NamedTuple):
    """A piece of one channel."""

    name: str
    times: Floats
    values: Floats
    unit: str


class Exhibit(NamedTuple):
    """A finding, the seconds in which it is seen, and the samples there."""

    finding: Evidence
    flat: tuple[float, float] | None
    epoch: int | None
    own: Trace
    neighbour: Trace | None


def has_scanned_samples(findings: Findings, inst: Instance) -> bool:
    """Tell whether the findings' sample numbers hold for ``inst``."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    kind = inst.first_samp if is_raw else None, isinstance(inst, mne.BaseEpochs)
    return bool(
        kind == (findings.first_samp, findings.selection is not None)
        and same_rate(inst.info["sfreq"], findings.sfreq)
        and (inst.n_times if is_raw else len(inst.times)) == findings.epoch_length
    )


def collect_exhibits(findings: Findings, inst: Instance) -> list[Exhibit]:
    """Take each kind of finding in turn: bad channels first, and the longest stretches."""
    evidence = sorted(
        list_evidence(findings), key=lambda e: (e.start or 0) - (e.stop or np.inf)
    )
    kinds, longest = defaultdict(list), dict[str | None, Evidence]()
    for item in evidence:
        if item.start is not None:
            longest.setdefault(item.channel, item)
        if item.start is None or item.channel not in findings.reasons:
            kinds[item.start is None, item.channel is None, item.reason].append(item)
    exhibits = []
    for item in filter(None, chain(*zip_longest(*kinds.values()))):
        place = (longest.get(item.channel) if item.start is None else None) or item
        if exhibit := _exhibit(findings, inst, item, place):
            exhibits.append(exhibit)
        if len(exhibits) == _MOST_EXHIBITS:
            break
    return exhibits


def _exhibit(
    findings: Findings, inst: Instance, item: Evidence, place: Evidence
) -> Exhibit | None:
    """Return None if the channel or the epoch has been dropped since the scan."""
    length, sfreq = findings.epoch_length, findings.sfreq
    context = max(round(_CONTEXT_SECONDS * sfreq), _CONTEXT_SAMPLES)
    start, stop = (length // 2,) * 2 if place.stop is None else (place.start or 0, place.stop)
    first, last = start, stop
    if stop - start > _LONGEST * context:
        first, last = (start, start + context) if start else (stop - context, stop)
    margin = max(context, (last - first) // 2)
    first, last = max(first - margin, 0), min(last + margin, length)

    epoch, offset = place.epoch or 0, (place.epoch or 0) * length
    healthy = np.isin(findings.ch_names, inst.ch_names)
    healthy &= ~np.isin(
        findings.ch_names, [*findings.marked, *findings.references, *inst.info["bads"]]
    )
    healthy &= np.isin(np.arange(len(healthy)), findings.picks)
    if item.channel is None:
        outage = next(o for o in findings.outages if o.start == offset + start)
        row = int(
            max(
                findings.outage_rows(outage), key=healthy.__getitem__, default=findings.picks[0]
            )
        )
    else:
        row = findings.ch_names.index(item.channel)
    times = findings.spans.times - offset
    healthy[[row, *findings.spans.rows[(times[:, 0] < last) & (times[:, 1] > first)]]] = False
    peers = np.flatnonzero(healthy & (np.array(findings.ch_types) == findings.ch_types[row]))
    distance = np.linalg.norm(findings.positions[peers] - findings.positions[row], axis=1)
    rows = [row, *peers[np.lexsort((np.abs(peers - row), distance))[:1]]]
    own, *others = (_trace(findings, inst, index, epoch, first, last) for index in rows)
    flat = (
        (findings.tmin + start / sfreq, findings.tmin + stop / sfreq) if stop > start else None
    )
    return own and Exhibit(item, flat, place.epoch, own, others[0] if others else None)


def _trace(
    findings: Findings, inst: Instance, row: int, epoch: int, first: int, last: int
) -> Trace | None:
    if (name := findings.ch_names[row]) not in inst.ch_names:
        return None
    picks, samples = np.array([inst.ch_names.index(name)]), np.arange(first, last, dtype=float)
    if isinstance(inst, mne.io.BaseRaw):
        (view,) = by_rate(Recording.from_raw(inst, picks))
        start, stop = view.own_times(np.array([first, last])).tolist()
        values = view.recording.source.read(start, stop)[0] if start < stop else samples[:0]
        samples = view.start + view.step * np.arange(start, stop, dtype=float)
    elif findings.selection is None:
        values = inst.data[picks[0], first:last]
    else:
        index = np.flatnonzero(inst.selection == findings.selection[epoch])
        if not len(index) or not len(data := inst[index].get_data(picks, verbose="error")):
            return None
        values = data[0, 0, first:last]
    unit, scale = _UNITS.get(findings.ch_types[row], ("", 1))
    values = np.where(np.isfinite(values), values * scale, np.nan)
    return Trace(name, findings.tmin + samples / findings.sfreq, values, unit)


def draw_exhibit(place: SubplotSpec, exhibit: Exhibit) -> None:
    """Give the flat channel at least its neighbour's scale, or it would look alive."""
    finding, color = exhibit.finding, COLORS[exhibit.finding.reason]
    traces = [exhibit.own, *filter(None, [exhibit.neighbour])]
    panels = place.subgridspec(len(traces), 1, hspace=0).subplots(sharex=True, squeeze=False)[
        :, 0
    ]
    height = 0.0
    for panel, trace in reversed(list(zip(panels, traces, strict=True))):
        finite = trace.values[np.isfinite(trace.values)]
        low, high = (finite.min(), finite.max()) if len(finite) else (0, 0)
        height = max(high - low, height, abs(high) * float(np.finfo(np.float32).eps)) or 1
        panel.plot(
            trace.times, trace.values, color=color if trace is exhibit.own else "0.35", lw=0.8
        )
        if exhibit.flat:
            panel.axvspan(*exhibit.flat, color=color, alpha=0.12, lw=0)
        panel.set_ylim((low + high) / 2 + 0.6 * height * np.array([-1, 1]))
        panel.set_ylabel(f"{trace.name}\n{trace.unit}".strip(), fontsize=7, parse_math=False)
        panel.locator_params(nbins=4)
        panel.tick_params(labelsize=7)
        panel.yaxis.get_offset_text().set_fontsize(7)
    if len(times := traces[0].times) > 1:
        panels[0].set_xlim(times[0], times[-1])
    where = "" if exhibit.epoch is None else f" in epoch {exhibit.epoch}"
    panels[-1].set_xlabel(f"Time (s){where}", fontsize=8)
    numbers = [f"{key.replace('_', ' ')} {value:.3g}" for key, value in finding.numbers.items()]
    grounds = textwrap.fill(
        f"Rule {finding.rule}: {', '.join(numbers)}", _TITLE_LETTERS
    ) * bool(finding.rule)
    verdict = (
        f"{finding.channel or 'Outage'}: {'bad, ' * (finding.start is None)}{finding.reason}"
    )
    panels[0].set_title(f"{verdict}\n{grounds}", fontsize=8, loc="left", parse_math=False)
