"""Choose the most important findings, and read their samples and a healthy neighbour's."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import chain, zip_longest
from typing import NamedTuple

import mne
import numpy as np

from .._detect.weakness import FAINT_RATIO
from .._findings.evidence import Evidence, list_evidence
from .._findings.findings import Findings, outage_times, same_rate
from .._findings.sentences import UNITS
from .._findings.spans import REASONS
from .._read.annotations import bad_time
from .._read.recording import Recording
from .._read.side_channels import has_side_name
from .._read.views import by_rate
from .._util import intervals
from .._util.aliases import Bools, Floats, Instance

COLUMNS = 3
_MOST_EXHIBITS = 2 * COLUMNS
# Enough to see what is normal, on each side of a stretch or for a dead channel.
_CONTEXT_SECONDS, _CONTEXT_SAMPLES = 0.5, 50
# Of a longer stretch, in such contexts, only one edge is shown.
_LONGEST = 8
# Each neighbour that turns out to be flat has cost a read.
_MOST_TRIES = 5
# Such inputs are judged like electrodes, but show no normal signal.
_SPARE_INPUT = re.compile(r"(?<![a-z])(aux|adc|misc|[hv]?eog|exg)", re.IGNORECASE)


class Trace(NamedTuple):
    """A piece of one channel."""

    name: str
    times: Floats
    values: Floats
    unit: str
    flat: list[tuple[float, float, str]]  # the seconds and the reason of each finding in it


class Exhibit(NamedTuple):
    """A finding, and the samples in which it is seen."""

    finding: Evidence
    epoch: int | None
    own: Trace
    neighbour: Trace | None


class Look(NamedTuple):
    """The samples from ``first`` to ``last`` of a channel, and of a healthy neighbour."""

    first: int
    last: int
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
    exhibits, exhibitor = [], Exhibitor(findings, inst)
    for item in filter(None, chain(*zip_longest(*kinds.values()))):
        place = (longest.get(item.channel) if item.start is None else None) or item
        times = None if place.start is None or place.stop is None else (place.start, place.stop)
        if look := exhibitor.look(item.channel, times, place.epoch or 0):
            exhibits.append(Exhibit(item, place.epoch, look.own, look.neighbour))
        if len(exhibits) == _MOST_EXHIBITS:
            break
    return exhibits


class Exhibitor:
    """Reads the samples around findings. ``inst`` may have lost channels or epochs since."""

    def __init__(self, findings: Findings, inst: Instance) -> None:
        self._findings, self._inst = findings, inst
        self._healthy, self._types = _is_healthy(findings, inst), np.array(findings.ch_types)
        self._ordinary = _ordinary_sample(findings, inst)
        self._spans = findings.spans[~findings.is_whole_channel()]
        if isinstance(inst, mne.io.BaseRaw):
            self._views = by_rate(Recording.from_raw(inst, np.arange(len(inst.ch_names))))

    def look(
        self, channel: str | None, times: tuple[int, int] | None, epoch: int = 0
    ) -> Look | None:
        """Show a stretch, or else some ordinary time. With no channel, it is an outage."""
        findings, (first, last) = self._findings, self._window(times)
        offset, healthy = epoch * findings.epoch_length, self._healthy.copy()
        if channel is None:
            start = offset + (times[0] if times else 0)
            struck = (findings.outage_rows(o) for o in findings.outages if o.start == start)
            rows = next(struck, findings.picks)
            row = int(max(rows, key=healthy.__getitem__, default=findings.picks[0]))
        else:
            row = findings.ch_names.index(channel)
        if not (own := self._trace(row, epoch, first, last)):
            return None

        healthy[[row, *findings.spans.within(np.array([[first, last]]) + offset).rows]] = False
        peers = np.flatnonzero(healthy & (self._types == self._types[row]))
        distance = np.linalg.norm(findings.positions[peers] - findings.positions[row], axis=1)
        nearest = peers[np.lexsort((np.abs(peers - row), distance))[:_MOST_TRIES]]
        traces = (self._trace(peer, epoch, first, last) for peer in nearest)
        # A method can miss a dead channel, so the samples have the last word.
        neighbour = next((t for t in traces if t and len(np.unique(t.values)) > 2), None)
        return Look(first, last, own, neighbour)

    def _window(self, times: tuple[int, int] | None) -> tuple[int, int]:
        """Return the samples to draw: a stretch, its edge, or some ordinary time."""
        context = max(round(_CONTEXT_SECONDS * self._findings.sfreq), _CONTEXT_SAMPLES)
        start, stop = times or (self._ordinary, self._ordinary)
        if stop - start > _LONGEST * context:
            start, stop = (start, start + context) if start else (stop - context, stop)
        margin = max(context, (stop - start) // 2)
        return max(start - margin, 0), min(stop + margin, self._findings.epoch_length)

    def _trace(self, row: int, epoch: int, first: int, last: int) -> Trace | None:
        findings, inst = self._findings, self._inst
        if (name := findings.ch_names[row]) not in inst.ch_names:
            return None
        pick, samples = inst.ch_names.index(name), np.arange(first, last, dtype=float)
        if isinstance(inst, mne.io.BaseRaw):
            view = next(view for view in self._views if pick in view.rows)
            start, stop = view.own_times(np.array([first, last])).tolist()
            source, own = view.recording.source, np.flatnonzero(view.rows == pick)
            values = source.read(start, stop, own)[0] if start < stop else samples[:0]
            samples = view.start + view.step * np.arange(start, stop, dtype=float)
        elif findings.selection is None:
            values = inst.data[pick, first:last]
        else:
            index = np.flatnonzero(inst.selection == findings.selection[epoch])
            if not len(index) or not len(data := inst[index].get_data([pick], verbose="error")):
                return None
            values = data[0, 0, first:last]
        unit, scale = UNITS.get(findings.ch_types[row], ("", 1))
        values = np.where(np.isfinite(values), values * scale, np.nan)
        times = findings.tmin + samples / findings.sfreq
        return Trace(name, times, values, unit, self._flat_within(row, epoch, first, last))

    def _flat_within(
        self, row: int, epoch: int, first: int, last: int
    ) -> list[tuple[float, float, str]]:
        """List a channel's stretches and outages that reach into some samples of an epoch."""
        findings = self._findings
        offset, ch_type = epoch * findings.epoch_length, findings.ch_types[row]
        own = self._spans[self._spans.rows == row].within(np.array([[first, last]]) + offset)
        found = [(*times, code) for _, times, code, *_ in own.entries()]
        found += [outage[:3] for outage in findings.outages if ch_type in outage.ch_types]
        start = findings.tmin - offset / findings.sfreq
        return [
            (start + a / findings.sfreq, start + b / findings.sfreq, REASONS[code])
            for a, b, code in found
            if a < offset + last and b > offset + first
        ]


def _ordinary_sample(findings: Findings, inst: Instance) -> int:
    """Return the middle of the longest time with no outage or BAD annotation."""
    raw = inst if isinstance(inst, mne.io.BaseRaw) else None
    lost = intervals.merge(np.r_[bad_time(raw), outage_times(findings.outages)])
    whole = intervals.pairs([0], [findings.epoch_length])
    parts = left if len(left := intervals.subtract(whole, lost)[0]) else whole
    return int(parts[intervals.lengths(parts).argmax()].sum() // 2)


def _is_healthy(findings: Findings, inst: Instance) -> Bools:
    """Flag the channels that are fit to show what is normal."""
    names, scores = findings.scores["ch_names"], findings.scores
    unfit = {*findings.marked, *findings.references, *inst.info["bads"]}
    unfit.update(
        name for name in names.tolist() if has_side_name(name) or _SPARE_INPUT.search(name)
    )
    if (level := scores.get("relative_level")) is not None and level.shape == names.shape:
        # A channel that measures something else has no level, or one far from the usual.
        is_usual = (level > FAINT_RATIO) & (level < 1 / FAINT_RATIO)
        unfit.update(names[~is_usual].tolist())
    return np.isin(
        findings.ch_names, list({*names.tolist()}.intersection(inst.ch_names) - unfit)
    )
