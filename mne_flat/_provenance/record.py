"""The record on a Raw or Epochs: the log, the last result, and what our marks are there for.

It is plain data, which unpickles without this package, and has no date and no path. MNE knows
nothing of it, so the marks are brought up to date with the data each time that they are used.
"""

import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from .._findings.findings import Findings, Segment, times_of
from .._findings.repairs import NO_REPAIRS, RepairSpans
from .._findings.spans import NO_SPANS, Spans
from .._findings.stored import from_arrays
from .._read.annotations import is_under_edge
from .._read.channels import good_data_channels, mixing_steps, types_of
from .._read.fingerprint import compare_snapshot, take_snapshot
from .._util import intervals
from .._util.aliases import Floats, Instance, Ints
from .._util.mne_internals import loaded_samples
from .old_records import upgraded

# Info has no place for it, and extras on annotations make a bare mne.Epochs(raw) raise.
ATTRIBUTE = "_flat_record"
# Why we have marked a channel: as flat, for NaN alone, or since another run has it as bad.
FLAT, FOR_NAN, SHARED, SHARED_FOR_NAN = "flat", "NaN", "shared", "shared for NaN"
# On an ADC's grid, two channels often share a single value, but hardly so many in a row.
_CHECKED_SAMPLES = 16
# Resampling can add up to a sample at each end.
RESAMPLING_SLACK = 2
# The fields of a MarkRecord that no step of MNE changes.
_PLAIN_FIELDS = ("rates", "is_reviewed", "was_joined", "last_repair")

# Gives a channel's present name. None, which stands for all channels, stays None.
Rename = Callable[[Any], Any]


@dataclass
class MarkRecord:
    """Our bad channels, annotations and written samples, as the data now counts them."""

    # The bad channels that we have marked and may remove, each with one of those causes.
    bads: dict[str, str] = field(default_factory=dict)
    segments: list[Segment] = field(default_factory=list)  # that we have annotated
    reconstructed: Spans = NO_SPANS
    # Each has the max_error up to which it is not tried again.
    ramped: RepairSpans = NO_REPAIRS
    rates: list[float] = field(default_factory=list)  # at which we have annotated
    is_reviewed: bool = False  # whether a table was applied, and no scan since
    was_joined: bool = False  # whether runs were joined on since that table
    last_repair: str = ""  # a checksum of its arguments, and of the Raw as it left it


def stored_record(inst: Instance) -> dict[str, Any]:
    """Return the record as it was written, in today's format. It must not be changed."""
    stored: dict[str, Any] = vars(inst).get(ATTRIBUTE, {})
    return stored if "log" in stored else upgraded(inst, stored, _setup(inst))


def last_findings(raw: mne.io.BaseRaw) -> Findings | None:
    """Return what the last find, repair or apply found, with the date as it is now."""
    if (result := stored_record(raw)["result"]) is None:
        return None
    findings, date = from_arrays(result), raw.info["meas_date"]
    return replace(
        findings, origin=findings.origin._replace(meas_date=date and date.isoformat())
    )


def write_record(inst: Instance, marks: MarkRecord, **parts: Any) -> None:
    """Replace the marks, and any of the other ``parts``: the log and the result."""
    stored: dict[str, Any] = {name: getattr(marks, name) for name in ("bads", *_PLAIN_FIELDS)}
    # "stretches", "rebuilt" and "bridged" are the keys of the stored format.
    stored["stretches"] = [tuple(segment) for segment in marks.segments]
    for key, table in (
        ("rebuilt", RepairSpans.of(marks.reconstructed)),
        ("bridged", marks.ramped),
    ):
        spans = table.spans
        names = np.array(inst.ch_names)[spans.rows]
        stored[key] = names, spans.times, table.errors, _checksums(_middles(inst, spans))
    has_marks = marks.bads or marks.segments or len(marks.reconstructed) or len(marks.ramped)
    stored |= {"setup": _setup(inst), "snapshot": take_snapshot(inst) if has_marks else {}}
    # A new dict, so that a failed call can put the old one back.
    setattr(inst, ATTRIBUTE, stored_record(inst) | parts | {"marks": stored})


def follow_marks(inst: Instance) -> MarkRecord:
    """Return the marks after what MNE has done since. What cannot be followed is forgotten."""
    if not (stored := stored_record(inst)["marks"]):
        return MarkRecord()
    then, now = stored["setup"], _setup(inst)
    marks = MarkRecord(**{name: stored[name] for name in _PLAIN_FIELDS})
    if isinstance(inst, mne.io.BaseRaw):
        end = _moved(np.array(then["n_times"]), then, now)
        if now["n_parts"] > then["n_parts"] or now["n_times"] > end + RESAMPLING_SLACK:
            return replace(marks, was_joined=True)

    rename = _renaming(then["channels"], now["channels"])
    changed, unchanged = compare_snapshot(inst, stored["snapshot"], rename)
    is_unchanged = changed.isdisjoint(inst.ch_names[x] for x in good_data_channels(inst.info))
    # MNE leaves a bad channel out of a reference, a projector or ICA, after which it no longer
    # fits the others. One that is bad twice was added by the user too.
    if is_unchanged and then["n_projectors"] == now["n_projectors"]:
        bads = {rename(name): why for name, why in stored["bads"].items()}
        marks.bads = {name: why for name, why in bads.items() if now["bads"].count(name) == 1}
    if not isinstance(inst, mne.io.BaseRaw):
        return marks

    earlier = [Segment(*segment) for segment in stored["stretches"]]
    times = _moved(times_of(earlier), then, now).clip(0, inst.n_times)
    # A filter skips the time under EDGE on every channel.
    may_have_spread = is_under_edge(inst, times) & (not is_unchanged)
    may_have_spread |= _has_derived_channel(inst, then, rename, changed, unchanged)
    marks.segments = [
        Segment(
            rename(old.channel), start, stop, old.is_nan, old.may_have_spread or bool(doubt)
        )
        for old, (start, stop), doubt in zip(
            earlier, times.tolist(), may_have_spread, strict=True
        )
        if start < stop
    ]
    # With other samples and a shorter time, a crop may have moved the time base too.
    if is_unchanged or abs(now["n_times"] - end) <= RESAMPLING_SLACK:
        written = {}
        for key in "rebuilt", "bridged":
            names, old_times, *facts = stored[key]
            rows = _rows_of(names, inst.ch_names, rename)
            written[key] = _still_written(inst, rows, _moved(old_times, then, now), *facts)
        marks.reconstructed, marks.ramped = written["rebuilt"].spans, written["bridged"]
    return marks


def _setup(inst: Instance) -> dict[str, Any]:
    """Describe the channels and the time base, so that a later call can see what changed."""
    info = inst.info
    setup = {
        # A channel keeps these two numbers when it is renamed.
        "channels": {x["ch_name"]: (int(x["logno"]), int(x["coil_type"])) for x in info["chs"]},
        "bads": list(info["bads"]),
        "n_projectors": len(info["projs"]),
        "mixed_by": mixing_steps(info),
    }
    if not isinstance(inst, mne.io.BaseRaw):
        return setup
    timing = {"sfreq": float(info["sfreq"]), "first_samp": int(inst.first_samp)}
    return setup | timing | {"n_times": int(inst.n_times), "n_parts": len(inst.filenames)}


def _moved(samples: Ints, then: dict[str, Any], now: dict[str, Any]) -> Ints:
    """Return where cropping and resampling have put some samples."""
    in_acquisition = np.round((then["first_samp"] + samples) * now["sfreq"] / then["sfreq"])
    return np.asarray(in_acquisition - now["first_samp"], np.int64)


def _renaming(then: dict[str, Any], now: dict[str, Any]) -> Rename:
    """Return a function from a channel's name at that time to its name now.

    A channel is known by its number and coil type, if exactly one has those both then and now.
    If another channel has taken over its name, it gets a name that no channel has.
    """
    counts = Counter([*then.values(), *now.values()])
    by_key = {key: name for name, key in now.items() if counts[key] == 2}
    new_names = {name: by_key[key] for name, key in then.items() if key in by_key}
    taken = set(new_names.values())
    return lambda name: new_names.get(name, f"{name} (dropped)" if name in taken else name)


def _rows_of(old_names: Any, ch_names: list[str], rename: Rename) -> Ints:
    """Return the present row of each name, or -1 if that channel is gone."""
    rows = {name: row for row, name in enumerate(ch_names)}
    names, places = np.unique(old_names, return_inverse=True)
    return np.array([rows.get(rename(name), -1) for name in names.tolist()], np.int64)[places]


def _has_derived_channel(
    raw: mne.io.BaseRaw,
    then: dict[str, Any],
    rename: Rename,
    changed: set[str],
    unchanged: set[str],
) -> bool:
    """Tell whether a channel may have been made from others, and so hold their dropouts."""
    types = dict(zip(raw.ch_names, types_of(raw.info), strict=True))
    known = {*map(rename, then["channels"])}
    new = [row for row, name in enumerate(types) if name not in known and types[name] != "stim"]
    # A reference that was added holds zeros.
    is_added = bool(new) and bool(raw.get_data(new, stop=_CHECKED_SAMPLES).any())
    is_interpolated = types.keys() & {*map(rename, then["bads"])} - {
        *raw.info["bads"],
        *unchanged,
    }
    is_mixed = mixing_steps(raw.info) != then["mixed_by"] and (changed or not unchanged)
    # A filter changes all channels of a type, and a second reference only some.
    as_they_were = {types[name] for name in unchanged if name not in raw.info["bads"]}
    is_partly_changed = any(types[name] in as_they_were for name in changed)
    return bool(is_added or (is_interpolated and changed) or is_mixed or is_partly_changed)


def _still_written(
    raw: mne.io.BaseRaw, rows: Ints, times: Ints, errors: Floats, checksums: Ints
) -> RepairSpans:
    """Return the spans that a repair wrote, without those that are gone or flat again.

    The checksums tell whether the samples are still those that were written.
    """
    is_left = (rows >= 0) & (intervals.lengths(times.clip(0, raw.n_times)) > 0) & raw.preload
    spans = Spans.of(rows, times)[is_left]
    samples = _middles(raw, spans)
    is_intact = _checksums(samples) == checksums[is_left]
    middle = samples[:, _CHECKED_SAMPLES // 2 - 1 : _CHECKED_SAMPLES // 2 + 1]
    is_flat = ~(np.ptp(middle, axis=1) > 0)
    # A ramp that a filter has changed is no longer a hole to be reconstructed.
    errors = np.where(is_intact, errors[is_left], np.inf)
    spans = replace(spans, times=spans.times.clip(0, raw.n_times))
    return RepairSpans(spans, errors)[is_intact | ~is_flat]


def _middles(raw: mne.io.BaseRaw, spans: Spans) -> Floats:
    """Return some samples around the middle of each span."""
    firsts = (spans.times.sum(axis=1, keepdims=True) - _CHECKED_SAMPLES) // 2
    if not len(places := firsts + np.arange(_CHECKED_SAMPLES)):
        return np.zeros(places.shape)
    rows, places = spans.rows[:, np.newaxis], places.clip(0, raw.n_times - 1)
    return np.asarray(loaded_samples(raw)[rows, places])


def _checksums(samples: Floats) -> Ints:
    return np.array([zlib.crc32(row) for row in samples], np.int64)
