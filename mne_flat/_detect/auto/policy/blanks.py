"""Tell the gaps that were cut out on purpose, around a stimulus, from outages."""

import numpy as np

from ...._findings.findings import Outage, outage_times
from ...._findings.spans import BLANKED, NON_FINITE, WEAK
from ...._read.events import read_events
from ...._read.recording import Recording
from ...._util import intervals
from ...._util.aliases import Bools, Ints
from ..options import QUORUM
from ..sweep import Sweep
from ..views import Surveys

# TMS and stimulation artifacts are cut out for up to about 50 ms.
_LONGEST_SECONDS = 0.06
# In samples: onsets are rounded, and a run can begin early by chance.
_JITTER = 2
# So many events are enough to see what most of them have.
_MOST_ASKED = 9


def classify_blanks(surveys: Surveys, swept: Sweep, outages: list[Outage]) -> list[Outage]:
    """Give the reason BLANKED to the brief gaps that keep time with events."""
    if not surveys.options.blanks or not len(swept.spans):
        return outages
    recording = surveys.recording
    longest = round(_LONGEST_SECONDS * recording.source.sfreq) + _JITTER
    brief = [
        o for o in outages if o.stop - o.start <= longest and o.reason not in (NON_FINITE, WEAK)
    ]
    # A blank that is too short or too curved to be an outage may still show on one channel.
    spans = swept.spans[(swept.spans.lengths <= longest) & (swept.spans.reasons != NON_FINITE)]
    is_outside = intervals.overlap(spans.times, outage_times(outages)) == 0
    spans = spans[surveys.live[spans.rows] & is_outside]
    if not len(gaps := np.r_[outage_times(brief), spans.times]):
        return outages
    # The only live channel can have no outage, so its spans stand in for them.
    is_shared = (np.arange(len(gaps)) < len(brief)) | (surveys.live.sum() == 1)
    is_blank = _follow_events(surveys, gaps, is_shared, longest)

    blanks = {outage for outage, flag in zip(brief, is_blank, strict=False) if flag}
    singles = intervals.merge(spans.times[is_blank[len(brief) :]])
    types = tuple(dict.fromkeys(recording.types))
    return sorted(
        [o._replace(reason=BLANKED) if o in blanks else o for o in outages]
        + [Outage(start, stop, BLANKED, types) for start, stop in singles.tolist()]
    )


def _follow_events(surveys: Surveys, gaps: Ints, is_shared: Bools, longest: int) -> Bools:
    """Flag the gaps that lie at one latency from some kind of event, or in most epochs."""
    recording, flags = surveys.recording, np.zeros(len(gaps), bool)
    for events in _events(recording):
        if recording.n_epochs:
            nearest = np.searchsorted(events, gaps[:, 0], side="right") - 1
            in_most_epochs = 2 * len(np.unique(nearest[is_shared])) > len(events) > 1
            flags |= is_shared & in_most_epochs
        else:
            nearest = np.searchsorted((events[1:] + events[:-1]) / 2, gaps[:, 0])
        latencies = gaps - events[nearest, np.newaxis]
        flags[is_shared] |= _at_one_latency(latencies[is_shared, 0], len(events))
        flags[~flags] = _is_bridged(surveys, events, latencies[~flags], longest)
    return flags


def _events(recording: Recording) -> list[Ints]:
    """Return the samples of each kind of event. In Epochs, the start of each is the event."""
    if recording.n_epochs:
        n_times = recording.source.n_times
        return [np.arange(0, n_times, n_times // recording.n_epochs)]
    return [] if recording.raw is None else read_events(recording.raw)


def _is_bridged(surveys: Surveys, events: Ints, latencies: Ints, longest: int) -> Bools:
    """Flag the latencies at which most events have a hold, line or cubic on most channels."""
    source, flags = surveys.recording.source, np.zeros(len(latencies), bool)
    rows = np.flatnonzero(surveys.live & (surveys.recording.rates >= source.sfreq))
    if not len(latencies) or len(events) <= 2 or not len(rows):
        return flags
    slack = surveys.by_row(lambda part: part.profile.slack)[rows]
    some_events = events[:: -(-len(events) // _MOST_ASKED)]

    def is_smooth(latency: int) -> bool:
        # The fourth difference of a cubic is zero, and its rounding four times that of a bend.
        is_cubic = [
            np.abs(np.diff(values, 4))[..., 0] <= 4 * slack
            for _, values in source.around(rows, some_events + latency - 2, 5)
        ]
        return bool(np.median(np.concatenate(is_cubic).mean(axis=1)) >= QUORUM)

    # Only the latency that most gaps cover is tested.
    middles = np.sort(latencies.sum(axis=1) // 2)
    n_close = np.searchsorted(middles, middles + longest // 4) - np.arange(len(middles))
    middle = int(middles[n_close.argmax()])
    # Data that is smooth everywhere proves nothing.
    if is_smooth(middle) and not is_smooth(middle - longest):
        flags = np.abs(latencies.mean(axis=1) - middle) <= longest / 2
    return flags


def _at_one_latency(latencies: Ints, n_events: int) -> Bools:
    """Flag the latencies that follow half of the events, or that half of the gaps have."""
    ordered = np.sort(latencies)
    alike = np.searchsorted(ordered, latencies + _JITTER, side="right")
    alike -= np.searchsorted(ordered, latencies - _JITTER)
    # Two can agree by chance, unless there are no more events than that.
    is_sure = (alike > 2) | (alike == max(n_events, 2))
    flags: Bools = is_sure & (2 * alike >= min(n_events, len(latencies)))
    return flags
