"""Follow what one call does to the channels and the time of each run, and record it."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

from .._findings.findings import Findings, Outage, Segment, spans_of
from .._findings.outcome import Outcome, longest_of, recipe_of, types_of_spans, without_paths
from .._findings.rejection import rejected_time
from .._findings.repairs import NO_REPAIRS, Repair, RepairSpans, spans_of_repairs
from .._findings.spans import NO_SPANS, NON_FINITE, STUCK, Spans
from .._findings.stored import to_arrays
from .._provenance.log import parts_of, read_log
from .._provenance.record import (
    FLAT,
    FOR_NAN,
    SHARED,
    SHARED_FOR_NAN,
    follow_marks,
    last_findings,
    stored_record,
    write_record,
)
from .._read.annotations import bad_time
from .._read.channels import with_partners
from .._util import intervals
from .._util.aliases import Instance, Ints
from .._util.log import count, logger, warn
from .runs import bads_of_raws, bads_to_share


class RepairFacts(NamedTuple):
    """What a repair of a Raw adds to its record."""

    reconstructed: RepairSpans = NO_REPAIRS  # by this call
    repairs: Sequence[Repair] = ()  # all that this call has considered
    all_reconstructed: Spans = NO_SPANS  # by this call and earlier ones
    all_ramped: RepairSpans = NO_REPAIRS
    rejects_reconstructed: bool = False
    has_ramped: bool = False
    checksum: str = ""


class Change:
    """What one call does to one Raw or Epochs, collected as the call goes.

    ``record`` starts as that of earlier calls, and only this module changes it. Nothing
    is written to the Raw's record until ``commit``.
    """

    def __init__(self, inst: Instance) -> None:
        self.inst, self.record = inst, follow_marks(inst)
        self._bads_before = list(inst.info["bads"])
        self._rejected_before = bad_time(inst if hasattr(inst, "first_samp") else None)
        self._new_segments: list[Segment] = []
        self._repair = RepairFacts()

    @property
    def freed(self) -> list[str]:
        """The channels that were bad before the call, and no longer are."""
        return [name for name in self._bads_before if name not in self.inst.info["bads"]]

    @property
    def repairs(self) -> Sequence[Repair]:
        """The segments that this call has considered for reconstruction."""
        return self._repair.repairs

    def mark_channels(self, findings: Findings) -> None:
        """Add the bad channels of some findings."""
        broken = with_partners(findings.non_finite, findings.ch_names, findings.ch_types)
        for name in add_bads(self.inst, findings.marked):
            self.record.bads[name] = FOR_NAN if name in broken else FLAT
        # A repair must not free what a reviewer has accepted as bad.
        accepted = with_partners(findings.accepted, findings.ch_names, findings.ch_types)
        self.record.bads |= dict.fromkeys(self.record.bads.keys() & accepted, FLAT)

    def sort_new_bads(self) -> None:
        """Put the channels that this call has marked into channel order."""
        bads = self.inst.info["bads"]
        new = [x for x in self.inst.ch_names if x in bads and x not in self._bads_before]
        self.inst.info["bads"] = [name for name in bads if name not in new] + new

    def free_channels(self, names: Collection[str]) -> None:
        """Remove the marks on these channels, as far as they are ours."""
        freed = self.record.bads.keys() & names
        self.inst.info["bads"] = [name for name in self.inst.info["bads"] if name not in freed]
        self.record.bads = {x: why for x, why in self.record.bads.items() if x not in freed}

    def settle_nan_channels(self, names: Collection[str], findings: Findings) -> None:
        """Free channels that were bad for NaN, unless the findings have another cause."""
        self.record.bads |= dict.fromkeys(names, FLAT)
        self.free_channels(set(names).difference(findings.marked))

    def note_search(self, findings: Findings) -> None:
        """Record whether the marks now come from a reviewed table, or from a scan."""
        self.record.is_reviewed, self.record.was_joined = findings.is_reviewed, False

    def note_repair(self, facts: RepairFacts) -> None:
        """Record which samples a repair has written."""
        self._repair = facts
        self.record.reconstructed, self.record.ramped = (
            facts.all_reconstructed,
            facts.all_ramped,
        )
        self.record.last_repair = facts.checksum

    def note_segments(self, earlier: list[Segment], new: list[Segment]) -> None:
        """Record the segments that our annotations cover once this call is done."""
        known = {segment[:3] for segment in self.record.segments}
        self._new_segments = [segment for segment in new if segment[:3] not in known]
        self.record.segments = list(dict.fromkeys([*earlier, *new]))
        self.record.rates = sorted({*self.record.rates, float(self.inst.info["sfreq"])})

    def final_findings(self) -> Findings | None:
        """Return the result on the Raw, with just the channels and the time that are marked."""
        if (last := last_findings(self.inst)) is None:
            return None
        freed = [name for name in last.marked if name not in self.inst.info["bads"]]
        last, segments = last.with_good(freed), self.record.segments
        marked = Spans.join(spans_of(segments, last.ch_names), last.reconstructed).merged()
        good = last.on_good_channels(list(self.inst.info["bads"]))
        kept = last.spans.without(good.without(marked))
        known = {outage[:2]: outage for outage in last.losses}
        types = tuple(dict.fromkeys(last.ch_types[pick] for pick in last.picks))
        outages = [
            known.get(
                (x.start, x.stop),
                Outage(x.start, x.stop, NON_FINITE if x.is_nan else STUCK, types),
            )
            for x in segments
            if x.channel is None
        ]
        spans = Spans.join(kept, marked.without(kept))
        return replace(last, spans=spans, outages=tuple(sorted([*outages, *last.blanks])))

    def outcome(self, findings: Findings) -> Outcome:
        """Return the entry for the log: how the Raw differs from before the call."""
        raw, before, bads = self.inst, self._bads_before, self.inst.info["bads"]
        found, repair = Outcome.of(findings, self._new_segments), self._repair
        reconstructed_time = intervals.merge(repair.reconstructed.spans.times)

        def seconds(times: Ints, apart_from: Ints) -> float:
            left = intervals.subtract(times, apart_from)[0]
            return float(intervals.lengths(left).sum() / raw.info["sfreq"])

        rejected = bad_time(raw)
        newly_rejected = intervals.subtract(rejected, self._rejected_before)[0]
        still, _ = intervals.intersect(self._rejected_before, rejected)
        flat = rejected_time(findings) if findings.has_timing_of(raw) else rejected[:0]
        return replace(
            found,
            bads={name: why for name, why in found.bads.items() if name not in before},
            already_bad=[name for name in findings.reasons if name in before],
            shared_bads=[
                name for name in bads if name not in before and name not in found.bads
            ],
            freed_bads=self.freed,
            rejected_seconds=seconds(
                newly_rejected,
                reconstructed_time if repair.rejects_reconstructed else reconstructed_time[:0],
            ),
            already_rejected_seconds=seconds(flat, intervals.complement(still, raw.n_times)),
            freed_seconds=seconds(self._rejected_before, rejected),
            reconstructed=dict(
                Counter(raw.ch_names[row] for row in repair.reconstructed.spans.rows)
            ),
            reconstructed_seconds=seconds(reconstructed_time, reconstructed_time[:0]),
            reconstructed_types=types_of_spans(repair.reconstructed.spans, findings),
            longest_reconstructed_seconds=longest_of(repair.reconstructed.spans, findings),
            references=[name for name in found.references if name not in bads],
            errors=repair.reconstructed.errors.tolist(),
            rejects_reconstructed=repair.rejects_reconstructed,
            has_ramped=repair.has_ramped,
        )


def add_bads(inst: Instance, names: Sequence[str]) -> list[str]:
    """Extend ``info["bads"]``, keeping what is there, and return the new ones."""
    earlier = list(inst.info["bads"])
    if new := [name for name in dict.fromkeys(names) if name not in earlier]:
        inst.info["bads"] = earlier + new
        logger.info(f"Marked {count(len(new), 'channel')} as bad")
    return new


def share_bads(changes: Sequence[Change]) -> None:
    """Make a channel that is bad in one run bad in all that have it."""
    if len(changes) == 1:
        return
    # A mark that was shared for NaN goes if this very call has removed the NaN.
    mended = {x for run in changes for x in run.freed} - _bad_unless(changes, SHARED_FOR_NAN)
    for run in changes:
        run.free_channels([x for x in mended if run.record.bads.get(x) == SHARED_FOR_NAN])
    bads, warnings = bads_to_share(bads_of_raws([run.inst for run in changes]))
    for message in warnings:
        warn(message)
    lasting = _bad_unless(changes, FOR_NAN, SHARED_FOR_NAN)
    for run in changes:
        added = add_bads(run.inst, [name for name in bads if name in run.inst.ch_names])
        added += [name for name, why in run.record.bads.items() if why == SHARED_FOR_NAN]
        run.sort_new_bads()
        run.record.bads |= {x: SHARED if x in lasting else SHARED_FOR_NAN for x in added}


def _bad_unless(changes: Sequence[Change], *causes: str) -> set[str]:
    """Return the channels that are bad in some run, for another cause than these."""
    return {
        name
        for run in changes
        for name in run.inst.info["bads"]
        if run.record.bads.get(name) not in causes
    }


def commit(changes: Sequence[Change], scans: Sequence[Findings]) -> None:
    """Write the record of each Raw. Runs that were handled together get the entry of all."""
    outcomes = [change.outcome(scan) for change, scan in zip(changes, scans, strict=True)]
    is_change = any(outcome.is_change for outcome in outcomes)
    parts = [part for change in changes for part in parts_of(change.inst)]
    for change, findings, outcome in zip(changes, scans, outcomes, strict=True):
        raw, recipe = change.inst, recipe_of(findings)
        log, result = read_log(raw), stored_record(raw)["result"]
        # The repair of a reviewed Raw scans only to confirm the table.
        is_search = findings.is_reviewed or not change.record.is_reviewed
        is_new_review = findings.is_reviewed and recipe not in [x["recipe"] for x in log]
        if is_change or is_new_review or not log:
            entry = {
                "recipe": recipe if is_search else {},
                "runs": [x.to_stored() for x in outcomes],
            }
            log = [
                *log,
                entry
                | {
                    "n_parts": len(raw.filenames),
                    "n_parts_covered": len(parts),
                    "parts": parts,
                },
            ]
        last = last_findings(raw)
        is_new_result = is_search and not _repeats(findings, last, outcome)
        if is_new_result or change.repairs:
            if not is_new_result and last and _has_same_data(findings, last):
                findings = last
            origin = findings.origin._replace(
                meas_date=None, options=without_paths(findings.origin.options)
            )
            repairs = _with_earlier(change.repairs, findings, last)
            result = to_arrays(replace(findings, origin=origin, repairs=repairs))
        write_record(raw, change.record, log=log, result=result)


def _has_same_data(one: Findings, other: Findings) -> bool:
    """Tell whether names and sample numbers mean the same in two results."""
    keys = "ch_names", "first_samp", "n_times", "sfreq"
    return all(getattr(one, key) == getattr(other, key) for key in keys)


def _with_earlier(
    repairs: Sequence[Repair], findings: Findings, last: Findings | None
) -> tuple[Repair, ...]:
    """Add the repairs of the last result to those of a new repair, in order of time."""
    earlier = last.repairs if repairs and last and _has_same_data(findings, last) else ()
    new, old = (spans_of_repairs(x, findings.ch_names) for x in (repairs, earlier))
    kept = compress(earlier, old.overlap(new) == 0)
    return tuple(sorted([*repairs, *kept], key=lambda x: (x.start, x.channel)))


def _repeats(findings: Findings, last: Findings | None, outcome: Outcome) -> bool:
    """Tell whether a scan repeats the last one. That result, which has the segments, stays."""
    has_news = outcome.bads or outcome.segments or outcome.n_outages or outcome.reconstructed
    return last is not None and not has_news and _scope_of(findings) == _scope_of(last)


def _scope_of(scan: Findings) -> tuple[object, ...]:
    """Return what a scan looked at, and how. The margins change no decision."""
    options = recipe_of(scan)["options"] | {"pad": 0, "min_gap": 0}
    return scan.source, options, scan.scanned, scan.ch_names, scan.first_samp, scan.n_times
