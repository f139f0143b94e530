"""What was done to a Raw or Epochs: facts, with no sentence and no date.

It is kept as plain data, which unpickles without this package. MNE knows nothing of it, so
each reading first follows the cropping, resampling, renaming and joining since it was written.
"""

import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import mne
import numpy as np

from .._read.annotations import (
    EDGE_LABEL,
    REPAIRED_LABEL,
    annotated,
    annotation_times,
    is_called,
)
from .._read.channels import good_data_channels
from .._read.fingerprint import still_holds, take_snapshot
from .._util import intervals
from .._util.aliases import Bools, Instance, Ints
from .._util.mne_internals import loaded_samples
from .findings import Findings, Stretch
from .old_records import upgraded
from .spans import Spans
from .stored import from_arrays

# Info has no place for it, and extras on annotations make a bare mne.Epochs(raw) raise.
ATTRIBUTE = "_flat_record"
# On a converter's grid, two channels often share a single value, but hardly so many in a row.
_PROBE_SAMPLES = 16
# Resampling can add up to a sample at each end.
_RESAMPLING_SLACK = 2


class Written(NamedTuple):
    """Samples that a repair has rebuilt or bridged."""

    channel: str
    start: int
    stop: int
    is_rebuilt: bool
    error: float = np.nan  # that was expected of rebuilt ones
    refused_at: float = 0.0  # the max_error up to which bridged ones are not tried again
    is_intact: bool = True  # whether they are still as the repair left them


_Timed = TypeVar("_Timed", Stretch, Written)


@dataclass
class Record:
    """A working copy, in the names and samples that the data has now."""

    result: dict[str, Any] | None = None  # the latest findings on a Raw, as they were
    methods: list[dict[str, Any]] = field(default_factory=list)  # each distinct one
    margins: dict[str, float] = field(default_factory=dict)  # the largest pad and min_gap
    # By scanned channel: a reason for being bad, "reference", or "" for nothing.
    verdicts: dict[str, str] = field(default_factory=dict)
    # Nothing in Info tells these, which repair may give back, from those that the user marked.
    marked_for_nan: list[str] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)  # that we have annotated
    blanks: list[Stretch] = field(default_factory=list)
    written: list[Written] = field(default_factory=list)
    rebuilt_and_dropped: list[Written] = field(default_factory=list)  # on channels now gone
    rates: list[float] = field(default_factory=list)  # at which we have annotated
    is_reviewed: bool = False  # whether a table was applied, and no scan since
    has_grown: bool = False  # whether runs were joined on since then
    last_repair: str = ""  # a digest of its arguments, and of the Raw as it left it

    @property
    def rebuilt(self) -> list[Written]:
        """What was written, without the bridges."""
        return [own for own in self.written if own.is_rebuilt]

    def findings(self, raw: mne.io.BaseRaw) -> Findings | None:
        """Return what the last find, repair or apply found, with the date as it is now."""
        if self.result is None:
            return None
        findings, date = from_arrays(self.result), raw.info["meas_date"]
        origin = findings.origin._replace(meas_date=date and date.isoformat())
        return replace(findings, origin=origin)


def read_record(inst: Instance) -> Record:
    """Return the record, which is empty if nothing was done."""
    stored = vars(inst).get(ATTRIBUTE, {})
    if "facts" not in stored and not (stored := upgraded(inst, stored, _frame(inst))):
        return Record()
    record, then = Record(**stored["facts"]), stored["frame"]
    renamed = _renaming(then["channels"], _channel_keys(inst))
    snapshot = {
        place: {renamed(name): value for name, value in values.items()}
        for place, values in stored["snapshot"].items()
    }
    is_unchanged = not snapshot or still_holds(inst, snapshot)

    # MNE leaves a bad channel out of a reference, a projector or ICA, after which it no longer
    # fits the others. One that is bad twice was added by the user too.
    fits = is_unchanged and then["n_projectors"] == len(inst.info["projs"])
    for_nan = map(renamed, record.marked_for_nan)
    record.marked_for_nan = [x for x in for_nan if fits and inst.info["bads"].count(x) == 1]
    record.verdicts = {renamed(name): verdict for name, verdict in record.verdicts.items()}
    if isinstance(inst, mne.io.BaseRaw):
        _follow_time(record, inst, then, renamed)
        if record.has_grown:
            # In the other runs such a channel may be bad for any reason.
            record.marked_for_nan = []
        has_new = _has_derived_channel(inst, then, renamed)
        # A filter skips the time under EDGE on every channel.
        is_skipped = is_under_edge(inst, record.stretches) & (not is_unchanged)
        record.stretches = [
            own._replace(is_doubted=True) if has_new or skipped else own
            for own, skipped in zip(record.stretches, is_skipped, strict=True)
        ]
    return record


def write_record(inst: Instance, record: Record) -> None:
    """Replace the record, so that a failed call can put the old one back."""
    facts, needs_snapshot = dict(vars(record)), bool(record.marked_for_nan)
    if isinstance(inst, mne.io.BaseRaw):
        on_channels = [own for own in record.stretches if own.channel]
        needs_snapshot |= any(is_under_edge(inst, on_channels))
        facts["stretches"] = [tuple(own) for own in record.stretches]
        facts["blanks"] = [tuple(own) for own in record.blanks]
        facts["rebuilt_and_dropped"] = [tuple(own) for own in record.rebuilt_and_dropped]
        facts["written"] = [
            (*own[:-1], _probe(inst, own) if own.is_intact else None) for own in record.written
        ]
    snapshot = take_snapshot(inst) if needs_snapshot else {}
    setattr(inst, ATTRIBUTE, {"facts": facts, "frame": _frame(inst), "snapshot": snapshot})


def times_of(entries: Iterable[Stretch | Written]) -> Ints:
    """Return the samples of each entry."""
    return np.array([(own.start, own.stop) for own in entries], np.int64).reshape(-1, 2)


def spans_of(entries: Iterable[Stretch | Written], ch_names: list[str]) -> Spans:
    """Return the entries that lie on one of these channels."""
    rows = {name: row for row, name in enumerate(ch_names)}
    present = [own for own in entries if own.channel in rows]
    return Spans.of([rows[str(own.channel)] for own in present], times_of(present))


def rebuilt_without_record(raw: mne.io.BaseRaw, record: Record) -> list[Written]:
    """List what was rebuilt as only an annotation says, after saving or joining."""
    times = annotation_times(raw)
    is_label = is_called(raw, REPAIRED_LABEL) & (intervals.lengths(times) > 0)
    labelled = [
        Written(name, int(times[index, 0]), int(times[index, 1]), is_rebuilt=True)
        for index in np.flatnonzero(is_label)
        for name in raw.annotations.ch_names[index]
    ]
    recorded = spans_of(record.rebuilt, raw.ch_names)
    return list(compress(labelled, spans_of(labelled, raw.ch_names).overlap(recorded) == 0))


def is_under_edge(raw: mne.io.BaseRaw, stretches: list[Stretch]) -> Bools:
    """Flag the stretches that lie under one of our EDGE annotations."""
    cuts = intervals.merge(annotation_times(raw)[is_called(raw, EDGE_LABEL)])
    return intervals.overlap(times_of(stretches), cuts) > 0


def _frame(inst: Instance) -> dict[str, Any]:
    """Note what the names and the samples of a record refer to."""
    frame = {"channels": _channel_keys(inst), "n_projectors": len(inst.info["projs"])}
    if not isinstance(inst, mne.io.BaseRaw):
        return frame
    joints = annotated(inst, ["EDGE boundary"])[:, 0].tolist()
    timing = {"sfreq": float(inst.info["sfreq"]), "first_samp": int(inst.first_samp)}
    bads = {name: _probe_of_channel(inst, name) for name in inst.info["bads"]}
    return frame | timing | {"n_times": int(inst.n_times), "joints": joints, "bads": bads}


def _channel_keys(inst: Instance) -> dict[str, tuple[int, int]]:
    """Return by name the two numbers that a channel keeps when it is renamed."""
    return {x["ch_name"]: (int(x["logno"]), int(x["coil_type"])) for x in inst.info["chs"]}


def _has_derived_channel(
    raw: mne.io.BaseRaw, then: dict[str, Any], renamed: Callable[[Any], Any]
) -> bool:
    """Tell whether a channel was made from others, and so may have taken any dropout over.

    It is new, as in a bipolar montage, or was bad and has been interpolated.
    """
    known = set(map(renamed, then["channels"]))
    were_bad = {renamed(name): probe for name, probe in then["bads"].items()}
    good = [raw.ch_names[row] for row in good_data_channels(raw.info)]
    if any(were_bad[name] != _probe_of_channel(raw, name) for name in were_bad.keys() & good):
        return True
    # A reference that was added holds zeros.
    new = [raw.ch_names.index(name) for name in good if name not in known]
    return bool(new) and bool(raw.get_data(new, stop=_PROBE_SAMPLES).any())


def _renaming(then: dict[str, Any], now: dict[str, Any]) -> Callable[[Any], Any]:
    """Return what gives a channel its present name, or one that no channel has."""
    counts = Counter([*then.values(), *now.values()])
    by_key = {key: name for name, key in now.items() if counts[key] == 2}
    new_names = {name: by_key[key] for name, key in then.items() if key in by_key}
    taken = set(new_names.values())
    return lambda name: new_names.get(name, f"{name} (dropped)" if name in taken else name)


def _follow_time(
    record: Record, raw: mne.io.BaseRaw, then: dict[str, Any], renamed: Callable[[Any], Any]
) -> None:
    """Turn the stored entries into those of the samples that are left of the recorded runs."""
    ratio, first, n_times = raw.info["sfreq"] / then["sfreq"], raw.first_samp, int(raw.n_times)

    def moved(sample: int) -> int:
        return int(round((then["first_samp"] + sample) * ratio) - first)

    old_joints = np.array([moved(joint) for joint in then["joints"]])
    new_joints = [
        joint
        for joint in annotated(raw, ["EDGE boundary"])[:, 0].tolist()
        if not (np.abs(old_joints - joint) <= _RESAMPLING_SLACK).any()
    ]
    end = min([moved(then["n_times"]), n_times, *new_joints])
    record.has_grown |= n_times - end > _RESAMPLING_SLACK

    def followed(kind: type[_Timed], entries: list[Any]) -> list[_Timed]:
        return [kind(renamed(x), moved(a), moved(b), *rest) for x, a, b, *rest in entries]

    def within_the_runs(entries: list[_Timed]) -> list[_Timed]:
        cut = (x._replace(start=max(x.start, 0), stop=min(x.stop, end)) for x in entries)
        return [own for own in cut if own.start < own.stop]

    record.stretches = within_the_runs(followed(Stretch, record.stretches))
    record.blanks = within_the_runs(followed(Stretch, record.blanks))
    # The last field was stored as a probe of the samples.
    written = followed(Written, [*record.written, *record.rebuilt_and_dropped])
    present = [own for own in written if own.channel in raw.ch_names]
    record.written = within_the_runs(
        [own._replace(is_intact=own[-1] == _probe(raw, own)) for own in present]
    )
    record.rebuilt_and_dropped = within_the_runs(
        [own for own in written if own.is_rebuilt and own.channel not in raw.ch_names]
    )


def _probe_of_channel(raw: mne.io.BaseRaw, name: str) -> int | None:
    """Return None for samples that are not loaded, since nothing can have replaced those."""
    return _probe(raw, Written(name, 0, raw.n_times, is_rebuilt=False)) if raw.preload else None


def _probe(raw: mne.io.BaseRaw, own: Written) -> int:
    """Condense the samples around the middle of an entry."""
    places = (own.start + own.stop - _PROBE_SAMPLES) // 2 + np.arange(_PROBE_SAMPLES)
    line = loaded_samples(raw)[raw.ch_names.index(own.channel)]
    return zlib.crc32(line.take(places, mode="clip").tobytes())
