"""Work out which time and which epochs findings reject, without changing anything."""

from __future__ import annotations

from collections import defaultdict

import mne
import numpy as np

from .._read.annotations import FLAT_LABEL, NAN_LABEL, bad_time
from .._read.channels import is_optical, types_of, with_partners
from .._util import intervals
from .._util.aliases import Ints
from .findings import Findings, outage_times
from .spans import NON_FINITE

# The label, first sample and stop of an annotation, with its channels.
Plan = dict[tuple[str, int, int], list[str]]


def plan_annotations(
    findings: Findings, raw: mne.io.BaseRaw, rejected: Ints | None = None
) -> Plan:
    """Choose the annotations to add; channels flat at the same samples share one.

    ``rejected`` is the time that needs none, by default all under BAD annotations.
    """
    absent = [name for name in findings.ch_names if name not in raw.ch_names]
    spans = findings.on_good_channels([*raw.info["bads"], *absent])
    pieces: list[tuple[str, int, int, str | None]] = [
        (NAN_LABEL if o.reason == NON_FINITE else FLAT_LABEL, o.start, o.stop, None)
        for o in findings.losses
    ]
    is_nan = spans.reasons == NON_FINITE
    for label, own in (FLAT_LABEL, spans[~is_nan]), (NAN_LABEL, spans[is_nan]):
        pieces += [
            (label, start, stop, findings.ch_names[row])
            for row, (start, stop), *_ in own.merged().entries()
        ]
    if not pieces:
        return {}
    _check_timing(findings, raw)
    times = np.array([piece[1:3] for piece in pieces])
    # Applying a result twice must add nothing.
    covered = intervals.overlap(times, bad_time(raw) if rejected is None else rejected)
    is_new = covered < intervals.lengths(times)
    times = (times + np.array([-findings.pad, findings.pad])).clip(0, raw.n_times)
    if findings.min_gap:
        joined = intervals.merge(times, findings.min_gap)
        times = joined[np.searchsorted(joined[:, 0], times[:, 0], side="right") - 1]
    channels: dict[tuple[str, int, int], list[str | None]] = defaultdict(list)
    for index in np.flatnonzero(is_new):
        label, _, _, name = pieces[index]
        channels[label, int(times[index, 0]), int(times[index, 1])].append(name)
    plan = {
        key: [] if None in names else list(dict.fromkeys(filter(None, names)))
        for key, names in channels.items()
    }
    return with_optodes(plan, raw)


def _check_timing(findings: Findings, raw: mne.io.BaseRaw) -> None:
    if not findings.has_timing_of(raw):
        raise ValueError(
            "This Raw does not have the samples that were scanned, so the flat stretches "
            "would land in the wrong place. Apply the result before cropping or "
            "resampling, or scan again."
        )


def with_optodes(plan: Plan, raw: mne.io.BaseRaw) -> Plan:
    """Name the fNIRS partners too: each chromophore is computed from all wavelengths."""
    types = types_of(raw.info) if plan else []
    if not any(map(is_optical, types)):
        return plan
    return {key: with_partners(names, raw.ch_names, types) for key, names in plan.items()}


def times_of(plan: Plan) -> Ints:
    """Return the samples of each planned annotation."""
    return np.array([key[1:] for key in plan], np.int64).reshape(-1, 2)


def planned_time(plan: Plan) -> Ints:
    """Return the merged samples that a plan covers."""
    return intervals.merge(times_of(plan))


def rejected_samples(findings: Findings, bads: list[str] | None = None) -> int:
    """Count the samples that the annotations for these findings cover."""
    times = np.r_[findings.on_good_channels(bads).times, outage_times(findings.losses)]
    padded = (times + np.array([-findings.pad, findings.pad])).clip(0, findings.n_times)
    return int(intervals.lengths(intervals.merge(padded, findings.min_gap)).sum())


def flat_epochs(findings: Findings, epochs: mne.BaseEpochs) -> list[int]:
    """Return the indices of the epochs in which a good channel is flat."""
    if findings.selection is None:
        raise ValueError("drop=True needs the result of scanning these Epochs. Scan them.")
    starts = findings.on_good_channels(list(epochs.info["bads"])).times[:, 0].tolist()
    starts += [outage.start for outage in findings.losses]
    flat = [findings.selection[start // findings.epoch_length] for start in starts]
    return [int(index) for index in np.flatnonzero(np.isin(epochs.selection, flat))]
