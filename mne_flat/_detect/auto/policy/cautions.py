"""Say what the scan doubts and does not mark."""

import json
from collections.abc import Collection, Iterator

import numpy as np

from ...._findings.cautions import Caution
from ...._findings.spans import Spans
from ...._read.auxiliary import is_plainly_physiology
from ...._read.channels import with_partners
from ...._read.recording import Recording
from ...._util import intervals
from ...._util.aliases import Ints
from ...._util.log import listing
from ..options import BAD_PERCENT
from ..physiology import flat_physiology
from ..views import Surveys
from .references import Referencing

# A caution keeps the longest of its times, which are enough to show what it is about.
_MOST_TIMES = 100


def write_cautions(
    surveys: Surveys,
    referencing: Referencing,
    bad_rows: Collection[int],
    unconfirmed: Spans,
    spared_rows: list[int],
    excused_time: Ints,
) -> Iterator[Caution]:
    """Yield a caution for each doubt.

    ``unconfirmed`` are the spans that were not confirmed, and ``spared_rows`` stay good because
    they share their segments. Outages and BAD annotations make up the ``excused_time``.
    """
    recording = surveys.recording
    names = recording.names.tolist()
    bads = with_partners([names[row] for row in bad_rows], names, recording.types)
    is_marked = np.isin(names, [*bads, *recording.info["bads"]])
    # A comparison with channels that are mostly bad themselves shows nothing.
    doubts = {
        names[row]: doubt
        for row, doubt in sorted(surveys.doubts.items())
        if not (is_marked[row] or referencing.may_be_reference[row])
        and 2 * is_marked[doubt.larger_rows].sum() < max(len(doubt.larger_rows), 1)
    }
    for kind in dict.fromkeys(doubt.kind for doubt in doubts.values()):
        yield Caution.of(kind, [name for name in doubts if doubts[name].kind == kind])
    if len(unconfirmed := unconfirmed[~is_marked[unconfirmed.rows]]):
        yield _with_times("quiet", recording, unconfirmed, names)
    if spared := [names[row] for row in spared_rows if not is_marked[row]]:
        yield Caution.of("shared", spared)
    if auxiliary := recording.names[surveys.is_auxiliary].tolist():
        are_plain = all(map(is_plainly_physiology, auxiliary))
        # A lone ECG is nothing to be told apart from the EEG.
        if not are_plain or len(recording.info["ch_names"]) > 1:
            yield Caution.of("mistyped" if are_plain else "side", auxiliary)
    for duplicates in referencing.duplicates:
        if len(unmarked := duplicates[~is_marked[duplicates]]) > 1:
            yield Caution.of("twins", recording.names[unmarked].tolist())
    if referencing.is_averaged and not recording.info["custom_ref_applied"]:
        yield Caution.of("averaged")
    yield from _of_physiology(
        recording, recording.picks[surveys.is_auxiliary & ~is_marked], excused_time
    )


def _of_physiology(
    recording: Recording, auxiliary_picks: Ints, excused: Ints
) -> Iterator[Caution]:
    """Name the EOG, ECG and EMG channels that are flat for long enough to matter."""
    ch_names = recording.info["ch_names"]
    usable = intervals.complement(excused, recording.source.n_times)
    flat_times = flat_physiology(recording, auxiliary_picks, usable)
    constant = [x.pick for x in flat_times if x.is_constant and x.pick not in auxiliary_picks]
    if constant:
        types = [
            *dict.fromkeys([*recording.types, *(recording.all_types[x] for x in constant)])
        ]
        yield Caution.of("constant", [ch_names[x] for x in constant], picks=json.dumps(types))
    for flat in flat_times:
        if flat.percent >= BAD_PERCENT and flat.pick not in constant:
            spans = Spans.of([flat.pick] * len(flat.times), flat.times)
            share = f"{flat.percent:.0f}%"
            yield _with_times("physiology", recording, spans, ch_names, share=share)


def _with_times(
    kind: str, recording: Recording, spans: Spans, names: list[str], **phrases: str
) -> Caution:
    """Make a caution on some spans, whose rows index ``names``."""
    longest = spans[np.argsort(-spans.lengths, kind="stable")[:_MOST_TIMES]]
    times = [(names[row], start, stop) for row, (start, stop), *_ in longest.entries()]
    channels = [names[row] for row in np.unique(spans.rows)]
    return Caution.of(kind, channels, times, when=_when(recording, spans), **phrases)


def _when(recording: Recording, spans: Spans) -> str:
    source, times = recording.source, intervals.merge(spans.times)
    if recording.n_epochs:
        length = source.n_times // recording.n_epochs
        edges = np.arange(recording.n_epochs + 1) * length
        epochs = np.flatnonzero(
            intervals.overlap(intervals.pairs(edges[:-1], edges[1:]), times)
        )
        return listing([f"epoch {index}" for index in epochs])
    return listing([f"{a:.1f}-{b:.1f} s" for a, b in recording.tmin + times / source.sfreq])
