"""Where repair gets its stretches from: a scan, or the marks of a reviewed table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._detect.registry import configure
from ..._detect.scanning import scan_for_repair
from ..._findings.findings import Findings, Outage
from ..._findings.spans import NON_FINITE, STUCK, Spans
from ..._read.annotations import annotation_times, bad_time, has_channels, is_ours
from ..._read.channels import pick, whole_types
from ..._util.aliases import Instance, Ints, Picks
from ..._util.log import log_level
from ..._util.mne_internals import logger
from .. import marking
from .marks import annotated_spans
from .samples import Samples


class Found(NamedTuple):
    """The findings on the channels to repair, and on those with all that predict them."""

    picked: Findings
    peers: Findings


@dataclass(frozen=True)
class Finder:
    """The arguments of a repair that say what to look for."""

    inst: Instance
    samples: Samples
    method: str
    picks: Picks
    options: Mapping[str, Any]

    def look(self) -> Found:
        """Scan in silence, and mark nothing."""
        with log_level("error"):
            return self._scan()

    def find(self) -> Found:
        """Mark the bad channels, and return the stretches."""
        inst = self.inst
        if marking.is_reviewed(inst):
            configure(self.method, self.options)
            logger.info("Repairing what the applied table marks, with no new scan")
            return self._from_marks()
        found, for_nan = self._scan(), marking.marked_for_nan(inst)
        scanned = found.picked.scanned
        freed = scanned.intersection(for_nan).difference(found.picked.marked)
        inst.info["bads"] = [name for name in inst.info["bads"] if name not in freed]
        marking.set_marked_for_nan(inst, [name for name in for_nan if name not in scanned])
        marking.add_bads(inst, found.picked.marked)
        return found

    def _scan(self) -> Found:
        """Scan as if no channel were bad for NaN alone, since that may be repaired."""
        inst = self.inst
        bads, for_nan = list(inst.info["bads"]), marking.marked_for_nan(inst)
        inst.info["bads"] = [name for name in bads if name not in for_nan]
        try:
            return Found(*scan_for_repair(inst, self.method, self.picks, self.options))
        finally:
            inst.info["bads"] = bads

    def _from_marks(self) -> Found:
        raw: mne.io.BaseRaw = self.inst
        picked, types = pick(raw.info, self.picks), np.array(raw.get_channel_types())
        peers = whole_types(raw.info, picked)
        ours, named = is_ours(raw), has_channels(raw)
        outages = tuple(
            Outage(start, stop, STUCK, tuple(dict.fromkeys(types[peers].tolist())))
            for start, stop in annotation_times(raw)[ours & ~named].tolist()
        )
        # No NaN is left after a repair, so what the table has cleared needs a mark after all.
        broken = [
            Spans.of([row] * len(runs), runs, NON_FINITE)
            for row, runs in self.samples.non_finite(peers)
        ]
        spans = Spans.join(
            annotated_spans(raw, ours & named)[0], Spans.join(*broken).outside(bad_time(raw))
        )

        def on(rows: Ints) -> Findings:
            own = spans[np.isin(spans.rows, rows)]
            return Findings.by_hand(raw, rows, spans=own, outages=outages)

        return Found(on(picked), on(peers))
