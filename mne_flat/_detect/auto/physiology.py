"""Measure when EOG, ECG and EMG channels are flat. They get cautions, and no marks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._read.auxiliary import has_physiology_name
from ..._read.channels import PHYSIOLOGY
from ..._read.recording import Recording
from ..._read.views import by_rate
from ..._util import intervals
from ..._util.aliases import Bools, Ints
from ..measure.profile import FEW_SAMPLES, probe_starts
from .faults import drift, line
from .faults.constant import BLIP_SHARE
from .options import Options
from .views import Surveys

# So many short probes leave no gap of 5% of the time, from which a channel gets a caution.
_N_PROBES = 48
# A muscle at rest is far quieter than in use, so only samples without any signal count.
_EXACT_RULES = Options(
    quiet_ratio=None,
    weak_ratio=None,
    outages=False,
    side_channels=False,
    _turned_off=frozenset(x.option.name for x in (line.RULE, drift.RULE) if x.option),
)


class FlatTime(NamedTuple):
    """How much of the usable time an EOG, ECG or EMG channel is flat, and when."""

    pick: int
    percent: float
    times: Ints
    is_constant: bool


def flat_physiology(
    recording: Recording, auxiliary_picks: Ints, usable: Ints
) -> list[FlatTime]:
    """Look at the unpicked channels of these types, and at auxiliary channels so named."""
    is_wanted = np.isin(recording.all_types, PHYSIOLOGY)
    is_wanted[recording.picks] = False
    ch_names = recording.info["ch_names"]
    is_wanted[auxiliary_picks] = [
        has_physiology_name(ch_names[pick]) for pick in auxiliary_picks
    ]
    is_wanted &= ~np.isin(ch_names, recording.info["bads"])
    if not (len(picks := np.flatnonzero(is_wanted)) and len(usable)):
        return []
    if not len(picks := picks[_may_be_flat(replace(recording, picks=picks), usable)]):
        return []
    surveys = Surveys.take(replace(recording, picks=picks), _EXACT_RULES, usable)
    swept = surveys.sweep()
    spans = swept.spans.within(usable)
    shares = (spans.totals(len(picks)) + swept.rail_touches) / intervals.lengths(usable).sum()
    flat_times = []
    for row, pick in enumerate(picks.tolist()):
        of_row = spans[spans.rows == row]
        if row in surveys.dead:
            flat_times.append(FlatTime(pick, 100, usable, is_constant=True))
            continue
        is_constant = shares[row] >= 1 - BLIP_SHARE and len(set(of_row.reasons)) == 1
        # Clipping can be too brief for any segment, and is then all over the usable time.
        times = (
            intervals.merge(of_row.times)
            if of_row.lengths.sum() > swept.rail_touches[row]
            else usable
        )
        flat_times.append(FlatTime(pick, 100 * min(shares[row], 1), times, is_constant))
    return flat_times


def _may_be_flat(recording: Recording, usable: Ints) -> Bools:
    """Flag the rows that hold a value or NaN in some probe, to spare the others a full read."""
    flags = np.zeros(len(recording.picks), bool)
    for view in by_rate(recording):
        source, parts = view.recording.source, intervals.merge(view.to_view(usable))
        width = min(FEW_SAMPLES, source.n_times)
        for start in (
            probe_starts(parts, width, source.n_times, _N_PROBES) if len(parts) else ()
        ):
            samples = source.read(start, start + width)
            repeats = ~(np.abs(np.diff(samples)) > 0)
            flags[view.rows] |= (repeats[:, 1:] & repeats[:, :-1]).any(axis=1)
    return flags
