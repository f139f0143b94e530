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
from ..._detect.scanning import Found, scan_with_peers
from ..._findings.findings import Findings
from ..._findings.plan import Plan
from ..._findings.record import last_review, marked_for_nan
from ..._findings.spans import Spans
from ..._findings.stored import plain
from ..._findings.words import describe
from ..._read.annotations import EDGE_LABEL, OUR_LABELS, annotated
from ..._read.channels import types_of, with_partners
from ..._util.aliases import Floats, Instance, Picks
from ..._util.checks import check_flags, check_instance, check_number
from ..._util.log import count, logger
from ..._util.mne_internals import loaded_samples, writable_samples
from .. import marking
from .baseline import Baseline
from .rebuilding import Faults, Rebuilder
from .samples import Samples

# Half the variance is then right. Independent noise gives 1, and dense EEG 0.3.
MAX_ERROR = 0.7


@dataclass(frozen=True)
class Job:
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

    def __post_init__(self) -> None:
        check_instance(self.inst)
        if isinstance(self.inst, mne.Evoked):
            raise TypeError(
                "An Evoked cannot be repaired: its dropouts are averaged in. Repair the Raw or "
                "the Epochs, and average again."
            )
        if not self.inst.preload:
            raise ValueError(
                "repair changes samples, so they must be loaded. Call load_data() first, or "
                "pass preload=True when reading."
            )
        check_number("max_error", self.max_error)
        check_flags(drop=self.drop, ch_names=self.ch_names)
        if not isinstance(label := self.label, str | None):
            raise TypeError(f"label must be a string or None, got {label!r}.")
        if label is not None and (label in ("", *OUR_LABELS) or label[:4].lower() == "edge"):
            raise ValueError(
                f'label={label!r} cannot stand for rebuilt time. Use "BAD_repaired" to reject '
                "that time, or None for no annotation."
            )
        _ = self.samples

    @cached_property
    def samples(self) -> Samples:
        """The samples, with the places where runs were joined."""
        raw = self.inst if isinstance(self.inst, mne.io.BaseRaw) else None
        joints = annotated(raw, ["edge"], ignore=[EDGE_LABEL])
        return Samples(writable_samples(self.inst), joints.ravel().tolist())

    @cached_property
    def review(self) -> Findings | None:
        """What a table said, if one was applied and no scan since."""
        return last_review(self.inst)

    @cached_property
    def for_nan(self) -> list[str]:
        """The channels that find marked for NaN alone, if they or a partner still hold any."""
        inst, names = self.inst, marked_for_nan(self.inst)
        rows = np.flatnonzero(np.isin(inst.ch_names, names))
        broken = [inst.ch_names[row] for row, _ in self.samples.non_finite(rows)]
        broken = with_partners(broken, inst.ch_names, types_of(inst.info))
        return [name for name in names if name in broken]

    def digest(self) -> str:
        """Condense the arguments, and all that a repair of a Raw looks at."""
        raw, notes = self.inst, self.inst.annotations
        arguments = [getattr(self, field.name) for field in fields(self)[1:]]
        marks = raw.info["bads"], notes.description.tolist(), notes.ch_names.tolist()
        text = repr([plain(arguments), marks, raw.ch_names, types_of(raw.info)])
        numbers = np.r_[notes.onset, notes.duration, loaded_samples(raw).sum(axis=1)]
        return hashlib.sha256(text.encode() + numbers.tobytes()).hexdigest()

    def scan(self) -> Found:
        """Scan as if no channel were bad for NaN alone, since that may be repaired."""
        info, for_nan = self.inst.info, self.for_nan
        method, options = self.method, self.options
        if self.review and not configure(method, options).finds_spans:
            # The stretches of a table have to be confirmed.
            method, options = "auto", {}
        bads, info["bads"] = info["bads"], [x for x in info["bads"] if x not in for_nan]
        try:
            return scan_with_peers(self.inst, method, self.picks, options)
        finally:
            info["bads"] = bads

    def mark_channels(self, findings: Findings) -> tuple[list[str], list[str]]:
        """Mark the bad channels, and give back those that had only NaN. Return both lists."""
        logger.info("\n".join(describe(findings)))
        inst, for_nan, scanned = self.inst, self.for_nan, findings.scanned
        freed = [name for name in for_nan if name in scanned and name not in findings.marked]
        inst.info["bads"] = [name for name in inst.info["bads"] if name not in freed]
        marking.update_record(
            inst, {"marked_for_nan": [x for x in for_nan if x not in scanned]}
        )
        return marking.add_bads(inst, findings.marked), freed

    def stretches(self, findings: Findings) -> Spans:
        """Return the spans of the good channels, each within one part."""
        spans = findings.on_good_channels(list(self.inst.info["bads"]))
        return spans.merged().within(self.samples.parts)

    def rebuilder(
        self, peers: Findings, faults: Faults, baseline: Baseline | None = None
    ) -> Rebuilder:
        """Let the good channels predict each other."""
        inst = self.inst
        unfit = np.isin(inst.ch_names, [*inst.info["bads"], *peers.marked, *peers.references])
        good = peers.picks[~unfit[peers.picks]]
        return Rebuilder(self.samples, inst.info, good, faults, self.max_error, baseline)

    def plan_label(self, rebuilt: Spans) -> Plan:
        """Let the channels that were rebuilt at the same samples share an annotation."""
        plan: Plan = {}
        for row, (start, stop), *_ in rebuilt.entries() if self.label else ():
            plan.setdefault((str(self.label), start, stop), []).append(self.inst.ch_names[row])
        return plan


def log_outcome(errors: Floats, left: Findings) -> None:
    """Say how much was rebuilt, and how much was not."""
    typical = f", with a typical error of {np.median(errors):.2f} SD" if len(errors) else ""
    logger.info(
        f"Rebuilt {count(len(errors), 'stretch')}{typical}; still rejected: "
        f"{count(len(left.spans), 'stretch')} and {count(len(left.losses), 'outage')}"
    )
