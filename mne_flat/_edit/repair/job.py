"""What a repair was asked to do, and the steps that are the same for a Raw and for Epochs."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import mne
import numpy as np

from ..._detect.registry import configure
from ..._findings.findings import Findings
from ..._findings.repairs import RepairSpans
from ..._findings.spans import Spans
from ..._findings.stored import plain
from ..._provenance.marks import read_marks
from ..._provenance.plan import Plan
from ..._provenance.record import FOR_NAN
from ..._read.annotations import (
    EDGE_LABEL,
    OUR_LABELS,
    annotation_times,
    begins_with,
    has_channels,
    is_called,
)
from ..._read.channels import types_of, with_partners
from ..._text.summary import describe
from ..._util.aliases import Bools, Floats, Instance, Picks
from ..._util.checks import check_flags, check_instance, check_number, check_strings, suggest
from ..._util.log import count, listing, logger
from ..._util.mne_internals import loaded_samples, writable_samples
from .. import marking
from ..changes import Change
from ..rescanning import PeerScan, scan_with_peers
from .baseline import Baseline
from .reconstruction import Reconstructor
from .samples import Samples, UnsuitableSamples

# Half the variance is then right. Independent noise gives 1, and dense EEG 0.3.
MAX_ERROR = 0.7


def check_repair_options(max_error: float, label: str | None) -> None:
    """Check the options that a study takes too."""
    check_number("max_error", max_error)
    if not isinstance(label, str | None):
        raise TypeError(f"label must be a string or None, got {label!r}.")
    if label is not None and (label in ("", *OUR_LABELS) or label[:4].lower() == "edge"):
        raise ValueError(
            f'label={label!r} cannot label reconstructed time. Use "BAD_repaired" to '
            "reject that time, or None for no annotation."
        )


@dataclass(frozen=True)
class RepairJob:
    """The arguments of :func:`mne_flat.repair`, checked when it is made."""

    inst: Instance
    method: str
    picks: Picks
    options: Mapping[str, Any]
    max_error: float
    annotations: str | Sequence[str] | None
    drop: bool
    ch_names: bool
    label: str | None
    limits: Floats | None = None  # of the values that a file can hold. See Samples.

    def __post_init__(self) -> None:
        check_instance(self.inst)
        if isinstance(self.inst, mne.Evoked):
            raise TypeError(
                "An Evoked cannot be repaired, because its dropouts are part of the average. "
                "Repair the Raw or the Epochs, and average again."
            )
        if not self.inst.preload:
            raise ValueError(
                "repair changes samples, so they must be loaded. Call load_data() first, or "
                "pass preload=True when reading."
            )
        check_repair_options(self.max_error, self.label)
        check_flags(drop=self.drop, ch_names=self.ch_names)
        if self.requested:
            self._check_requested()
        _ = self.samples

    def _check_requested(self) -> None:
        """Refuse a description that the Raw lacks, and an annotation that names no channel."""
        raw = self.inst
        if not isinstance(raw, mne.io.BaseRaw):
            raise ValueError(
                "annotations= applies to a Raw alone. Repair the Raw, and then make the Epochs."
            )
        present = list(dict.fromkeys(raw.annotations.description.tolist()))
        for label in self.requested:
            if label not in present:
                hint = suggest(label, present) or f"This Raw has: {listing(present) or 'none'}."
                raise ValueError(
                    f"No annotation has the description {label!r}, so nothing was changed. "
                    + hint
                )
        recorded = self.change.record
        ours = marking.flags_of(read_marks(raw, recorded.segments, recorded.rates), raw)
        if len(nameless := np.flatnonzero(self.is_requested & ~has_channels(raw) & ~ours)):
            note = raw.annotations[int(nameless[0])]
            label, seconds = str(note["description"]), note["onset"] - raw.first_time
            raise ValueError(
                f"The annotation {label!r} at {seconds:.3f} s names no channel, and "
                "a segment can only be reconstructed from the other channels. Give it "
                "ch_names, or another description. Nothing was changed."
            )

    @cached_property
    def requested(self) -> list[str]:
        """The descriptions of the annotations to reconstruct."""
        return check_strings("annotations", self.annotations)

    @cached_property
    def is_requested(self) -> Bools:
        """Flags over the annotations: those with one of these descriptions."""
        return is_called(self.inst, *self.requested)

    @property
    def label_rejects(self) -> bool:
        """Whether reconstructed time is to be rejected too."""
        return (self.label or "").lower().startswith("bad")

    @cached_property
    def samples(self) -> Samples:
        """The samples, with the places where runs were joined."""
        inst, joints = self.inst, []
        if isinstance(inst, mne.io.BaseRaw):
            is_joint = begins_with(inst, ["edge"]) & ~is_called(inst, EDGE_LABEL)
            joints = annotation_times(inst)[is_joint].ravel().tolist()
        return Samples(writable_samples(inst), joints, self.limits)

    @cached_property
    def change(self) -> Change:
        """The marks of earlier calls, and what this one has done so far."""
        return Change(self.inst)

    @cached_property
    def for_nan(self) -> list[str]:
        """The channels that find marked for NaN alone, if they or a partner still hold any."""
        inst = self.inst
        names = [name for name, why in self.change.record.bads.items() if why == FOR_NAN]
        rows = np.flatnonzero(np.isin(inst.ch_names, names))
        broken = [inst.ch_names[row] for row, _ in self.samples.non_finite(rows)]
        broken = with_partners(broken, inst.ch_names, types_of(inst.info))
        return [name for name in names if name in broken]

    def checksum(self) -> str:
        """Return a code of the arguments and the Raw, by which a repeated repair is noticed."""
        raw, notes = self.inst, self.inst.annotations
        arguments = [getattr(self, field.name) for field in fields(self)[1:-1]]
        marks = raw.info["bads"], notes.description.tolist(), notes.ch_names.tolist()
        text = repr([plain(arguments), marks, raw.ch_names, types_of(raw.info)])
        numbers = np.r_[notes.onset, notes.duration, loaded_samples(raw).sum(axis=1)]
        return hashlib.sha256(text.encode() + numbers.tobytes()).hexdigest()

    def scan(self, ignored_annotations: Bools | None = None) -> PeerScan:
        """Scan under some annotations, and also the channels that are bad for NaN alone."""
        method, options = self.method, self.options
        if self.change.record.is_reviewed and not configure(method, options).finds_spans:
            # The segments of a table have to be confirmed.
            method, options = "auto", {}
        return scan_with_peers(
            self.inst, method, self.picks, options, ignored_annotations, self.for_nan
        )

    def mark_channels(self, findings: Findings) -> None:
        """Give back the channels that had only NaN, and mark the bad ones."""
        logger.info("\n".join(describe(findings)))
        self.change.settle_nan_channels(findings.scanned.intersection(self.for_nan), findings)
        self.change.mark_channels(findings)
        flat = {findings.ch_names[row] for row in findings.spans.rows.tolist()}
        if names := [
            x for x in self.inst.info["bads"] if x in flat and x not in findings.marked
        ]:
            logger.info(
                f'Not repaired, because already in info["bads"]: {listing(names)}. To repair '
                "such a channel, remove it from that list first."
            )

    def good_channel_spans(self, findings: Findings) -> Spans:
        """Return the spans of the good channels, cut where epochs or joined runs meet."""
        spans = findings.on_good_channels(list(self.inst.info["bads"]))
        return spans.merged().within(self.samples.parts)

    def reconstructor(
        self, peers: Findings, unsuitable: UnsuitableSamples, baseline: Baseline | None = None
    ) -> Reconstructor:
        """Return a Reconstructor in which the good channels predict each other."""
        inst = self.inst
        names = [*inst.info["bads"], *peers.marked, *peers.references]
        good = peers.picks[~np.isin(inst.ch_names, names)[peers.picks]]
        return Reconstructor(
            self.samples, inst.info, good, unsuitable, self.max_error, baseline
        )

    def plan_label(self, reconstructed: Spans) -> Plan:
        """Plan the annotations of reconstructed time. Channels with equal times share one."""
        plan: Plan = {}
        for row, (start, stop), *_ in reconstructed.entries() if self.label else ():
            plan.setdefault((str(self.label), start, stop), []).append(self.inst.ch_names[row])
        return plan


def log_outcome(
    findings: Findings, reconstructed: RepairSpans, n_segments: int, n_outages: int
) -> None:
    """Say how much was reconstructed, and how much is still rejected."""
    typical = (
        f", with a typical error of {np.median(reconstructed.errors):.2f} SD"
        if reconstructed
        else ""
    )
    logger.info(
        f"Reconstructed {count(len(reconstructed), 'segment')}{typical}; still rejected: "
        f"{count(n_segments, 'segment')} and {count(n_outages, 'outage')}"
    )
    for caution in findings.small_cap_caution(reconstructed.spans):
        logger.warning(f"Caution: {caution.text}")
