"""Rebuild the stretches that the user has annotated, such as an electrode pop."""

from __future__ import annotations

import mne
import numpy as np

from ..._findings.spans import Spans
from ..._read.annotations import has_channels, is_ours, labelled
from ..._util.aliases import Bools, Floats, Instance, Ints
from ..._util.checks import check_strings, suggest
from ..._util.log import listing, logger
from .earlier import earlier_work
from .marks import annotated_spans
from .rebuilding import Rebuilder


def check_requested(inst: Instance, annotations: object) -> list[str]:
    """Return the descriptions, if the Raw has them and each annotation names its channels."""
    if not (descriptions := check_strings("annotations", annotations)):
        return []
    if not isinstance(inst, mne.io.BaseRaw):
        raise ValueError(
            "annotations= applies to a Raw alone. Repair the Raw, and then make the Epochs."
        )
    present = list(dict.fromkeys(inst.annotations.description.tolist()))
    for description in descriptions:
        if description not in present:
            raise ValueError(
                f"No annotation has the description {description!r}, so nothing was changed. "
                + (
                    suggest(description, present)
                    or f"This Raw has: {listing(present) or 'none'}."
                )
            )
    if (
        nameless := np.flatnonzero(is_requested(inst, descriptions) & ~has_channels(inst))
    ).size:
        note = inst.annotations[int(nameless[0])]
        label, seconds = str(note["description"]), note["onset"] - inst.first_time
        raise ValueError(
            f"The annotation {label!r} at {seconds:.3f} s names no channel, and "
            "a stretch can only be rebuilt from the other channels. Give it ch_names, or "
            "another description. Nothing was changed."
        )
    return descriptions


def is_requested(raw: mne.io.BaseRaw, descriptions: list[str]) -> Bools:
    """Flag the annotations to rebuild. Ours are repaired anyway."""
    flags: Bools = np.isin(raw.annotations.description.tolist(), descriptions) & ~is_ours(raw)
    return flags


def rebuild_requested(
    raw: mne.io.BaseRaw, which: Bools, picks: Ints, rebuilder: Rebuilder
) -> tuple[Spans, Floats]:
    """Rebuild each annotation on all its channels, or leave it whole.

    Return the holes that were filled, and their errors.
    """
    spans, owners = annotated_spans(raw, which)
    is_open = _lacks(spans, earlier_work(raw).rebuilt)
    spans, owners = spans[is_open], owners[is_open]
    # What cannot be rebuilt must not be learned from either.
    rebuilder = rebuilder.avoiding(spans)
    holes = spans[np.isin(spans.rows, picks)].merged().within(rebuilder.samples.parts)
    guesses = {guess.span: guess for guess in rebuilder.good_guesses(holes)}

    is_kept = _all_or_none(holes, np.isin(np.arange(len(holes)), list(guesses)), spans, owners)
    for index in np.flatnonzero(is_kept).tolist():
        rebuilder.samples.write(holes.rows[index], holes.times[index, 0], guesses[index].values)
    failed = np.unique(owners[_lacks(spans, holes[is_kept])])
    passed = np.setdiff1d(owners, failed)
    # An annotation that rejects nothing may still tell the user something.
    outdated = passed[labelled(raw, ["bad"])[passed]]
    # Our own marks within the holes have nothing left to reject either.
    own, marks = annotated_spans(raw, is_ours(raw))
    raw.annotations.delete(
        np.union1d(outdated, np.setdiff1d(marks, marks[_lacks(own, holes[is_kept])]))
    )
    logger.info(
        f"Requested annotations: {len(passed)} rebuilt, {len(failed)} left as they were"
    )
    return holes[is_kept], np.array(
        [guesses[i].error for i in np.flatnonzero(is_kept).tolist()]
    )


def _all_or_none(holes: Spans, is_good: Bools, spans: Spans, owners: Ints) -> Bools:
    """Withdraw the good guesses that share an annotation with one that failed."""
    while True:
        failed = spans[np.isin(owners, owners[_lacks(spans, holes[is_good])])]
        if not (is_blocked := is_good & (holes.overlap(failed) > 0)).any():
            return is_good
        is_good = is_good & ~is_blocked


def _lacks(spans: Spans, rebuilt: Spans) -> Bools:
    flags: Bools = (spans.lengths == 0) | (spans.overlap(rebuilt) < spans.lengths)
    return flags
