"""The only module that changes a Raw, Epochs or Evoked. It does so wholly or not at all."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy

import mne
import numpy as np

from . import _intervals
from ._checks import check_channels, check_flags, check_instance
from ._findings import Findings
from ._internals import logger
from ._log import count, listing, warn
from ._recording import FLAT_LABEL, NAN_LABEL, annotated, bad_time
from ._stretches import NON_FINITE
from ._types import Instance

# Epochs compare unrounded times, and would drop an epoch that merely touches an exact
# edge. Moved inward by this part of a sample, edges still round to the same samples.
_INSET = 0.25
# Losing more of a recording than this should be the user's decision.
_MUCH_PERCENT = 20.0

# The label, first sample and stop of an annotation, with its channels.
_Plan = dict[tuple[str, int, int], list[str]]


def check_drop(inst: Instance, drop: bool) -> None:
    """Refuse ``drop=True`` where there is nothing to drop."""
    check_flags(drop=drop)
    if drop and not isinstance(inst, mne.BaseEpochs):
        raise ValueError("drop=True drops epochs, and applies to Epochs alone. Leave it out.")


def apply(
    findings: Findings, inst: Instance, *, drop: bool = False, quiet: bool = False
) -> None:
    """Mark bad channels, then annotate a Raw or drop epochs."""
    check_instance(inst)
    check_drop(inst, drop)
    bads = check_channels("The result", findings.marked, inst.ch_names)
    plan = _plan(findings, inst) if isinstance(inst, mne.io.BaseRaw) else {}
    doomed = _flat_epochs(findings, inst) if drop else []
    # Before any change, since a warning may be set to raise.
    for message in () if quiet else _cautions(findings, inst, plan):
        warn(message)
    with _undone_on_error(inst):
        add_bads(inst, bads)
        if plan:
            annotate(inst, plan)
            logger.info(f"Added {count(len(plan), 'annotation')}")
        if doomed:
            inst.drop(doomed, reason=FLAT_LABEL)


def add_bads(inst: Instance, names: Sequence[str]) -> None:
    """Extend ``info["bads"]``, keeping what is there."""
    earlier = list(inst.info["bads"])
    if new := [name for name in dict.fromkeys(names) if name not in earlier]:
        inst.info["bads"] = earlier + new
        logger.info(f"Marked {count(len(new), 'channel')} as bad")


@contextmanager
def _undone_on_error(inst: Instance) -> Iterator[None]:
    bads = list(inst.info["bads"])
    notes = inst.annotations if isinstance(inst, mne.io.BaseRaw) else None
    # A full copy would be slow; append replaces the arrays but extends lists in place.
    state = {} if notes is None else {key: copy(value) for key, value in vars(notes).items()}
    try:
        yield
    except BaseException:
        inst.info["bads"] = bads
        if notes is not None:
            vars(notes).update(state)
        raise


def _plan(findings: Findings, raw: mne.io.BaseRaw) -> _Plan:
    """Choose the annotations to add; channels flat at the same samples share one."""
    absent = [name for name in findings.ch_names if name not in raw.ch_names]
    partial = findings.on_good_channels([*raw.info["bads"], *absent]).merged(0)
    pieces = [
        (NAN_LABEL if o.reason == NON_FINITE else FLAT_LABEL, o.start, o.stop, None)
        for o in findings.outages
    ]
    pieces += [
        (FLAT_LABEL, start, stop, findings.ch_names[row])
        for row, (start, stop) in zip(partial.rows, partial.times.tolist(), strict=True)
    ]
    if not pieces:
        return {}
    _check_timing(findings, raw)
    times = np.array([piece[1:3] for piece in pieces])
    # Applying a result twice must add nothing.
    covered = _intervals.overlap(times, bad_time(raw))
    is_new = covered < _intervals.lengths(times)
    times = (times + np.array([-findings.pad, findings.pad])).clip(0, raw.n_times)
    if findings.min_gap:
        joined = _intervals.merge(times, findings.min_gap)
        times = joined[np.searchsorted(joined[:, 0], times[:, 0], side="right") - 1]
    channels: dict[tuple[str, int, int], list[str | None]] = defaultdict(list)
    for index in np.flatnonzero(is_new):
        label, _, _, name = pieces[index]
        channels[label, int(times[index, 0]), int(times[index, 1])].append(name)
    return {
        key: [] if None in names else list(dict.fromkeys(filter(None, names)))
        for key, names in channels.items()
    }


def _check_timing(findings: Findings, raw: mne.io.BaseRaw) -> None:
    timing = (findings.first_samp, findings.n_times, findings.sfreq)
    if timing != (raw.first_samp, raw.n_times, raw.info["sfreq"]):
        raise ValueError(
            "This Raw does not have the samples that were scanned, so the flat stretches "
            "would land in the wrong place. Apply the result before cropping or "
            "resampling, or scan again."
        )


def annotate(raw: mne.io.BaseRaw, plan: _Plan) -> None:
    """Add annotations over exactly the planned samples."""
    if not plan:
        return
    labels, starts, stops = (np.array(column) for column in zip(*plan, strict=True))
    sfreq = raw.info["sfreq"]
    # Not set_annotations, which moves the earlier ones when there is no meas_date.
    raw.annotations.append(
        onset=raw.first_time + (starts + _INSET) / sfreq,
        duration=(stops - starts - 2 * _INSET) / sfreq,
        description=labels,
        ch_names=list(plan.values()),
    )


def _flat_epochs(findings: Findings, epochs: mne.BaseEpochs) -> list[int]:
    if findings.selection is None:
        raise ValueError("drop=True needs the result of scanning these Epochs. Scan them.")
    starts = findings.on_good_channels(list(epochs.info["bads"])).times[:, 0].tolist()
    starts += [outage.start for outage in findings.outages]
    flat = [findings.selection[start // findings.epoch_length] for start in starts]
    return [int(index) for index in np.flatnonzero(np.isin(epochs.selection, flat))]


def _cautions(findings: Findings, inst: Instance, plan: _Plan) -> Iterator[str]:
    if len(findings.reasons) == len(findings.scores["ch_names"]):
        yield (
            "All scanned channels are flat, and all are marked bad. Check that this is the "
            "right file and that it was converted correctly."
        )
    if findings.hidden_by:
        yield (
            f"The data has been through {' and '.join(findings.hidden_by)}, after which a "
            "dead channel is no longer flat and may be missed. Run find on the original "
            "recording, before such steps."
        )
    if not isinstance(inst, mne.io.BaseRaw):
        return
    times = _intervals.merge(np.array([key[1:] for key in plan], np.int64).reshape(-1, 2))
    percent = 100 * _intervals.lengths(times).sum() / inst.n_times
    if percent > _MUCH_PERCENT:
        yield (
            f"The new annotations reject {percent:.0f}% of the recording, for all channels. "
            "See raw.flat.scan().plot() before find; a lower bad_percent marks channels "
            "instead of time, and crop removes padding."
        )
    broken = [name for name, reason in findings.reasons.items() if reason == "non-finite"]
    if broken and (plan or len(annotated(inst, ["bad"]))):
        yield (
            f"NaN or Inf in {listing(broken)}, together with BAD annotations, turns every "
            'channel\'s spectrum into NaN. Use compute_psd(exclude="bads"), or '
            "raw.flat.plot_psd()."
        )
