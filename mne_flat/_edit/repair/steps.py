"""The steps of a repair: scan, rebuild, bridge and mark, wholly or not at all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..._detect.scanning import run_scan
from ..._findings.findings import Findings, outage_times
from ..._findings.plan import flat_epochs
from ..._findings.spans import Spans
from ..._read.annotations import FLAT_LABEL
from ..._read.channels import group_by
from ..._util import intervals
from ..._util.aliases import Bools, Floats, Instance, Ints, Picks
from ..._util.checks import check_flags, check_instance, check_number
from ..._util.log import count, log_level, warn
from ..._util.mne_internals import logger, writable_samples
from .. import marking, side_effects
from .bridging import bridge_all
from .marks import Marks, plan_repaired
from .rebuilding import Faults, guesses
from .samples import Samples

# Half the variance is then right. Independent noise gives 1, and dense EEG 0.3.
MAX_ERROR = 0.7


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
    samples = Samples(writable_samples(inst))
    with marking.undone_on_error(inst), np.errstate(all="ignore"):
        try:
            _repair(inst, samples, *_scan(inst, method, picks, options), max_error, drop)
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
) -> None:
    if marks := Marks(inst) if isinstance(inst, mne.io.BaseRaw) else None:
        findings, peers = marks.settle(findings), marks.settle(peers)
    spans, outages = (
        findings.on_good_channels(list(inst.info["bads"])).merged(),
        findings.losses,
    )
    down = intervals.merge(outage_times(peers.outages))
    faults = (
        marks.faults(peers.spans, down)
        if marks
        else Faults(peers.spans, down, samples.epochs[:, 0])
    )
    pieces, parent = intervals.intersect(spans.times, samples.epochs)
    spans = replace(spans[parent], times=pieces)

    unfit = np.isin(inst.ch_names, [*inst.info["bads"], *peers.marked, *peers.references])
    good = peers.picks[~unfit[peers.picks]]
    groups = [good[rows] for rows in group_by([peers.ch_types[row] for row in good])]
    errors = _rebuild(samples, findings.sfreq, spans, groups, faults, max_error)
    rebuilt, left = spans[errors <= max_error], spans[~(errors <= max_error)]
    if marks or drop:
        bridge_all(samples, findings, left, outages, good)
    else:
        # With no mark to reject them, bridges would pass for data.
        _bridge_bad_channels(samples, findings, unfit)

    rest, warnings = replace(findings, spans=left), list(side_effects.doubts(findings))
    plan = plan_repaired(findings, rebuilt)
    if marks:
        marks.withdraw(spans, rebuilt)
        rejecting = Marks(inst).plan_rejection(rest)
        warnings += side_effects.cost(inst, rejecting, "A higher max_error rebuilds more")
        plan |= rejecting
    for message in warnings:
        warn(message)
    marking.annotate(inst, plan)
    logger.info(_summary(errors[errors <= max_error], len(left), len(outages)))
    if not marks and drop and (doomed := flat_epochs(rest, inst)):
        inst.drop(doomed, reason=FLAT_LABEL)


def _bridge_bad_channels(samples: Samples, findings: Findings, unfit: Bools) -> None:
    bad = replace(findings, picks=findings.picks[unfit[findings.picks]])
    bridge_all(samples, bad, Spans.of(), [], bad.picks[:0])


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


def _summary(errors: Floats, n_left: int, n_outages: int) -> str:
    text = f"Rebuilt {count(len(errors), 'stretch')}"
    if len(errors):
        text += f", with a typical error of {np.median(errors):.2f} SD"
    return (
        f"{text}; still rejected: {count(n_left, 'stretch')} and {count(n_outages, 'outage')}"
    )
