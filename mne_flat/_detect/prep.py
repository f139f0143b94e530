"""The flat-channel rule of the PREP pipeline, as MEGAP applies it to MEG."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._findings.findings import Gauge
from .._findings.rules import Rule, declare
from .._read.channels import prep_thresholds
from .._read.recording import Recording
from .._read.source import Source
from .._util.aliases import Bools, Floats, Ints
from .measure.profile import PROBE_SAMPLES, probe_starts
from .method import Method, RowFindings, by_gauges

# If the MAD is below the threshold, half the samples lie in an interval 2 thresholds wide. If
# the SD is, 15/16 of them lie in one 8 thresholds wide (Chebyshev). So a channel is clear
# once no interval this wide can hold half its samples; the excess absorbs rounding.
_WIDTH_IN_THRESHOLDS = 10
# Probes for the scores of channels that are clear; no decision rests on them.
_SCORE_PROBES = 4

_GAUGES = (Gauge("MAD", "mad", "limit", log=True), Gauge("SD", "std", "limit", log=True))

_RULE = declare(
    Rule(
        "prep",
        of_channel="{name} has an SD of {std:size} and a median absolute deviation of "
        "{mad:size} (PREP threshold for either: {limit:size}).",
        of_segment="{name} was flat by the PREP criterion (threshold: {limit:size}).",
        measure="mad",
    )
)


@dataclass(frozen=True)
class Prep(Method):
    """The options of ``method="prep"``, which :func:`mne_flat.scan` describes."""

    citation: ClassVar[str] = (
        "This method applies the criterion of the PREP pipeline (Bigdely-Shamlo et al., 2015), "
        "by which a channel is flat if it contains NaN, or if its standard deviation or median "
        "absolute deviation is below a fixed threshold."
    )

    flat_threshold: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        prep_thresholds([], self.flat_threshold)

    def evaluate(self, recording: Recording) -> RowFindings:
        """Clear most channels cheaply, and compute the rule directly for the rest."""
        source = recording.source
        thresholds = prep_thresholds(recording.types, self.flat_threshold)
        has_nan, clear = _screen(source, _WIDTH_IN_THRESHOLDS * thresholds)
        center, mad, std = _statistics(_probes(source))
        suspects = np.flatnonzero(~clear & ~has_nan)
        for row, values in zip(suspects, source.whole_rows(suspects), strict=True):
            center[row], mad[row], std[row] = _statistics(values)
        mad[has_nan] = std[has_nan] = np.nan

        flat = has_nan | (~clear & ((mad < thresholds) | (std < thresholds)))
        words = np.select(
            [has_nan, mad > 0, center == 0], ["non-finite", "weak", "zero"], "stuck"
        )
        scores: dict[str, NDArray[Any]] = {
            "ch_names": recording.names,
            "has_nan": has_nan,
            "mad": mad,
            "std": std,
            "limit": thresholds,
            "exact": ~clear | has_nan,
        }
        reasons = {int(row): str(words[row]) for row in np.flatnonzero(flat)}
        return RowFindings(by_gauges(_RULE, reasons, scores, _GAUGES), scores, _GAUGES)


def _statistics(data: Floats) -> tuple[Floats, Floats, Floats]:
    center = np.median(data, axis=-1, keepdims=True)
    return (center[..., 0], np.median(np.abs(data - center), axis=-1), np.std(data, axis=-1))


def _probes(source: Source) -> Floats:
    width = min(PROBE_SAMPLES, source.n_times)
    starts = probe_starts(np.array([[0, source.n_times]]), width, source.n_times)
    chosen = starts[:: max(len(starts) // _SCORE_PROBES, 1)]
    return np.hstack([source.read(start, start + width) for start in chosen])


def _screen(source: Source, widths: Floats) -> tuple[Bools, Bools]:
    """Flag the rows with NaN, and the rows that are proved not to be flat."""
    has_nan = np.zeros(source.n_rows, bool)
    # How many samples any one interval is known to miss.
    missed = np.zeros(source.n_rows, np.int64)
    for _, block in source.blocks():
        has_nan |= np.isnan(block).any(axis=1)
        rows = np.flatnonzero((2 * missed <= source.n_times) & ~has_nan)
        if len(rows):
            part = block if len(rows) == len(block) else block[rows]
            missed[rows] += _missed_by_any_interval(part, widths[rows, np.newaxis])
    return has_nan, 2 * missed > source.n_times


def _missed_by_any_interval(block: Floats, widths: Floats) -> Ints:
    """Of three samples, an interval misses one less than the number of far pairs."""
    third = block.shape[1] // 3
    thirds = [block[:, index * third : (index + 1) * third] for index in range(3)]
    gaps = np.empty_like(thirds[0])
    far = np.zeros(gaps.shape, np.uint8)
    for index in range(3):
        np.subtract(thirds[index], thirds[index - 1], out=gaps)
        far += (np.abs(gaps, out=gaps) > widths).view(np.uint8)
    missed: Ints = far.sum(axis=1, dtype=np.int32) - third
    return missed
