"""The steps of a repair of Epochs."""

from __future__ import annotations

from dataclasses import replace

import mne
import numpy as np

from ..._findings.findings import outage_times
from ..._findings.rejection import flat_epochs
from ..._findings.spans import NO_SPANS, Spans
from ..._provenance.record import write_record
from ..._read.annotations import FLAT_LABEL
from ..._util import intervals
from ..._util.aliases import Bools
from ..._util.log import listing, logger, warn
from ..._util.mne_internals import event_times
from .. import marking, side_effects
from .baseline import baseline_of, is_off_level
from .bridge import bridge_all
from .job import RepairJob, log_outcome
from .samples import UnfitSamples


def repair_epochs(job: RepairJob) -> None:
    """Rebuild what can be, and drop the other epochs if asked to."""
    epochs, samples = job.inst, job.samples
    findings, peers = job.scan()
    job.mark_channels(findings)
    spans = job.good_channel_spans(findings)
    unfit = UnfitSamples(peers.spans, intervals.merge(outage_times(peers.outages)))
    rebuilder = job.rebuilder(peers, unfit, baseline := baseline_of(epochs, peers.picks))
    # Where a fault has shifted an epoch in a way that cannot be undone, the epoch is lost.
    is_fit = ~is_off_level(samples, spans)
    if baseline:
        is_spoiling = baseline.is_spoiled_by(spans, samples.length)
        is_fit = np.where(is_spoiling, baseline.is_whole, is_fit)
    accepted = rebuilder.rebuild(spans[is_fit]).accepted
    rebuilt = accepted.spans
    left = replace(findings, spans=spans[spans.overlap(rebuilt) == 0])
    for message in side_effects.of_the_verdict(findings):
        warn(message)
    if job.drop:
        bridge_all(samples, left, rebuilder.good)
    else:
        # With no mark to reject them, bridges would pass for data.
        bad = np.setdiff1d(findings.picks, rebuilder.good)
        bridge_all(samples, replace(findings, picks=bad, spans=NO_SPANS, outages=()), bad)
        if any(samples.non_finite(np.intersect1d(rebuilder.good, findings.picks))):
            warn(
                "Some epochs could not be rebuilt and still hold NaN or Inf, which would spoil "
                "an average. Pass drop=True to drop them."
            )

    can_mark = _can_be_annotated(epochs, rebuilt, spans)
    marking.annotate(epochs, job.plan_label(rebuilt[can_mark]))
    if len(unmarked := np.unique(rebuilt.times[~can_mark, 0] // samples.length)):
        logger.info(
            "Rebuilt without an annotation, which would fall in other epochs too: epoch "
            + listing([str(index) for index in unmarked])
        )
    log_outcome(accepted, len(left.spans), len(left.losses))
    write_record(epochs, job.change.record)
    if job.drop and (to_drop := flat_epochs(left, epochs)):
        epochs.drop(to_drop, reason=FLAT_LABEL)


def _can_be_annotated(epochs: mne.BaseEpochs, rebuilt: Spans, found: Spans) -> Bools:
    """Flag the rebuilt spans whose annotation would fall in no epoch that was healthy.

    Annotations go by time, and the epochs of an EpochsArray all lie at about the same time.
    """
    length = len(epochs.times)
    firsts = np.round(event_times(epochs) * epochs.info["sfreq"]).astype(np.int64)
    flags = np.ones(len(rebuilt), bool)
    for index, (row, (start, stop), *_) in enumerate(rebuilt.entries()):
        epoch, middle = divmod((start + stop) // 2, length)
        places = firsts[epoch] + middle - firsts
        struck = np.flatnonzero((places >= 0) & (places < length))
        flags[index] = np.isin(struck, found.times[found.rows == row, 0] // length).all()
    return flags
