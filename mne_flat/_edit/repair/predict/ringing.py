"""Widen the stretches whose edges a low-pass filter has smeared into the signal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._detect.measure.lines import bends, leading
from ...._findings.spans import Spans
from ...._util.aliases import Floats
from ..samples import Samples

# In periods of the cut-off, by which a filter's ringing has mostly faded: 30 ms at 40 Hz.
_RINGING_PERIODS = 1.2
# Half of MNE's low-pass filter, and so the furthest that it can smear an edge.
_REACH_PERIODS = 7
# A signal that moves less than this share of its usual is still part of the stretch.
_STILL = 0.2


def with_ringing(spans: Spans, samples: Samples, sfreq: float, lowpass: float) -> Spans:
    """Return the spans with the ringing at their edges. They may then overlap."""
    if not 0 < lowpass < sfreq / 2:
        return spans
    ringing, reach = (
        int(np.ceil(periods * sfreq / lowpass))
        for periods in (_RINGING_PERIODS, _REACH_PERIODS)
    )
    times = spans.times.copy()
    for index, (row, (start, stop), *_) in enumerate(spans.entries()):
        line, first = samples.line(row, start)
        last = first + stop - start
        # Each side leads outward from the last sample of the stretch.
        sides = (
            line[max(first - 2 * reach, 0) : first + 1][::-1],
            line[last - 1 : last + 2 * reach],
        )
        if _is_smeared(line[first:last], sides):
            before, after = (min(_still(x, reach) + ringing, len(x) - 1) for x in sides)
            times[index] = start - before, stop + after
    return replace(spans, times=times)


def _is_smeared(inside: Floats, sides: tuple[Floats, Floats]) -> bool:
    """Tell a dropout that was filtered from one that came after the amplifier's own filter."""
    if len(inside) < 3 or not np.isfinite(inside).all():
        return False
    usual = np.concatenate([bends(side[2:]) for side in sides])
    if not len(usual := usual[np.isfinite(usual)]):
        return False
    if bends(inside).max() > _STILL * np.median(usual) / _REACH_PERIODS:
        # It rings within, which an exact run or line does not.
        return True
    corners = [
        abs(side[1] - 2 * side[0] + inner)
        for side, inner in zip(sides, inside[[1, -2]], strict=True)
        if len(side) > 1
    ]
    return bool(max(corners) < _STILL * np.median(usual))


def _still(side: Floats, reach: int) -> int:
    """Count the samples beyond an edge that have not yet left its value."""
    away = np.abs(side[1:] - side[0])
    far = away[np.isfinite(away)].max(initial=0)
    return int(leading(away[:reach] < _STILL * far / 2)) if len(away) else 0
