"""The events of a Raw, from its annotations and its stimulus channels."""

import numpy as np
from mne.io import BaseRaw

from .._util.aliases import Ints
from .annotations import REPAIRED_LABEL
from .channels import group_by
from .recording import Recording
from .source import Source
from .views import by_rate

# Marks on the data, and not of the experiment.
_NO_EVENT = ("bad", "edge", REPAIRED_LABEL)
# A line that changes more often than every so many samples is analogue, or a clock.
_SHORTEST_PERIOD = 10


def read_events(raw: BaseRaw) -> list[Ints]:
    """Return the sorted samples of each kind of event."""
    notes = raw.annotations
    samples = np.round((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(np.int64)
    kinds = [
        np.unique(samples[which])
        for which in group_by(notes.description.tolist())
        if not notes.description[which[0]].lower().startswith(_NO_EVENT)
    ]
    picks = np.flatnonzero(np.array(raw.get_channel_types()) == "stim")
    if len(picks):
        for view in by_rate(Recording.from_raw(raw, picks)):
            rises = _rises(view.recording.source)
            kinds += [view.from_view(times, raw.n_times) for times in rises]
    return kinds


def _rises(source: Source) -> list[Ints]:
    """Return the samples at which a line rises, for each line and value."""
    found: list[list[tuple[int, float]]] = [[] for _ in range(source.n_rows)]
    last = source.read(0, 1)
    for start, block in source.blocks():
        for row, rises in enumerate(np.diff(block, prepend=last) > 0):
            if len(at := np.flatnonzero(rises)) <= len(rises) / _SHORTEST_PERIOD:
                found[row] += zip((start + at).tolist(), block[row, at].tolist(), strict=True)
        last = block[:, -1:]
    return [
        np.array([line[index][0] for index in which], np.int64)
        for line in found
        for which in group_by([value for _, value in line])
    ]
