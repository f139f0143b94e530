"""The steps of a repair: scan, rebuild, bridge and mark, wholly or not at all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._detect.scanning import run_scan
from ..._findings.findings import Findings, outage_times
from ..._findings.plan import flat_epochs
from ..._findings.spans import Spans
from ..._read.annotations import EDGE_LABEL, FLAT_LABEL, annotated
from ..._read.channels import group_by
from ..._util import intervals
from ..._util.aliases import Floats, Instance, Ints, Picks
from ..._util.checks import check_flags, check_instance, check_number
from ..._util.log import count, log_level, warn
from ..._util.mne_internals import logger, writable_samples
from .. import marking, side_effects
from .bridging import bridge_all
from .marks import Marks, plan_repaired, withdraw_edges
from .rebuilding import Faults, guesses
from .samples import Samples

# Half the variance is then right. Independent noise gives 1, and dense EEG 0.3.
MAX_ERROR = 0.7


class _Outcome(NamedTuple):
    errors: Floats  # of the stretches that were rebuilt
    left: Findings  # what stays rejected
    warnings: list[str]

    def summary(self) -> str:
        text = f"Rebuilt {count(len(self.errors), 'stretch')}"
        if len(self.errors):
            text += f", with a typical error of {np.median(self.errors):.2f} SD"
        spans, outages = len(self.left.spans), len(self.left.losses)
        return (
            f"{text}; still rejected: {count(spans, 'stretch')} and {count(outages, 'outage')}"
        )


def run_repair(
    inst: Instance,
    method: str,
    picks: Picks,
    options: Mapping[str, Any],
    *,
    max_error: float,
    drop: bool,
) -> None:
    """Check the arguments, and repair."""
    _check(inst)
    check_number("max_error", max_error)
    check_flags(drop=drop)
    is_raw = isinstance(inst, mne.io.BaseRaw)
    joints = annotated(inst if is_raw else None, ["edge"], ignore=[EDGE_LABEL])
    samples = Samples(writable_samples(inst), joints.ravel().tolist())
    with marking.undone_on_error(inst), np.errstate(all="ignore"):
        try:
            findings, peers = _scan(inst, method, picks, options)
            outcome = _repair(inst, samples, findings, peers, max_error, drop)
            if is_raw and (len(outcome.left.spans) or outcome.left.losses):
                # A large fault can mask a small one, which a second repair must not find.
                with log_level("error"):
                    again = _repair(
                        inst, samples, *_scan(inst, method, picks, options), max_error, drop
                    )
                outcome = outcome._replace(errors=np.r_[outcome.errors, again.errors])
            for message in (*side_effects.doubts(findings), *outcome.warnings):
                warn(message)
            logger.info(outcome.summary())
            if not is_raw and drop and (doomed := flat_epochs(outcome.left, inst)):
                inst.drop(doomed, reason=FLAT_LABEL)
        except BaseException:
            samples.undo()
            raise


def _check(inst: Instance) -> None:
    check_instance(inst)
    if isinstance(inst, mne.Evoked):
        raise TypeError(
            "An Evoked cannot be repaired: its dropouts are averaged in. Repair the Raw or "
            "the Epochs, and average again."
        )
    if not inst.preload:
        raise ValueError(
            "repair changes samples, so they must be loaded. Call load_data() first, or "
            "pass preload=True when reading."
        )


def _scan(
    inst: Instance, method: str, picks: Picks, options: Mapping[str, Any]
) -> tuple[Findings, Findings]:
    """Mark the bad channels. Return the findings on the picks, and on all their peers."""
    bads, for_nan = list(inst.info["bads"]), marking.marked_for_nan(inst)
    inst.info["bads"] = [name for name in bads if name not in for_nan]
    findings = peers = run_scan(inst, method, picks, options, for_repair=True)
    types = np.array(findings.ch_types)
    if len(whole := np.flatnonzero(np.isin(types, types[findings.picks]))) > len(
        findings.picks
    ):
        with log_level("error"):
            peers = run_scan(inst, method, whole, options, for_repair=True)
    scanned = {findings.ch_names[pick] for pick in findings.picks}
    freed = scanned.intersection(for_nan).difference(findings.marked)
    inst.info["bads"] = [name for name in bads if name not in freed]
    marking.set_marked_for_nan(inst, [name for name in for_nan if name not in scanned])
    marking.add_bads(inst, findings.marked)
    return findings, peers


def _repair(
    inst: Instance,
    samples: Samples,
    findings: Findings,
    peers: Findings,
    max_error: float,
    drop: bool,
) -> _Outcome:
    """Rebuild, bridge and annotate."""
    if marks := Marks(inst) if isinstance(inst, mne.io.BaseRaw) else None:
        findings, peers = marks.settle(findings), marks.settle(peers)
    down = intervals.merge(outage_times(peers.outages))
    faults = (
        marks.faults(peers.spans, down)
        if marks
        else Faults(peers.spans, down, samples.parts[:, 0])
    )
    spans = findings.on_good_channels(list(inst.info["bads"])).merged().within(samples.parts)

    unfit = np.isin(inst.ch_names, [*inst.info["bads"], *peers.marked, *peers.references])
    good = peers.picks[~unfit[peers.picks]]
    groups = [good[rows] for rows in group_by([peers.ch_types[row] for row in good])]
    errors = _rebuild(samples, findings.sfreq, spans, groups, faults, max_error)
    is_rebuilt = errors <= max_error
    rebuilt, left, warnings = spans[is_rebuilt], replace(findings, spans=spans[~is_rebuilt]), []
    if marks or drop:
        bridge_all(samples, left, good)
    else:
        # With no mark to reject them, bridges would pass for data.
        bad = findings.picks[unfit[findings.picks]]
        bridge_all(samples, replace(findings, picks=bad, spans=Spans.of(), outages=()), good)
        if any(samples.non_finite(np.intersect1d(good, findings.picks))):
            warnings.append(
                "Some epochs could not be rebuilt and still hold NaN or Inf, which would spoil "
                "an average. Pass drop=True to drop them."
            )

    plan = plan_repaired(findings, rebuilt)
    if marks:
        marks.withdraw(spans, rebuilt)
        withdraw_edges(inst, findings)
        rejecting = Marks(inst).plan_rejection(left)
        warnings += side_effects.cost(inst, rejecting, "A higher max_error rebuilds more")
        plan |= rejecting
    marking.annotate(inst, plan)
    return _Outcome(errors[is_rebuilt], left, warnings)


def _rebuild(
    samples: Samples,
    sfreq: float,
    spans: Spans,
    groups: list[Ints],
    faults: Faults,
    max_error: float,
) -> Floats:
    """Write the good guesses, and return the error of each span."""
    errors = np.full(len(spans), np.inf)
    for index, values, error in (
        guesses(samples, sfreq, spans, groups, faults) if max_error else ()
    ):
        errors[index] = error
        if error <= max_error:
            samples.write(spans.rows[index], spans.times[index, 0], values)
    return errors
