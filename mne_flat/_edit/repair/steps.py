"""The steps of a repair: scan, rebuild, bridge and mark, wholly or not at all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._findings.findings import Findings, outage_times
from ..._findings.plan import flat_epochs
from ..._findings.spans import NO_SPANS, Spans
from ..._read.annotations import EDGE_LABEL, FLAT_LABEL, annotated
from ..._util import intervals
from ..._util.aliases import Floats, Instance, Ints, Picks
from ..._util.checks import check_flags, check_instance, check_number
from ..._util.log import count, listing, log_level, warn
from ..._util.mne_internals import logger, writable_samples
from .. import marking, side_effects
from .baseline import baseline_of
from .bridging import bridge_all
from .marks import Marks, has_own_time, hidden, plan_repaired, renew_edges
from .rebuilding import Faults, Rebuilder
from .reclaiming import reclaim
from .requested import check_requested, is_requested, rebuild_requested
from .samples import Samples
from .sources import Finder, Found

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
    annotations: object = None,
) -> None:
    """Check the arguments, and repair."""
    _check(inst)
    check_number("max_error", max_error)
    check_flags(drop=drop)
    requested = check_requested(inst, annotations)
    is_raw = isinstance(inst, mne.io.BaseRaw)
    joints = annotated(inst if is_raw else None, ["edge"], ignore=[EDGE_LABEL])
    samples = Samples(writable_samples(inst), joints.ravel().tolist())
    finder = Finder(inst, samples, method, picks, options)
    with marking.undone_on_error(inst), np.errstate(all="ignore"):
        try:
            if is_raw:
                outcome = _repair_raw(finder, max_error, requested)
            else:
                outcome = _repair_epochs(finder, max_error, drop)
            for message in outcome.warnings:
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


def _repair_raw(finder: Finder, max_error: float, requested: list[str]) -> _Outcome:
    raw = finder.inst
    reclaim(raw, lambda: finder.look().peers)
    errors = [_rebuild_requested(finder, max_error, requested)] if requested else []
    found = finder.find()
    outcome = _rebuild_and_bridge(finder, found, max_error)
    if (len(outcome.left.spans) or outcome.left.losses) and not marking.is_reviewed(raw):
        # A large fault can mask a small one, which a second repair must not find.
        with log_level("error"):
            if _has_more(again := finder.find(), found):
                errors.append(_rebuild_and_bridge(finder, again, max_error).errors)
    warnings = [*side_effects.doubts(found.picked), *outcome.warnings]
    return _Outcome(np.concatenate([outcome.errors, *errors]), outcome.left, warnings)


def _rebuild_requested(finder: Finder, max_error: float, descriptions: list[str]) -> Floats:
    raw = finder.inst
    # These annotations hide the faults of the other channels from a scan.
    with hidden(raw, which := is_requested(raw, descriptions)):
        found = finder.look()
        rebuilder = _rebuilder(finder, found.peers, max_error)
    return rebuild_requested(raw, which, found.picked.picks, rebuilder)


def _has_more(again: Found, before: Found) -> bool:
    """Tell whether a second scan has found anything that the first had not."""
    old, new = before.picked, again.picked
    down = intervals.merge(outage_times(old.outages))
    unseen = new.spans.outside(down).overlap(old.spans) == 0
    return bool(unseen.any() or (intervals.overlap(outage_times(new.outages), down) == 0).any())


def _rebuild_and_bridge(finder: Finder, found: Found, max_error: float) -> _Outcome:
    """Change the samples of a Raw, and then its annotations."""
    raw, marks = finder.inst, Marks(finder.inst)
    findings, peers = map(marks.settle, found)
    spans, rebuilder = _stretches(finder, findings), _rebuilder(finder, peers, max_error)
    rebuilt, errors = rebuilder.rebuild(spans)
    left = replace(findings, spans=spans[spans.overlap(rebuilt) == 0])
    bridge_all(finder.samples, left, rebuilder.good)

    marks.withdraw(spans, rebuilt)
    rejecting = Marks(raw).plan_rejection(left)
    warnings = list(side_effects.cost(raw, rejecting, "A higher max_error rebuilds more"))
    marking.annotate(raw, plan_repaired(raw.ch_names, rebuilt) | rejecting)
    renew_edges(raw, left)
    return _Outcome(errors, left, warnings)


def _repair_epochs(finder: Finder, max_error: float, drop: bool) -> _Outcome:
    epochs, samples = finder.inst, finder.samples
    findings, peers = finder.find()
    spans, rebuilder = _stretches(finder, findings), _rebuilder(finder, peers, max_error)
    rebuilt, errors = rebuilder.rebuild(spans)
    left = replace(findings, spans=spans[spans.overlap(rebuilt) == 0])
    warnings = list(side_effects.doubts(findings))
    if drop:
        bridge_all(samples, left, rebuilder.good)
    else:
        # With no mark to reject them, bridges would pass for data.
        bad = np.setdiff1d(findings.picks, rebuilder.good)
        only_bad = replace(findings, picks=bad, spans=NO_SPANS, outages=())
        bridge_all(samples, only_bad, rebuilder.good)
        if any(samples.non_finite(np.intersect1d(rebuilder.good, findings.picks))):
            warnings.append(
                "Some epochs could not be rebuilt and still hold NaN or Inf, which would spoil "
                "an average. Pass drop=True to drop them."
            )

    can_mark = has_own_time(epochs, rebuilt, spans)
    marking.annotate(epochs, plan_repaired(epochs.ch_names, rebuilt[can_mark]))
    if len(unmarked := np.unique(rebuilt.times[~can_mark, 0] // samples.length)):
        logger.info(
            "Rebuilt without an annotation, which would fall in other epochs too: epoch "
            + listing([str(index) for index in unmarked])
        )
    return _Outcome(errors, left, warnings)


def _stretches(finder: Finder, findings: Findings) -> Spans:
    """Return what to rebuild: the spans of the good channels, each within one part."""
    spans = findings.on_good_channels(list(finder.inst.info["bads"]))
    return spans.merged().within(finder.samples.parts)


def _rebuilder(finder: Finder, peers: Findings, max_error: float) -> Rebuilder:
    inst, samples = finder.inst, finder.samples
    down = intervals.merge(outage_times(peers.outages))
    if isinstance(inst, mne.io.BaseRaw):
        faults = Marks(inst).faults(peers.spans, down)
    else:
        faults = Faults(peers.spans, down)
    unfit = np.isin(inst.ch_names, [*inst.info["bads"], *peers.marked, *peers.references])
    good: Ints = peers.picks[~unfit[peers.picks]]
    return Rebuilder(samples, inst.info, good, faults, max_error, baseline_of(inst))
