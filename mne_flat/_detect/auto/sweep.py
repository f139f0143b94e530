"""The one pass over all samples, and the closer look at what it turns up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._findings.spans import NON_FINITE, Spans
from ..._read.recording import Recording
from ..._util import intervals
from ..._util.aliases import Bools, Ints
from ..measure.profile import Profile
from ..measure.runs import EqualRuns, FlagRuns
from .exact import drop_natural, shortest_runs
from .naming import name_spans
from .quiet import QuietCells, sharpen
from .rails import count_at_rail, find_rails


@dataclass(frozen=True)
class Sweep:
    """Every flat stretch, before outages and annotations are taken into account."""

    spans: Spans
    shortest: Ints  # by row, the shortest exact run that counts
    railed: Ints  # by row, the usable samples at a rail, however briefly


def sweep(
    recording: Recording,
    profile: Profile,
    live: Bools,
    unusable: Ints,
    min_duration: float | None,
    quiet_ratio: float,
) -> Sweep:
    """Read the recording once; ``min_duration`` of None adapts to each channel."""
    source = recording.source
    if min_duration is None:
        shortest = shortest_runs(profile.repeat_chance, source.sfreq)
    else:
        samples = np.ceil(np.round(min_duration * source.sfreq, 6))
        shortest = np.full(source.n_rows, int(samples.clip(2, source.n_times + 1)))
    equal = EqualRuns(shortest)
    broken = FlagRuns(np.ones(source.n_rows, np.int64), NON_FINITE)
    quiet = QuietCells(recording, profile, live, quiet_ratio)
    rails = find_rails(profile)
    rail_rows = np.flatnonzero(live & np.isfinite(rails).any(axis=1))
    railed = np.zeros(source.n_rows, np.int64)

    for start, block in source.blocks(multiple=quiet.cell):
        # One NaN or Inf spoils a sum, and BLAS adds faster than isfinite tests.
        if np.isfinite(block @ np.ones(block.shape[1])).all():
            broken.skip(block.shape[1])
        else:
            broken.add(~np.isfinite(block))
        equal.add(block)
        if quiet_ratio:
            quiet.add(block)
        if len(rail_rows):
            skipped = intervals.window(unusable, start, block.shape[1])
            railed[rail_rows] += count_at_rail(block[rail_rows], rails[rail_rows], skipped)

    exact = equal.finish()
    # Dead channels are reported whole, and their flicker would fill the memory.
    exact = exact[live[exact.rows] | (exact.lengths >= quiet.cell)]
    if min_duration is None:
        exact = drop_natural(source, profile, rails, exact)
    found = Spans.join(exact, sharpen(source, quiet.finish(), exact), broken.finish())
    return Sweep(name_spans(source, profile, found), shortest, railed)
