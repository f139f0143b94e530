"""Read from the record what earlier repairs wrote, and add to it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import mne
import numpy as np

from ..._findings.findings import Findings, Outage
from ..._findings.record import Written, record_of
from ..._findings.spans import NO_SPANS, NON_FINITE, Spans
from ..._read.annotations import REPAIRED_LABEL, annotation_times, is_ours, labelled
from ..._read.channels import good_data_channels
from ..._util import intervals
from ..._util.aliases import Floats, Ints
from ..._util.mne_internals import loaded_samples
from .. import marking
from .marks import annotated_spans

# On a converter's grid, two channels often share a single value, but hardly so many in a row.
_PROBE_SAMPLES = 16


class Work(NamedTuple):
    """The stretches of a Raw that hold what a repair left there."""

    rebuilt: Spans
    bridged: Spans  # whose `limits` are the max_error up to which they are not tried again

    def refused_at(self, max_error: float) -> Spans:
        """Return the bridged stretches that there is no reason to try again."""
        return self.bridged[self.bridged.limits >= max_error]

    def in_place_of(self, findings: Findings, raw: mne.io.BaseRaw) -> Findings:
        """Replace what a scan makes of this work, such as a line, by what it is."""
        if not len(done := Spans.join(*self)):
            return findings
        spans, whole = findings.spans, findings.spans.merged()
        is_done = spans.overlap(whole[whole.overlap(done) > 0]) > 0
        bridged = self.bridged[np.isin(self.bridged.rows, findings.picks)]
        theirs = annotation_times(raw)[labelled(raw, ["bad"]) & ~is_ours(raw)]
        good = good_data_channels(raw.info, findings.references)

        def is_new(outage: Outage) -> bool:
            struck = findings.outage_spans(outage, good)
            return outage.reason == NON_FINITE or not struck.overlap(done).all()

        spans = Spans.join(
            spans[~is_done | (spans.reasons == NON_FINITE)],
            bridged.outside(intervals.merge(theirs)),
        )
        return replace(findings, spans=spans, outages=tuple(filter(is_new, findings.outages)))

    def after(
        self, rebuilt: Spans, bridged: Spans, found: Spans, tried: Spans, max_error: float
    ) -> Work:
        """Add a repair that has ``tried`` some of the stretches ``found``, and no outage."""
        limits = np.where(bridged.overlap(found) == bridged.lengths, 0, np.inf)
        bridged = Spans.join(self.bridged, replace(bridged, limits=limits))
        limits = np.maximum(bridged.limits, max_error * (bridged.overlap(tried) > 0))
        is_left = bridged.overlap(rebuilt) == 0
        return Work(Spans.join(self.rebuilt, rebuilt), replace(bridged, limits=limits)[is_left])


def earlier_work(raw: mne.io.BaseRaw) -> Work:
    """Return the entries that still hold, and what annotations say was rebuilt."""
    annotated = annotated_spans(raw, labelled(raw, [REPAIRED_LABEL]))[0]
    if not (written := record_of(raw).get("written")):
        return Work(annotated, NO_SPANS)
    times = written["times"] - raw.first_samp
    named = {name: row for row, name in enumerate(raw.ch_names)}
    rows = np.array([named.get(name, -1) for name in written["channels"].tolist()], np.int64)
    # A channel that was renamed is known by its samples.
    for index in np.flatnonzero(rows < 0):
        of_all = _probes(raw, np.arange(len(named)), times[[index]])
        rows[index] = np.argmax((of_all == written["probes"][index]).all(axis=1))
    holds = (_probes(raw, rows, times) == written["probes"]).all(axis=1)
    holds &= (times[:, 1] > 0) & (times[:, 0] < raw.n_times)
    spans = Spans.of(rows, times.clip(0, raw.n_times), limits=written["refused_at"])
    rebuilt = Spans.join(spans[holds & written["is_rebuilt"]], annotated).merged()
    return Work(rebuilt, spans[holds & ~written["is_rebuilt"]])


def record_work(raw: mne.io.BaseRaw, work: Work) -> None:
    """Replace the entries."""
    spans = Spans.join(*work)
    written = Written(
        channels=np.array(raw.ch_names)[spans.rows],
        times=spans.times + raw.first_samp,
        probes=_probes(raw, spans.rows, spans.times),
        is_rebuilt=np.arange(len(spans)) < len(work.rebuilt),
        refused_at=spans.limits,
    )
    marking.update_record(raw, {"written": written})


def _probes(raw: mne.io.BaseRaw, rows: Ints, times: Ints) -> Floats:
    """Return the samples around the middle of each stretch."""
    firsts = (times.sum(axis=1, keepdims=True) - _PROBE_SAMPLES) // 2
    places = (firsts + np.arange(_PROBE_SAMPLES)).clip(0, raw.n_times - 1)
    probes: Floats = loaded_samples(raw)[rows[:, np.newaxis], places]
    return probes
