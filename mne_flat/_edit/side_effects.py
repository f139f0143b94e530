"""Say what marking will cost, and what it leaves for later steps to trip over."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import mne
import numpy as np

from .._detect.auto.options import SEVERAL_CHANNELS
from .._detect.weakness import SIZEABLE_MINORITY
from .._findings.findings import Findings
from .._findings.spans import NON_FINITE
from .._provenance.plan import Plan, planned_time
from .._read.annotations import annotated, bad_time, begins_with, is_called
from .._read.events import read_events
from .._util import intervals
from .._util.aliases import Instance, Ints
from .._util.log import count, listing, warn

# Losing more of a recording, or of its trials, should be the user's decision.
_MUCH_PERCENT = 20.0
# Fewer are no experiment's trials, and no loss worth a warning.
_FEWEST_TRIALS = 5
# The default of mne.Epochs, and the usual length for resting data, in seconds.
_TRIAL = (-0.2, 0.5)
_EPOCH_SECONDS = 2


class Repairable(str):
    """The text of a warning whose remedy is a repair, which a study has its own flag for."""

    __slots__ = ()


def side_effects(findings: Findings, inst: Instance, plan: Plan, drop: bool) -> Iterator[str]:
    """Yield the warnings of ``find``."""
    yield from of_the_decision(findings)
    if not isinstance(inst, mne.io.BaseRaw):
        if isinstance(inst, mne.BaseEpochs) and not drop:
            yield from _nan_in_epochs(findings, inst)
        return
    yield from cost(
        inst, plan, "raw.flat.repair() can reconstruct the segments of single channels"
    )
    broken = findings.non_finite
    if broken and (plan or len(annotated(inst, ["bad"]))):
        yield Repairable(
            f"NaN or Inf in {listing(broken)}, together with BAD annotations, turns the "
            'spectrum of every channel into NaN. Use compute_psd(exclude="bads") or '
            "raw.flat.plot_psd(), or remove the NaN with raw.flat.repair()."
        )


def _nan_in_epochs(findings: Findings, epochs: mne.BaseEpochs) -> Iterator[str]:
    spans = findings.on_good_channels(list(epochs.info["bads"]))
    reasons = [*spans.reasons, *(outage.reason for outage in findings.losses)]
    if NON_FINITE in reasons and findings.selection is not None:
        yield (
            "Some epochs hold NaN or Inf on channels that stay good, which would contaminate "
            "an average. Pass drop=True to drop them, or call mne_flat.repair."
        )


def of_the_decision(findings: Findings) -> Iterator[str]:
    """Warn if the decision as a whole is not to be trusted."""
    if 0 < len(findings.reasons) == len(findings.scores["ch_names"]):
        advice = "Check that this is the right file and that it was converted correctly."
        if "saturated" in findings.reasons.values():
            advice = (
                "They are saturated for too much of the time. Check the ground and the "
                "reference."
            )
        else:
            of_rules = (
                cause.declaration.advice_if_all_bad for cause in findings.causes.values()
            )
            advice = next(filter(None, of_rules), advice)
        yield f"All scanned channels are flat, and all are marked bad. {advice}"
    else:
        yield from _lost_together(findings)
    yield from (caution.text for caution in findings.hiding_caution())


def _lost_together(findings: Findings) -> Iterator[str]:
    """Warn if many channels are bad for the same time, as when one of two amplifiers stops."""
    percents = _percent_of_partly_flat(findings)
    types = np.array(findings.ch_types)
    for ch_type in dict.fromkeys(types[np.isin(findings.ch_names, list(percents))].tolist()):
        names = [x for x in findings.scanned if types[findings.ch_names.index(x)] == ch_type]
        n_live = sum(name in percents or name not in findings.reasons for name in names)
        n_needed = max(SEVERAL_CHANNELS, math.ceil(SIZEABLE_MINORITY * n_live))
        is_candidate = np.isin(findings.ch_names, list(percents)) & (types == ch_type)
        spans = findings.spans[is_candidate[findings.spans.rows]].merged()
        shared = intervals.crowded(spans.times, n_needed)
        inside, flat = (x.totals(len(types)) for x in (spans.within(shared), spans))
        if len(lost := np.array(findings.ch_names)[2 * inside > flat].tolist()) < n_needed:
            continue
        enough = min(math.floor(max(percents[name] for name in lost)) + 1, 100)
        has_nan = not set(lost).isdisjoint(findings.non_finite)
        yield (Repairable if has_nan else str)(
            f"{len(lost)} of the {len(names)} {ch_type.upper()} channels are marked as bad, "
            f"because they are flat at the same times ({_when(findings, shared)}): "
            f"{listing(lost)}. To keep the channels and reject those times instead, call "
            f"{'repair' if has_nan else 'find'} with bad_percent={enough} on the unmarked data."
        )


def _percent_of_partly_flat(findings: Findings) -> dict[str, float]:
    """Return the flat time of the bad channels that a higher ``bad_percent`` would keep."""
    key = "flat_percent" if findings.selection is None else "flat_epoch_percent"
    is_evoked = findings.first_samp is None and findings.selection is None
    if is_evoked or key not in findings.scores:
        return {}
    scores = zip(
        findings.scores["ch_names"].tolist(), findings.scores[key].tolist(), strict=True
    )
    return {name: x for name, x in scores if name in findings.reasons and x < 100}


def _when(findings: Findings, times: Ints) -> str:
    if findings.selection is not None:
        starts = np.arange(0, findings.n_times, findings.epoch_length)
        epochs = intervals.pairs(starts, starts + findings.epoch_length)
        return f"in {count(int((intervals.overlap(epochs, times) > 0).sum()), 'epoch')}"
    return listing([f"{start:.1f}-{stop:.1f} s" for start, stop in times / findings.sfreq], 3)


def cost(raw: mne.io.BaseRaw, plan: Plan, remedy: str) -> Iterator[str]:
    """Warn if the annotations reject much of the time, or many trials."""
    if not len(times := planned_time(plan)):
        return
    percent = 100 * intervals.lengths(times).sum() / raw.n_times
    trials, noun = _trials(raw)
    trials = trials[intervals.overlap(trials, bad_time(raw)) == 0]
    lost = np.count_nonzero(intervals.overlap(trials, times))
    many = lost >= _FEWEST_TRIALS and 100 * lost > _MUCH_PERCENT * len(trials)
    if many or percent > _MUCH_PERCENT:
        if any(plan.values()):
            remedy += (
                '. To keep this time instead of the channel, add the channel to info["bads"] '
                "before the call"
            )
        yield Repairable(
            f"The new annotations reject {percent:.{int(percent < 1)}f}% of the recording, "
            f"and with it {lost} of {len(trials)} {noun}, for all channels. See "
            f"raw.flat.result.plot(raw). {remedy}. If the recording is padded at its start or "
            "end, crop it. If you blanked the data at each stimulus, as in TMS, delete the "
            "annotations, add the events to the Raw, and call find again."
        )


def _trials(raw: mne.io.BaseRaw) -> tuple[Ints, str]:
    sfreq = raw.info["sfreq"]
    events = np.unique(np.concatenate([np.zeros(0, np.int64), *read_events(raw)]))
    if len(events) >= _FEWEST_TRIALS:
        before, after = (round(seconds * sfreq) for seconds in _TRIAL)
        return intervals.pairs(events + before, events + after + 1), "trials"
    length = max(round(_EPOCH_SECONDS * sfreq), 1)
    starts = np.arange(raw.n_times // length) * length
    return intervals.pairs(starts, starts + length), f"epochs of {_EPOCH_SECONDS} s"


@contextmanager
def watching_events(raw: mne.io.BaseRaw, labels: Plan, requested: list[str]) -> Iterator[None]:
    """Warn if the annotations that the block adds would be taken for events."""
    label = next((key[0] for key in labels), "")
    # An annotation that asked for a repair is no event of the experiment.
    is_no_event = begins_with(raw, ["bad", "edge"]) | is_called(raw, label, *requested)
    if not labels or is_no_event.all():
        yield
        return
    events_before, codes_before = mne.events_from_annotations(raw, verbose="error")
    yield
    events, codes = mne.events_from_annotations(raw, verbose="error")
    harms = [f"gives {count(len(labels), 'more event')}"]
    if shifts := [
        f"{name} from {code} to {codes[name]}"
        for name, code in codes_before.items()
        if codes.get(name, code) != code
    ]:
        harms.append(f"changes your event codes ({listing(shifts)})")
    if _count_repeats(events) > _count_repeats(events_before):
        harms.append("gives two events the same sample")
    warn(
        f"With the annotation {label}, events_from_annotations {' and '.join(harms)}. Give it "
        "an event_id that lists your own events, or call repair(label=None), which leaves no "
        "such annotation."
    )


def _count_repeats(events: Ints) -> int:
    return len(events) - len(np.unique(events[:, 0]))
