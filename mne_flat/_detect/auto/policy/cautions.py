"""Say what the scan doubts and does not mark."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...._findings.spans import Spans
from ...._read.channels import PHYSIOLOGY, PREP_LIMIT, with_partners
from ...._read.recording import Recording
from ...._read.views import by_rate
from ...._util import intervals
from ...._util.log import count, listing
from ...measure.runs import stays_near
from ..views import Surveys
from .references import Referencing


def write_cautions(
    surveys: Surveys,
    referencing: Referencing,
    bad: Collection[int],
    doubted: Spans,
    spared: list[int],
) -> tuple[str, ...]:
    """Return a sentence for each doubt.

    ``doubted`` are the spans that were not confirmed, and ``spared`` the rows that stay good
    because they share their stretches.
    """
    recording, cautions = surveys.recording, []
    names = recording.names.tolist()
    is_marked = np.isin(names, with_partners([names[x] for x in bad], names, recording.types))
    if rows := [row for row in surveys.doubted if not is_marked[row]]:
        cautions.append(
            "Far smaller than other channels of their type, but not marked, because they look "
            f"live: {listing(recording.names[rows].tolist())}. Check whether the large "
            "channels have the right type and unit."
        )
    if len(doubted := doubted[~is_marked[doubted.rows]]):
        quiet = listing(recording.names[np.unique(doubted.rows)].tolist())
        cautions.append(
            "Far quieter than the rest of the recording, but not marked, because the samples "
            f"look live: {quiet} at {_when(recording, doubted)}. Check whether the louder "
            "time is an artefact."
        )
    if spared := [row for row in spared if not is_marked[row]]:
        cautions.append(
            f"{count(len(spared), 'channel')} fail at the same times, so that time is rejected "
            f"and they stay good: {listing(recording.names[spared].tolist())}. To give up the "
            "channels instead, pass outages=False."
        )
    if side := recording.names[surveys.side].tolist():
        cautions.append(
            f"Typed as electrodes, but seeming to measure something else: {listing(side)}. "
            "These were only tested for a constant or NaN. Correct the types with "
            "set_channel_types, or pass side_channels=False."
        )
    cautions += [
        f"{listing(recording.names[twins].tolist())} are identical apart from an offset. "
        "They may be copies or bridged, or dead if the data was re-referenced; mark them if so."
        for twins in referencing.twins
    ]
    if referencing.is_averaged and not recording.info["custom_ref_applied"]:
        cautions.append(
            "The electrodes add up to zero, as after re-referencing to their average. A "
            "single dead one is then no longer flat, and may be missed."
        )
    if constant := _constant_physiology(recording):
        cautions.append(
            f"Not scanned, but constant: {listing(constant)}. Include such channels in picks "
            "to mark them."
        )
    return tuple(cautions)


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


def _constant_physiology(recording: Recording) -> list[str]:
    is_other = np.array([kind in PHYSIOLOGY for kind in recording.all_types])
    is_other[recording.picks] = False
    if not len(others := np.flatnonzero(is_other)):
        return []
    names = []
    for view in by_rate(replace(recording, picks=others)):
        rows = np.arange(len(view.rows))
        still = stays_near(view.recording.source, rows, np.full(len(rows), PREP_LIMIT))
        names += view.recording.names[still].tolist()
    return names
