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
from .job import RepairJob, log_outcome
from .ramp import ramp_all
from .samples import UnsuitableSamples


def repair_epochs(job: RepairJob) -> None:
    """Reconstruct what can be, and drop the other epochs if asked to."""
    epochs, samples = job.inst, job.samples
    findings, peers = job.scan()
    job.mark_channels(findings)
    spans = job.good_channel_spans(findings)
    unsuitable = UnsuitableSamples(peers.spans, intervals.merge(outage_times(peers.outages)))
    reconstructor = job.reconstructor(
        peers, unsuitable, baseline := baseline_of(epochs, peers.picks)
    )
    # Where a fault has shifted an epoch in a way that cannot be undone, the epoch is lost.
    is_fit = ~is_off_level(samples, spans)
    if baseline:
        is_contaminating = baseline.is_contaminated_by(spans, samples.length)
        is_fit = np.where(is_contaminating, baseline.is_whole, is_fit)
    accepted = reconstructor.reconstruct(spans[is_fit]).accepted
    reconstructed = accepted.spans
    left = replace(findings, spans=spans[spans.overlap(reconstructed) == 0])
    for message in side_effects.of_the_decision(findings):
        warn(message)
    if job.drop:
        ramp_all(samples, left, reconstructor.good)
    else:
        # With no mark to reject them, ramps would pass for data.
        bad = np.setdiff1d(findings.picks, reconstructor.good)
        ramp_all(samples, replace(findings, picks=bad, spans=NO_SPANS, outages=()), bad)
        if any(samples.non_finite(np.intersect1d(reconstructor.good, findings.picks))):
            warn(
                "Some epochs could not be reconstructed and still hold NaN or Inf, which "
                "would contaminate an average. Pass drop=True to drop them."
            )

    can_mark = _can_be_annotated(epochs, reconstructed, spans)
    marking.annotate(epochs, job.plan_label(reconstructed[can_mark]))
    if len(unmarked := np.unique(reconstructed.times[~can_mark, 0] // samples.length)):
        logger.info(
            "These epochs were repaired without an annotation, because it would also fall "
            "into overlapping epochs: epoch " + listing([str(index) for index in unmarked])
        )
    log_outcome(findings, accepted, len(left.spans), len(left.losses))
    write_record(epochs, job.change.record)
    if job.drop and (to_drop := flat_epochs(left, epochs)):
        epochs.drop(to_drop, reason=FLAT_LABEL)


def _can_be_annotated(epochs: mne.BaseEpochs, reconstructed: Spans, found: Spans) -> Bools:
    """Flag the reconstructed spans whose annotation would fall in no epoch that was healthy.

    Annotations go by time, and the epochs of an EpochsArray all lie at about the same time.
    """
    length = len(epochs.times)
    firsts = np.round(event_times(epochs) * epochs.info["sfreq"]).astype(np.int64)
    flags = np.ones(len(reconstructed), bool)
    for index, (row, (start, stop), *_) in enumerate(reconstructed.entries()):
        epoch, middle = divmod((start + stop) // 2, length)
        places = firsts[epoch] + middle - firsts
        struck = np.flatnonzero((places >= 0) & (places < length))
        flags[index] = np.isin(struck, found.times[found.rows == row, 0] // length).all()
    return flags
