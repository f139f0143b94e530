"""Choose the window, the scale and the neighbor in which a finding can be evaluated."""

from __future__ import annotations

import re
from typing import NamedTuple

import mne
import numpy as np

from .._detect.measure.profile import ONE_STEP
from .._detect.weakness import FAINT_RATIO
from .._findings.findings import Findings, outage_times, same_rate
from .._findings.reasons import REASONS
from .._findings.rules import Cause
from .._findings.spans import SATURATED
from .._read.annotations import bad_time
from .._read.auxiliary import has_auxiliary_name
from .._read.recording import Recording
from .._read.views import by_rate
from .._text.quantities import UNITS
from .._util import intervals
from .._util.aliases import Bools, Floats, Instance

Times = tuple[int, int]

# Enough to see what is normal, on each side of a segment or for a dead channel.
_CONTEXT_SECONDS, _CONTEXT_SAMPLES = 0.5, 50
# A short segment has so many times its length on each side, and at least so many samples.
_SHORT_CONTEXT, _FEWEST_SAMPLES = 3, 16
# Of a longer segment, in contexts, only one edge is shown.
_LONGEST = 8
# Slow channels, and quiet ones, show what they are in so many contexts.
_OVERVIEW = 5
# A rhythm can be recognized from so many cycles.
_CYCLES = 5
# Each channel that is tried has cost a read.
_MOST_TRIES = 5
# The frame holds all but this fraction of the live samples at each side, and whatever lies
# within so many times their range. The signal then fills a quarter of it or more.
_OUTLIERS, _REACH = 0.05, 1.5
# Where a long spike makes that range so many times the middle half of the live samples, that
# half sets the scale. In noise it is 2.4 times.
_SPIKE = 100
# A trace that rises and falls travels at least so many times its range. A drift travels once.
_WIGGLES = 2
# On a scale so many times its own, a channel's shape no longer shows.
_HIDDEN = 8
# A rail is reached more often than a peak is by chance.
_FEWEST_TOUCHES = 3
# Such inputs are evaluated like electrodes, but show no normal signal.
_SPARE_INPUT = re.compile(r"(?<![a-z])(aux|adc|misc|[hv]?eog|exg)", re.IGNORECASE)


class Trace(NamedTuple):
    """A piece of one channel."""

    name: str
    times: Floats
    values: Floats
    unit: str
    flat: list[tuple[float, float, str]]  # the seconds and the reason of each finding in it
    frame: tuple[float, float]  # the values to show
    has_signal: bool  # whether it varies outside the findings
    note: str = ""  # what the finding's samples hold, where the frame cannot say it
    rails: tuple[float, ...] = ()  # that it touches too briefly to show a flat top


class Excerpt(NamedTuple):
    """The samples from ``first`` to ``last`` of a channel, and of a healthy neighbor."""

    first: int
    last: int
    suspect: Trace
    neighbor: Trace | None
    magnified: Trace | None = None  # the channel again, if the neighbor's scale hides it


def has_scanned_samples(findings: Findings, inst: Instance) -> bool:
    """Tell whether the findings' sample numbers hold for ``inst``."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    kind = inst.first_samp if is_raw else None, isinstance(inst, mne.BaseEpochs)
    return bool(
        kind == (findings.first_samp, findings.selection is not None)
        and same_rate(inst.info["sfreq"], findings.sfreq)
        and (inst.n_times if is_raw else len(inst.times)) == findings.epoch_length
    )


class Exhibitor:
    """Reads the samples around findings. ``inst`` may have lost channels or epochs since."""

    def __init__(self, findings: Findings, inst: Instance) -> None:
        self._findings, self._inst = findings, inst
        self._healthy, self._types = _is_healthy(findings, inst), np.array(findings.ch_types)
        raw = inst if isinstance(inst, mne.io.BaseRaw) else None
        self.annotated = bad_time(raw)
        self._lost = intervals.merge(np.r_[self.annotated, outage_times(findings.outages)])
        self._spans = findings.spans[~findings.is_whole_channel()].without(
            findings.reconstructed
        )
        self._context = max(round(_CONTEXT_SECONDS * findings.sfreq), _CONTEXT_SAMPLES)
        all_picks = np.arange(len(inst.ch_names))
        self._views = by_rate(Recording.from_raw(raw, all_picks)) if raw else []

    def look(self, channel: str | None, times: Times | None, epoch: int = 0) -> Excerpt | None:
        """Show a segment, or else some ordinary time. With no channel, it is an outage."""
        if channel is None:
            row = self._flattest(times or (0, 0), epoch)
        else:
            row = self._findings.ch_names.index(channel)
        if times:
            look = self._look(row, self._around(times), times, epoch)
            if not look or look.suspect.has_signal:
                return look
            # With no live sample beside it, the segment takes its scale from another time.
            usual = self._trace(row, epoch, self._ordinary(self._context), None)
            return _on_scale_of(look, usual if usual and usual.has_signal else look.neighbor)
        cause = self._findings.causes.get(channel or "", Cause("", "", {}))
        if cause.declaration.is_by_flat_time and cause.reason == REASONS[SATURATED].name:
            return self._at_the_rail(row)
        if (picture := cause.declaration.picture) == "over a long time":
            look = self._look(row, self._ordinary(_LONGEST * _OVERVIEW * self._context))
            return look and _without_drifting_neighbor(look)
        if not (look := self._look(row, self._ordinary(self._margin_for(row)), None, epoch)):
            return None
        return _from_zero(look) if picture == "from zero" else _on_scale_of(look, look.neighbor)

    def overview(self, channel: str, within: Times | None = None) -> Excerpt | None:
        """Show some seconds of a channel, or of some of its time, on a scale of its own."""
        row = self._findings.ch_names.index(channel)
        window = self._ordinary(max(_OVERVIEW * self._context, self._margin_for(row)), within)
        if (look := self._look(row, window)) and not look.neighbor:
            # The others may be what is wrong, and then they should be seen.
            picks = self._findings.picks
            others = picks[(self._types[picks] == self._types[row]) & (picks != row)]
            return self._look(row, window, peers=others[:1].tolist())
        return look

    def comparison(self, channel: str, freq: float) -> Excerpt | None:
        """Show some cycles of a frequency on a channel and its neighbor, both on one scale."""
        row = self._findings.ch_names.index(channel)
        margin = max(
            round(_CYCLES / 2 * self._findings.sfreq / freq), self._margin_for(row) // 2
        )
        look = self._look(row, self._ordinary(margin))
        if not (look and (neighbor := look.neighbor)):
            return look
        look = _on_scale_of(look, neighbor)
        middle, height = np.mean(neighbor.frame), np.ptp(look.suspect.frame)
        frame = float(middle - height / 2), float(middle + height / 2)
        return look._replace(neighbor=neighbor._replace(frame=frame))

    def duplicates(self, one: str, other: str) -> Excerpt | None:
        """Show two channels over a time so short that each wiggle can be compared."""
        row, duplicate = map(self._findings.ch_names.index, (one, other))
        return self._look(row, self._ordinary(_CONTEXT_SAMPLES), peers=[duplicate])

    def quietest(self) -> Excerpt | None:
        """Show the channel that varies least for its type in ordinary time, and a usual one."""
        findings, (first, last) = self._findings, self._ordinary(self._context)
        rows = findings.picks[~np.isin(findings.picks, self._unevaluated())]
        pieces = [self._read(row, 0, first, last) for row in rows]
        sizes = np.nan_to_num(
            [np.std(x[1]) if x and len(x[1]) else np.inf for x in pieces], nan=np.inf
        )
        choices = []
        for ch_type in set(self._types[rows]):
            of_type = np.flatnonzero(self._types[rows] == ch_type)
            low, usual = of_type[np.argsort(sizes[of_type])][[0, len(of_type) // 2]]
            choices.append((sizes[low] / (sizes[usual] or 1), int(rows[low]), int(rows[usual])))
        if not choices:
            return None
        _, row, usual = min(choices)
        look = self._look(row, (first, last), peers=[usual] if usual != row else [])
        return look and _on_scale_of(look, look.neighbor)

    def _margin_for(self, row: int) -> int:
        """Return the usual context, or more for a channel that is stored at a low rate."""
        name, ch_names = self._findings.ch_names[row], self._inst.ch_names
        steps = [x.step for x in self._views if name in np.array(ch_names)[x.rows]]
        return max(self._context, round(_FEWEST_SAMPLES * max(steps, default=1)))

    def _unevaluated(self) -> list[int]:
        """Return the references, and the channels that measure something else."""
        findings = self._findings
        names = findings.scores["ch_names"]
        is_unevaluated = np.isnan(findings.scores.get("flat_percent", np.zeros(len(names))))
        return [findings.ch_names.index(name) for name in names[is_unevaluated]]

    def _look(
        self,
        row: int,
        window: Times,
        subject: Times | None = None,
        epoch: int = 0,
        peers: list[int] | None = None,
    ) -> Excerpt | None:
        """Read a row, with the samples of the finding in ``subject`` or else throughout."""
        tried = self._nearest_peers(row, window, epoch) if peers is None else peers
        traces = (self._trace(peer, epoch, window, subject) for peer in tried)
        # A method can miss a dead channel, so the samples have the last word.
        neighbor = next(
            (x for x in traces if x and (peers or len(np.unique(x.values)) > 2)), None
        )
        suspect = self._trace(row, epoch, window, subject, is_suspect=True)
        return Excerpt(*window, suspect, neighbor) if suspect else None

    def _nearest_peers(self, row: int, window: Times, epoch: int) -> list[int]:
        findings, healthy = self._findings, self._healthy.copy()
        samples = np.array([window]) + epoch * findings.epoch_length
        healthy[[row, *findings.spans.within(samples).rows]] = False
        peers = np.flatnonzero(healthy & (self._types == self._types[row]))
        distance = np.linalg.norm(findings.positions[peers] - findings.positions[row], axis=1)
        return list(peers[np.lexsort((np.abs(peers - row), distance))[:_MOST_TRIES]])

    def _flattest(self, times: Times, epoch: int) -> int:
        """Choose a channel that shows an outage: flat in it, and live beside it."""
        findings, (first, last) = self._findings, self._around(times)
        start = times[0] + epoch * findings.epoch_length
        struck = (findings.outage_rows(o) for o in findings.outages if o.start == start)
        rows = sorted(next(struck, findings.picks), key=lambda row: not self._healthy[row])

        def variation(row: int) -> float:
            if not (piece := self._read(row, epoch, first, last)):
                return np.inf
            is_inside = (times[0] <= piece[0]) & (piece[0] < times[1])
            inside, beside = _range_of(piece[1][is_inside]), _range_of(piece[1][~is_inside])
            return inside / beside if beside else np.inf

        return int(min(rows[:_MOST_TRIES], key=variation, default=findings.picks[0]))

    def _at_the_rail(self, row: int) -> Excerpt | None:
        """Zoom in on the time in which a channel touches its rails most, however briefly."""
        first, last = self._ordinary(_LONGEST * _OVERVIEW * self._context)
        if not (piece := self._read(row, 0, first, last)) or not len(piece[1]):
            return None
        samples, values = piece
        extremes = np.fmin.reduce(values), np.fmax.reduce(values)
        rails = [x for x in extremes if np.count_nonzero(values == x) >= _FEWEST_TOUCHES]
        width = min(3 * _FEWEST_SAMPLES, len(values))
        start = int(np.convolve(np.isin(values, rails), np.ones(width), "valid").argmax())
        window = int(samples[start]), int(samples[start + width - 1]) + 1
        if not (look := self._look(row, window)):
            return None
        unit, scale = UNITS.get(self._findings.ch_types[row], ("", 1))
        frame = (extremes[0] * scale, extremes[1] * scale)
        scaled = tuple(x * scale for x in rails)
        note = f"dots: at {' or '.join(f'{x:.4g}' for x in scaled)} {unit}" if rails else ""
        return look._replace(
            suspect=look.suspect._replace(frame=frame, rails=scaled, note=note)
        )

    def _ordinary(self, margin: int, within: Times | None = None) -> Times:
        """Return the middle of some time, or of the longest with no outage or annotation."""
        whole = intervals.pairs([0], [self._findings.epoch_length])
        parts = left if len(left := intervals.subtract(whole, self._lost)[0]) else whole
        start, stop = within or parts[intervals.lengths(parts).argmax()].tolist()
        middle = (start + stop) // 2
        return max(middle - margin, start), min(middle + margin, stop)

    def _around(self, times: Times) -> Times:
        """Return the samples that show a segment, or the edge of a long one."""
        (start, stop), context = times, self._context
        if stop - start > _LONGEST * context:
            start, stop = (start, start + 2 * context) if start else (stop - 2 * context, stop)
        length = stop - start
        margin = max(min(context, _SHORT_CONTEXT * length), length // 2, _FEWEST_SAMPLES)
        return max(start - margin, 0), min(stop + margin, self._findings.epoch_length)

    def _read(
        self, row: int, epoch: int, first: int, last: int
    ) -> tuple[Floats, Floats] | None:
        """Return the samples of the recording at which a channel has values, and those."""
        findings, inst = self._findings, self._inst
        if (name := findings.ch_names[row]) not in inst.ch_names:
            return None
        pick, samples = inst.ch_names.index(name), np.arange(first, last, dtype=float)
        if isinstance(inst, mne.io.BaseRaw):
            view = next(view for view in self._views if pick in view.rows)
            start, stop = view.to_view(np.array([first, last])).tolist()
            source, view_rows = view.recording.source, np.flatnonzero(view.rows == pick)
            values = source.read(start, stop, view_rows)[0] if start < stop else samples[:0]
            samples = view.start + view.step * np.arange(start, stop, dtype=float)
        elif findings.selection is None:
            values = inst.data[pick, first:last]
        else:
            index = np.flatnonzero(inst.selection == findings.selection[epoch])
            if not len(index) or not len(data := inst[index].get_data([pick], verbose="error")):
                return None
            values = data[0, 0, first:last]
        return samples, np.where(np.isfinite(values), values, np.nan)

    def _trace(
        self,
        row: int,
        epoch: int,
        window: Times,
        subject: Times | None,
        is_suspect: bool = False,
    ) -> Trace | None:
        """Read a window. Of the channel under suspicion, ``subject`` sets no scale."""
        if not (piece := self._read(row, epoch, *window)):
            return None
        findings, name = self._findings, self._findings.ch_names[row]
        unit, scale = UNITS.get(findings.ch_types[row], ("", 1))
        times, values = findings.tmin + piece[0] / findings.sfreq, piece[1] * scale
        flat = self._flat_within(row, epoch, *window)
        is_live = np.ones(len(values), bool)
        for start, stop in [*self.annotated, *([subject] if subject and is_suspect else [])]:
            is_live[slice(*piece[0].searchsorted([start, stop]))] = False
        midpoints = times + 0.5 / findings.sfreq
        for start, stop, _ in flat:
            is_live[slice(*midpoints.searchsorted([start, stop]))] = False

        frame, has_signal = _frame(values, is_live), _range_of(values[is_live]) > 0
        inside = values[slice(*piece[0].searchsorted(subject))] if subject else values
        return Trace(
            name, times, values, unit, flat, frame, has_signal, _note(inside, *frame, unit)
        )

    def _flat_within(
        self, row: int, epoch: int, first: int, last: int
    ) -> list[tuple[float, float, str]]:
        """List a channel's segments and outages that reach into some samples of an epoch."""
        findings = self._findings
        offset, ch_type = epoch * findings.epoch_length, findings.ch_types[row]
        spans = self._spans[self._spans.rows == row].within(np.array([[first, last]]) + offset)
        found = [(*times, code) for _, times, code, *_ in spans.entries()]
        found += [outage[:3] for outage in findings.outages if ch_type in outage.ch_types]
        named = [(a, b, REASONS[code].name) for a, b, code in found]
        done = findings.reconstructed
        named += [(a, b, "reconstructed") for a, b in done.times[done.rows == row].tolist()]
        start = findings.tmin - offset / findings.sfreq
        return [
            (start + a / findings.sfreq, start + b / findings.sfreq, reason)
            for a, b, reason in named
            if a < offset + last and b > offset + first
        ]


def _on_scale_of(look: Excerpt, healthy: Trace | None) -> Excerpt:
    """Give a channel a healthy trace's scale. Magnified, a dead one can look alive."""
    suspect, (low, high) = look.suspect, look.suspect.frame
    height = max(np.ptp(healthy.frame) if healthy else 0, high - low)
    frame = (low + high - height) / 2, (low + high + height) / 2
    magnified = suspect if 0 < _HIDDEN * (high - low) < height else None
    return look._replace(suspect=suspect._replace(frame=frame), magnified=magnified)


def _without_drifting_neighbor(look: Excerpt) -> Excerpt:
    """Leave out a neighbor that only drifts or steps too, and would pass for healthy."""
    values = look.neighbor.values if look.neighbor else np.zeros(0)
    wiggles = np.nansum(np.abs(np.diff(values))) > _WIGGLES * _range_of(values)
    return look if wiggles else look._replace(neighbor=None)


def _from_zero(look: Excerpt) -> Excerpt:
    """Show how far light lies above zero, against its noise."""

    def grounded(trace: Trace) -> Trace:
        return trace._replace(frame=(min(trace.frame[0], 0), trace.frame[1]))

    neighbor = look.neighbor and grounded(look.neighbor)
    return look._replace(suspect=grounded(look.suspect), neighbor=neighbor)


def _range_of(values: Floats) -> float:
    return float(np.ptp(finite)) if len(finite := values[np.isfinite(values)]) else 0.0


def _frame(values: Floats, is_live: Bools) -> tuple[float, float]:
    """Scale to the live samples. A jump may leave the frame, or they would look flat too."""
    finite, live = values[np.isfinite(values)], values[is_live & np.isfinite(values)]
    if not len(finite):
        return 0.0, 0.0
    low, high = np.quantile(live, [_OUTLIERS, 1 - _OUTLIERS]) if len(live) else (0, 0)
    lower, upper = np.quantile(live, [0.25, 0.75]) if len(live) else (0, 0)
    if high - low > _SPIKE * (upper - lower) > 0:
        low, high = lower, upper
    if reach := _REACH * (high - low):
        finite = finite[(low - reach <= finite) & (finite <= high + reach)]
    return float(finite.min()), float(finite.max())


def _note(values: Floats, low: float, high: float, unit: str) -> str:
    """Give the value that is held, or the range of those that lie outside the frame."""
    if not len(finite := values[np.isfinite(values)]):
        return "NaN" if len(values) else ""
    arrow = "↑ " if finite.min() > high else "↓ " if finite.max() < low else ""
    if np.ptp(finite) or len(finite) == 1:
        extremes = " to ".join(dict.fromkeys(f"{x:.6g}" for x in (finite.min(), finite.max())))
        return f"{arrow}{extremes} {unit}".strip() if arrow else ""
    return f"{arrow}constant at {finite[0] + 0.0:.6g} {unit}".strip()


def _is_healthy(findings: Findings, inst: Instance) -> Bools:
    """Flag the channels that are suitable to show what is normal."""
    names, scores = findings.scores["ch_names"], findings.scores
    unsuitable = {*findings.marked, *findings.references, *inst.info["bads"]}
    unsuitable.update(
        name for name in names.tolist() if has_auxiliary_name(name) or _SPARE_INPUT.search(name)
    )
    if (level := scores.get("relative_level")) is not None and level.shape == names.shape:
        # A channel that measures something else has no level, or one far from the usual.
        is_usual = (level > FAINT_RATIO) & (level < 1 / FAINT_RATIO)
        # Nor does an unused input that flickers by a step or so show a normal signal.
        is_usual &= ~(scores.get("converter_steps", np.full(len(names), np.inf)) < ONE_STEP)
        unsuitable.update(names[~is_usual].tolist())
    return np.isin(
        findings.ch_names, list({*names.tolist()}.intersection(inst.ch_names) - unsuitable)
    )
