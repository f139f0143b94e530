"""Reconstruct the segments that the user has annotated, such as an electrode pop."""

from typing import NamedTuple

import numpy as np

from ..._findings.repairs import NO_REPAIRS, RepairSpans
from ..._findings.spans import NO_SPANS, Spans
from ..._read.annotations import begins_with
from ..._util.aliases import Bools, Ints
from ..._util.log import logger
from ..rescanning import PeerScan
from .history import History
from .job import RepairJob


class Requests(NamedTuple):
    """What became of the annotations that the user named in ``annotations=``."""

    reconstructed: RepairSpans
    refused: Spans
    withdrawn: Bools  # the annotations that have nothing left to reject


def reconstruct_requested(job: RepairJob, history: History, scan: PeerScan) -> Requests:
    """Reconstruct each annotation on all its channels, or leave it whole."""
    # Ours are repaired anyway.
    if not (is_requested := job.is_requested & ~history.is_ours).any():
        return Requests(NO_REPAIRS, NO_SPANS, is_requested)
    spans, owners = history.named_by(is_requested)
    is_open = _is_not_within(spans, history.made_up)
    spans, owners = spans[is_open], owners[is_open]
    # What cannot be reconstructed must not be learned from either.
    unsuitable = history.unsuitable_samples(
        scan.with_peers, history.marks, apart_from=is_requested
    )
    reconstructor = job.reconstructor(scan.with_peers, unsuitable).avoiding(spans)
    holes = spans[np.isin(spans.rows, scan.of_picks.picks)].merged().within(job.samples.parts)
    predictions = reconstructor.whole_predictions(holes)

    is_predicted = np.isin(
        np.arange(len(holes)), [prediction.span for prediction in predictions]
    )
    is_kept = _all_or_none(holes, is_predicted, spans, owners)
    reconstructed = reconstructor.write(
        holes, (x for x in predictions if is_kept[x.span])
    ).accepted
    failed = np.unique(owners[_is_not_within(spans, holes[is_kept])])
    has_passed = np.isin(np.arange(len(is_requested)), np.setdiff1d(owners, failed))
    logger.info(
        f"Requested annotations: {has_passed.sum()} reconstructed, {len(failed)} left as they "
        "were"
    )
    # An annotation that rejects nothing may still tell the user something.
    return Requests(reconstructed, holes[~is_kept], has_passed & begins_with(job.inst, ["bad"]))


def _all_or_none(holes: Spans, is_good: Bools, spans: Spans, owners: Ints) -> Bools:
    """Withdraw the good predictions that share an annotation with one that failed."""
    while True:
        failed = spans[np.isin(owners, owners[_is_not_within(spans, holes[is_good])])]
        if not (is_blocked := is_good & (holes.overlap(failed) > 0)).any():
            return is_good
        is_good = is_good & ~is_blocked


def _is_not_within(spans: Spans, reconstructed: Spans) -> Bools:
    flags: Bools = (spans.lengths == 0) | (spans.overlap(reconstructed) < spans.lengths)
    return flags
