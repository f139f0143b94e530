"""Record segments in events.tsv, and leave the experiment in it as it was."""

from __future__ import annotations

import heapq
import json
import math
import tempfile
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from mne.io import BaseRaw

from ..._detect.scanning import run_scan
from ..._edit.marking import plan_marks
from ..._edit.side_effects import Repairable
from ..._findings.findings import Findings
from ..._provenance.plan import Plan, PlanKey, unmarked_segments
from ..._provenance.timing import in_seconds, is_as_we_wrote_it, is_our_row
from ..._read.annotations import (
    EDGE_LABEL,
    FLAT_LABEL,
    NAN_LABEL,
    OUR_LABELS,
    annotation_times,
    has_channels,
)
from ..._read.sidecars import inherited
from ..._read.tsv import EVENTS, FIRST_TITLES, NO_VALUE, Sidecar, SidecarRow, read_sidecar
from ..._util import intervals
from ..._util.checks import require
from ..._util.log import count, listing
from ..._util.text import Text
from .changes import SidecarEdit, events_path, plan_change, sidecar_path

# HED's word for what is added to a recording afterwards. MNE wants a tag in every row, and HED
# forbids the same one twice at an onset.
_HED_TAGS = {
    FLAT_LABEL: "Data-feature",
    NAN_LABEL: "(Data-feature, Label/BAD_NAN)",
    EDGE_LABEL: "(Data-feature, Label/EDGE_flat)",
}
# Nanoseconds keep our edges at any rate.
_DIGITS = 9
_NO_REPAIR = (
    "A pipeline that reads this dataset cannot call repair. Give it the copy that "
    "--write-repaired FOLDER writes, or mark the channels that cause this as bad in the table"
)
# mne-bids takes these from the recording even when there is an events.tsv.
_KEPT_ANYWAY = "BAD_ACQ_SKIP"


class Rows(NamedTuple):
    """The annotations that events.tsv is to have, in the place of our earlier rows."""

    added: Plan
    # Marks that were on the recording before it went into the dataset, and are to go.
    removed: Sequence[PlanKey] = ()
    warnings: Sequence[str] = ()


def rows_for(findings: Findings, raw: BaseRaw) -> Rows:
    """Plan what ``find`` would annotate. ``raw`` has its bad channels, and lacks our rows."""
    plan, warnings = plan_marks(findings, raw, unmarked_segments(findings, raw))
    advice = [_NO_REPAIR] if any(isinstance(x, Repairable) for x in warnings) else []
    return Rows(plan, (), [*(f"Warning: {x}" for x in warnings), *advice])


def plan_events(
    rows: Rows, raw: BaseRaw, recording: Path, root: Path, saw_all: bool
) -> SidecarEdit:
    """Replace our rows. ``raw`` is the recording without them, and with its bad channels.

    Unless the rows come from a look at all segments, they only add to the earlier ones.
    """
    # A channel that is bad costs no time.
    bads, warnings = set(raw.info["bads"]), list(rows.warnings)
    plan = [key for key, names in rows.added.items() if not names or not bads.issuperset(names)]
    # Rows name no channel, so of those with one label and onset the longest says all.
    longest = {key[:2]: key for key in sorted(plan, key=_by_time)}
    segments = sorted(longest.values(), key=_by_time)
    source = next(iter(inherited(recording, root, EVENTS)), None)
    if source is None and not (segments or rows.removed):
        return plan_change(recording, EVENTS, None, None, 0, warnings)
    table = read_sidecar(source) if source else _from_annotations(raw, recording)
    sfreq = raw.info["sfreq"]
    earlier = _our_rows(table, raw, set(plan), rows.removed)
    remarks = []
    if not saw_all and (unseen := set(earlier.values()).difference(segments, rows.removed)):
        segments = sorted([*segments, *unseen], key=_by_time)
        remarks.append(
            f"keep {count(len(unseen), 'row')} that this method or picks cannot evaluate"
        )
    times = [segment[1:] for segment in segments if segment[0] in OUR_LABELS]
    is_all_ours = len(earlier) == len(table.rows) > 0
    target = events_path(recording, root, source, may_move=is_all_ours and bool(segments))
    is_moved = is_all_ours and source is not None and source.parent.parent == target.parent
    # Up to version 0.5, all rows had the tag of BAD_flat.
    retagged = [
        f"renew the HED tag of {label} at {start / sfreq:.3f} s"
        for row, (label, start, _) in earlier.items()
        if label != FLAT_LABEL and table.get(row, "hed") == _HED_TAGS[FLAT_LABEL]
    ]
    if sorted(earlier.values()) == sorted(segments) and not (retagged or is_moved):
        change = plan_change(recording, EVENTS, source, None, 0, remarks + warnings)
        return change._replace(table=table, segments=times)

    table.arrange(theirs := [row for row in table.rows if row not in earlier])
    if segments:
        _check_sidecar(table, raw, inherited(recording, root, "events.json"), segments)
        remarks += _insert(table, theirs, _new_rows(table, segments, sfreq))
    old, new = set(earlier.values()), set(segments)
    changes = [
        f"{verb} {label} from {start / sfreq:.3f} to {stop / sfreq:.3f} s"
        for verb, keys in (("remove", old - new), ("add", new - old))
        for label, start, stop in sorted(keys, key=_by_time)
    ]
    n_rows = len(changes := changes + retagged)
    if source is None and theirs:
        n_rows += len(theirs)
        loss = ", without the channels that they name" if has_channels(raw).any() else ""
        changes.append(f"carry over {count(len(theirs), 'annotation')} of the recording{loss}")
    if target.parent != recording.parent:
        remarks.append(
            "the file lies in the folder above, since mne-bids-pipeline would otherwise fail "
            "to count the events. Reading it there takes mne-bids 0.19 or later"
        )
    details = changes + remarks + warnings
    change = plan_change(recording, EVENTS, source, table.to_bytes(), n_rows, details, target)
    return change._replace(table=table, segments=times, is_move=is_moved)


def _hed_tag(label: str) -> str:
    return _HED_TAGS.get(label, "(Data-feature, Label/repaired_flat)")


def _by_time(segment: PlanKey) -> tuple[int, int, str]:
    label, start, stop = segment
    return start, stop, label


def _from_annotations(raw: BaseRaw, recording: Path) -> Sidecar:
    """Start a file with the recording's annotations, which mne-bids drops once there is one."""
    notes, is_ours = raw.annotations, is_as_we_wrote_it(raw)
    times = np.c_[notes.onset - raw.first_time, notes.duration]
    # Marks that find has left in the file must not pass for rows that a rerun may replace.
    exact = annotation_times(raw)[is_ours]
    times[is_ours] = np.c_[exact[:, 0], exact[:, 1] - exact[:, 0]] / raw.info["sfreq"]
    rows = [
        (onset, duration, str(label))
        for (onset, duration), label in zip(times.tolist(), notes.description, strict=True)
        if label != _KEPT_ANYWAY
    ]
    labels = [label for *_, label in rows]
    # Without values, mne-bids would number the events by their rows, ours included.
    codes = {label: code for code, label in enumerate(sorted(set(labels)), 1)}
    # The BIDS validator wants that column described, so it is left out if there are no events.
    lines = ["onset\tduration\ttrial_type" + ("\tvalue" if rows else "")]
    lines += [
        f"{onset}\t{duration}\t{label}\t{codes[label]}" for onset, duration, label in rows
    ]
    text = Text("".join(f"{line}\n" for line in lines), "utf-8", "")
    table = Sidecar(sidecar_path(recording, EVENTS), FIRST_TITLES[EVENTS], text)
    if [label for label, *_ in _as_read(table).events] != labels:
        raise ValueError(
            f"A new {EVENTS} would not give the annotations of {recording.name} back as they "
            "are, so nothing was written. One may have a tab, a line break or a space at an "
            f"end. Write the {EVENTS} yourself first."
        )
    return table


def _label_column(table: Sidecar) -> str:
    """Return the column by which mne-bids names the events."""
    titled = next(filter(table.has, ("trial_type", "stim_type")), "value")
    by_value = all(not table.get(row, titled) for row in table.rows) and any(
        table.get(row, "value") for row in table.rows
    )
    return "value" if by_value else titled


def _our_rows(
    table: Sidecar, raw: BaseRaw, wanted: set[PlanKey], removed: Sequence[PlanKey]
) -> dict[SidecarRow, PlanKey]:
    """Return the rows that we wrote, each with its segment."""
    flat_times = cache(lambda: run_scan(raw, "auto", None, {"bad_percent": None}).flat_times)

    def is_flat(segment: PlanKey) -> object:
        edges = np.array(segment[1:])
        return segment in wanted or intervals.centered(flat_times(), edges, 0, raw.n_times)

    ours = {}
    for row in table.rows:
        labels = (table.get(row, title) for title in ("trial_type", "stim_type", "value"))
        label = next(filter(None, labels), "")
        onset, duration = _number(table.get(row, "onset")), _number(table.get(row, "duration"))
        edges = np.array([[onset, onset + duration]]) * raw.info["sfreq"]
        if label not in OUR_LABELS or not np.isfinite(edges).all():
            continue
        segment = label, round(edges[0, 0]), round(edges[0, 1])
        if segment in removed or is_our_row(label, onset, edges, partial(is_flat, segment)):
            ours[row] = segment
    return ours


def _new_rows(table: Sidecar, segments: list[PlanKey], sfreq: float) -> list[SidecarRow]:
    column = _label_column(table)
    # mne-bids renames the events of a type that has two values.
    values = {table.get(row, column): table.get(row, "value") for row in table.rows}
    starts, stops = np.array([key[1:] for key in segments]).T
    return [
        table.new_row(
            {
                "onset": np.format_float_positional(onset, _DIGITS),
                "duration": np.format_float_positional(duration, _DIGITS),
                "sample": str(start),
                "hed": _hed_tag(label),
                "value": values.get(label) or NO_VALUE,
            }
            | {column: label}
        )
        for (label, start, _), onset, duration in zip(
            segments, *in_seconds(starts, stops, sfreq), strict=True
        )
    ]


def _insert(table: Sidecar, theirs: list[SidecarRow], ours: list[SidecarRow]) -> list[str]:
    """Put our rows in order of time, or else at the end. Return what the lab should know."""
    before, labels = _as_read(table), [table.get(row, _label_column(table)) for row in ours]
    by_time = list(heapq.merge(theirs, ours, key=lambda row: _number(table.get(row, "onset"))))
    # Without a column of values, mne-bids numbers the events by their rows.
    for rows in by_time, theirs + ours:
        table.arrange(rows)
        if (after := _as_read(table)).is_same_as(before, labels):
            remarks = []
            if rows is not by_time:
                remarks.append(
                    "our rows go last, because mne-bids would otherwise renumber the events. "
                    "The BIDS validator warns about their order, unless you add a column "
                    '"value"'
                )
            if as_text := sorted(before.numeric_columns - after.numeric_columns):
                remarks.append(
                    f"with n/a in our rows, mne-bids gives {listing(as_text)} as text in the "
                    "extras of the annotations. Convert it with pandas.to_numeric"
                )
            return remarks
        table.arrange(theirs)
    raise ValueError(
        f"Our rows would change the events or the event_id that mne-bids reads from "
        f"{table.path.name}, so nothing was written. Give it a column trial_type that names "
        "every event."
    )


class _Experiment(NamedTuple):
    """What mne-bids reads from an events.tsv."""

    events: list[tuple[str, ...]]  # the label, onset and duration of each
    event_id: dict[str, Any]
    numeric_columns: set[str]

    def is_same_as(self, before: _Experiment, ours: list[str]) -> bool:
        """Tell whether all is as before, apart from new events with these labels."""
        now, then = Counter(self.events), Counter(before.events)
        n_added = sum(n for (label, *_), n in (now - then).items() if label in ours)
        has_codes = all(self.event_id.get(key) == code for key, code in before.event_id.items())
        return not then - now and n_added == len(ours) and has_codes


def _as_read(table: Sidecar) -> _Experiment:
    mne_bids = require("mne_bids", "bids", "Writing to BIDS")
    if not table.rows:
        return _Experiment([], {}, set())
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, EVENTS)).write_bytes(table.to_plain_bytes())
        read = mne_bids.events_file_to_annotation_kwargs(file)
    # As text, so that NaN equals NaN.
    columns = (map(str, read[key]) for key in ("description", "onset", "duration"))
    extras = (read.get("extras") or [{}])[0]
    numeric = {title for title, value in extras.items() if not isinstance(value, str)}
    return _Experiment(list(zip(*columns, strict=True)), read["event_id"], numeric)


def _check_sidecar(
    table: Sidecar, raw: BaseRaw, sidecars: list[Path], segments: list[PlanKey]
) -> None:
    """Refuse rows that events.json does not allow for."""
    column, described = _label_column(table), dict[str, Any]()
    for sidecar in reversed(sidecars):
        with suppress(OSError, TypeError, ValueError):
            described |= json.loads(sidecar.read_bytes())
    about = described[column] if isinstance(described.get(column), dict) else {}
    # With one untagged row, MNE gives up the tags of all.
    has_tags = "HED" in about or hasattr(raw.annotations, "hed_string")
    is_needed = {"HED": has_tags and not table.has("hed"), "Levels": "Levels" in about}
    for key in filter(is_needed.get, is_needed):
        known = about.get(key, {})
        if isinstance(known, dict) and (lacking := {s[0] for s in segments} - known.keys()):
            values = {x: _hed_tag(x) if key == "HED" else "Found by mne-flat" for x in lacking}
            entries = listing([f'"{label}": "{values[label]}"' for label in sorted(lacking)])
            raise ValueError(
                f"Our rows need an entry in {sidecars[0].name}, so nothing was written. Add "
                f'{entries} to "{key}" of "{column}" there.'
            )


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return -math.inf
