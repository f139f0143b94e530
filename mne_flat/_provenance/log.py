"""Tell which of the runs that a Raw is made of are covered by the entries of its log.

``mne.concatenate_raws`` keeps the log of the first run alone. That log also covers the runs
that were passed to the same call, but a list may have held others too, such as an empty room.
"""

import zlib
from collections.abc import Sequence
from typing import Any

from mne.io import BaseRaw

from .._util.mne_internals import samples_of_parts
from .record import RESAMPLING_SLACK, stored_record

# A checksum of a file's name, and the seconds of the acquisition from which samples were taken.
Part = tuple[int, float, float]


def parts_of(raw: BaseRaw) -> list[Part]:
    """Identify each file or run of a Raw, without keeping a path."""
    sfreq = float(raw.info["sfreq"])
    return [
        (
            zlib.crc32(ascii(file and str(file)).encode()),
            (first - RESAMPLING_SLACK) / sfreq,
            (last + RESAMPLING_SLACK) / sfreq,
        )
        for file, (first, last) in zip(raw.filenames, samples_of_parts(raw), strict=True)
    ]


def read_log(raw: BaseRaw) -> list[dict[str, Any]]:
    """Return the log. An entry has "is_partial" if it lacks a run that was joined on later."""
    log, parts = stored_record(raw)["log"], parts_of(raw)
    entries = []
    for index, entry in enumerate(log):
        n_parts = max([len(parts), *(later["n_parts"] for later in log[index:])])
        is_partial = entry.get("is_partial") or n_parts > entry["n_parts_covered"]
        # A log of version 0.6 or earlier only has the number of parts.
        if "parts" in entry and len(parts) > entry["n_parts"]:
            is_partial |= not _covers(entry["parts"], parts)
        entries.append(entry | {"is_partial": is_partial})
    return entries


def _covers(covered: Sequence[Part], parts: Sequence[Part]) -> bool:
    """Tell whether each part was taken from a different one of the covered parts."""
    left = list(covered)
    for file, start, stop in parts:
        # The middle stays inside after cropping and resampling.
        origins = [x for x in left if x[0] == file and x[1] <= (start + stop) / 2 <= x[2]]
        if not origins:
            return False
        left.remove(min(origins, key=lambda x: abs(x[1] - start) + abs(x[2] - stop)))
    return True
