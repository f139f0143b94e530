"""Record stretches in events.tsv, and leave the experiment in it as it was.

Our rows are known as our annotations are: by their labels, and edges that lie a quarter of a
sample inside. They need no column of their own.
"""

from __future__ import annotations

import heapq
import json
import math
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._edit.filter_edges import plan_edges
from .._findings.findings import Findings
from .._findings.plan import plan_annotations
from .._read.annotations import OUR_LABELS, in_seconds, is_inset
from .._read.sidecars import inherited
from .._util.checks import require
from .._util.log import count, listing
from .._util.text import Text
from .bids import Change, own_sidecar, plan_change
from .tsv import EVENTS, FIRST_TITLES, NO_VALUE, Line, Tsv, read_sidecar

if TYPE_CHECKING:
    from mne.io import BaseRaw

# HED's word for what is added to a recording afterwards. MNE wants a tag in every row.
_HED_TAG = "Data-feature"
# Nanoseconds keep a quarter of a sample at any rate.
_DIGITS = 9
# mne-bids takes these from the recording even when there is an events.tsv.
_KEPT_ANYWAY = "BAD_ACQ_SKIP"

Stretch = tuple[str, int, int]


def plan_events(findings: Findings, raw: BaseRaw, recording: Path, root: Path) -> Change:
    """Replace our rows. ``raw`` is the recording without them, and with its bad channels."""
    plan = plan_annotations(findings, raw)
    edges = plan_edges(findings, raw, plan)
    stretches = sorted(plan | edges.plan, key=lambda key: (key[1:], key[0]))
    source = next(iter(inherited(recording, root, EVENTS)), None)
    if source is None and not stretches:
        return plan_change(recording, EVENTS, None, None, 0, [])
    table = read_sidecar(source) if source else _from_annotations(raw, recording)
    sfreq = raw.info["sfreq"]
    earlier = {row: key for row in table.rows if (key := _our_stretch(table, row, sfreq))}
    if sorted(earlier.values()) == sorted(stretches):
        return plan_change(recording, EVENTS, source, None, 0, [])

    table.arrange(theirs := [row for row in table.rows if row not in earlier])
    is_in_order = True
    if stretches:
        _check_sidecar(table, raw, inherited(recording, root, "events.json"), stretches)
        is_in_order = _insert(table, theirs, _new_rows(table, stretches, sfreq))
    old, new = set(earlier.values()), set(stretches)
    details = [
        f"{verb} {label} from {start / sfreq:.3f} to {stop / sfreq:.3f} s"
        for verb, keys in (("remove", old - new), ("add", new - old))
        for label, start, stop in sorted(keys, key=lambda key: (key[1:], key[0]))
    ]
    n_rows = len(details)
    if source is None and theirs:
        details.append(f"carry over {count(len(theirs), 'annotation')} of the recording")
        n_rows += len(theirs)
    if not is_in_order:
        details.append(
            "our rows go last, or mne-bids would number the events anew. The BIDS validator "
            "warns of their order; a column value avoids that"
        )
    content = table.to_bytes()
    return plan_change(recording, EVENTS, source, content, n_rows, details + edges.warnings)


def _from_annotations(raw: BaseRaw, recording: Path) -> Tsv:
    """Start a file with the recording's annotations, which mne-bids drops once there is one."""
    notes = [note for note in raw.annotations if note["description"] != _KEPT_ANYWAY]
    labels = [str(note["description"]) for note in notes]
    # Without values, mne-bids would number the events by their rows, ours included.
    codes = {label: code for code, label in enumerate(sorted(set(labels)), 1)}
    onsets = [float(note["onset"] - raw.first_time) for note in notes]
    lines = ["onset\tduration\ttrial_type\tvalue"] + [
        f"{onset}\t{float(note['duration'])}\t{label}\t{codes[label]}"
        for onset, note, label in zip(onsets, notes, labels, strict=True)
    ]
    text = Text("".join(f"{line}\n" for line in lines), "utf-8", "")
    table = Tsv(own_sidecar(recording, EVENTS), FIRST_TITLES[EVENTS], text)
    if [label for label, *_ in _as_read(table)[0]] != labels:
        raise ValueError(
            f"A new {EVENTS} would not give the annotations of {recording.name} back as they "
            "are, so nothing was written. One may have a tab, a line break or a space at an "
            f"end. Write the {EVENTS} yourself first."
        )
    return table


def _label_column(table: Tsv) -> str:
    """Return the column by which mne-bids names the events."""
    titled = next(filter(table.has, ("trial_type", "stim_type")), "value")
    by_value = all(not table.get(row, titled) for row in table.rows) and any(
        table.get(row, "value") for row in table.rows
    )
    return "value" if by_value else titled


def _our_stretch(table: Tsv, row: Line, sfreq: float) -> Stretch | None:
    labels = (table.get(row, title) for title in ("trial_type", "stim_type", "value"))
    if (label := next(filter(None, labels), "")) not in OUR_LABELS:
        return None
    onset, duration = _number(table.get(row, "onset")), _number(table.get(row, "duration"))
    edges = np.array([[onset, onset + duration]]) * sfreq
    if not np.isfinite(edges).all() or not is_inset(edges).all():
        return None
    return label, round(edges[0, 0]), round(edges[0, 1])


def _new_rows(table: Tsv, stretches: list[Stretch], sfreq: float) -> list[Line]:
    column = _label_column(table)
    # mne-bids renames the events of a type that has two values.
    values = {table.get(row, column): table.get(row, "value") for row in table.rows}
    starts, stops = np.array([key[1:] for key in stretches]).T
    return [
        table.new_row(
            {
                "onset": np.format_float_positional(onset, _DIGITS),
                "duration": np.format_float_positional(duration, _DIGITS),
                "sample": str(start),
                "hed": _HED_TAG,
                "value": values.get(label) or NO_VALUE,
            }
            | {column: label}
        )
        for (label, start, _), onset, duration in zip(
            stretches, *in_seconds(starts, stops, sfreq), strict=True
        )
    ]


def _insert(table: Tsv, theirs: list[Line], ours: list[Line]) -> bool:
    """Put our rows in order of time, or else at the end; return whether they are in order."""
    events, event_id = _as_read(table)
    by_time = list(heapq.merge(theirs, ours, key=lambda row: _number(table.get(row, "onset"))))
    # Without a column of values, mne-bids numbers the events by their rows.
    for rows in by_time, theirs + ours:
        table.arrange(rows)
        new_events, new_id = _as_read(table)
        added = Counter(new_events) - Counter(events)
        has_theirs = not Counter(events) - Counter(new_events)
        has_ours = sum(n for event, n in added.items() if event[0] in OUR_LABELS) == len(ours)
        if (
            has_theirs
            and has_ours
            and all(new_id.get(key) == code for key, code in event_id.items())
        ):
            return rows is by_time
        table.arrange(theirs)
    raise ValueError(
        f"Our rows would change the events or the event_id that mne-bids reads from "
        f"{table.path.name}, so nothing was written. Give it a column trial_type that names "
        "every event."
    )


def _as_read(table: Tsv) -> tuple[list[tuple[Any, ...]], dict[str, Any]]:
    """Return the events, and their codes, as mne-bids reads them."""
    mne_bids = require("mne_bids", "bids", "Writing to BIDS")
    if not table.rows:
        return [], {}
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, EVENTS)).write_bytes(table.to_plain_bytes())
        try:
            read = mne_bids.events_file_to_annotation_kwargs(file)
        except (LookupError, ValueError) as error:
            raise ValueError(
                f"mne-bids cannot read {table.path.name} ({error}), so nothing was written. "
                "Check it with the BIDS validator."
            ) from None
    # As text, so that NaN equals NaN.
    columns = (map(str, read[key]) for key in ("description", "onset", "duration"))
    return list(zip(*columns, strict=True)), read["event_id"]


def _check_sidecar(
    table: Tsv, raw: BaseRaw, sidecars: list[Path], stretches: list[Stretch]
) -> None:
    """Refuse rows that events.json does not allow for."""
    column, described = _label_column(table), dict[str, Any]()
    for sidecar in reversed(sidecars):
        with suppress(OSError, TypeError, ValueError):
            described |= json.loads(sidecar.read_bytes())
    about = described[column] if isinstance(described.get(column), dict) else {}
    # With one untagged row, MNE gives up the tags of all.
    needs_tags = hasattr(raw.annotations, "hed_string") and not table.has("hed")
    for key in ["HED"] * needs_tags + ["Levels"] * ("Levels" in about):
        known = about.get(key, {})
        if isinstance(known, dict) and (lacking := {s[0] for s in stretches} - known.keys()):
            value = _HED_TAG if key == "HED" else "Found by mne-flat"
            entries = listing([f'"{label}": "{value}"' for label in sorted(lacking)])
            raise ValueError(
                f"Our rows need an entry in {sidecars[0].name}, so nothing was written. Add "
                f'{entries} to "{key}" of "{column}" there.'
            )


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return -math.inf
