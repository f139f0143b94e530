"""Follow what one call does to the channels and the time of each run, and record it."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from .._findings.findings import BY_HAND, Findings, Stretch
from .._findings.log import Outcome, recipe_of, without_paths
from .._findings.record import (
    FLAT,
    FOR_NAN,
    SHARED,
    follow_marks,
    last_findings,
    stored_record,
    write_record,
)
from .._findings.spans import NO_SPANS
from .._findings.stored import to_arrays
from .._read.annotations import bad_time
from .._read.channels import with_partners
from .._util import intervals
from .._util.aliases import Instance, Ints
from .._util.log import count, logger


class Change:
    """One call's work on one Raw or Epochs. Nothing is recorded until ``commit``."""

    def __init__(self, inst: Instance) -> None:
        self.inst, self.marks = inst, follow_marks(inst)
        self._bads_before = list(inst.info["bads"])
        self._rejected_before = bad_time(inst if hasattr(inst, "first_samp") else None)
        self._new_stretches: list[Stretch] = []
        # These are set by a repair.
        self.rebuilt, self.rejects_rebuilt, self.has_bridged = NO_SPANS, False, False

    def mark_channels(self, findings: Findings) -> None:
        """Add the bad channels of some findings."""
        broken = with_partners(findings.non_finite, findings.ch_names, findings.ch_types)
        for name in add_bads(self.inst, findings.marked):
            self.marks.bads[name] = FOR_NAN if name in broken else FLAT

    def free_channels(self, names: Collection[str]) -> None:
        """Take back the marks on these channels, as far as they are ours."""
        freed = self.marks.bads.keys() & names
        self.inst.info["bads"] = [name for name in self.inst.info["bads"] if name not in freed]
        self.marks.bads = {x: why for x, why in self.marks.bads.items() if x not in freed}

    def note_stretches(self, earlier: list[Stretch], new: list[Stretch]) -> None:
        """Say what the annotations are now there for."""
        known = {stretch[:3] for stretch in self.marks.stretches}
        self._new_stretches = [stretch for stretch in new if stretch[:3] not in known]
        self.marks.stretches = list(dict.fromkeys([*earlier, *new]))
        self.marks.rates = sorted({*self.marks.rates, float(self.inst.info["sfreq"])})

    def outcome(self, findings: Findings) -> Outcome:
        """Compare the Raw with what it was."""
        raw, before, bads = self.inst, self._bads_before, self.inst.info["bads"]
        found, rebuilt_time = (
            Outcome.of(findings, self._new_stretches),
            intervals.merge(self.rebuilt.times),
        )

        def seconds(times: Ints, apart_from: Ints) -> float:
            left = intervals.subtract(times, apart_from)[0]
            return float(intervals.lengths(left).sum() / raw.info["sfreq"])

        newly_rejected = intervals.subtract(bad_time(raw), self._rejected_before)[0]
        return replace(
            found,
            bads={name: why for name, why in found.bads.items() if name not in before},
            already_bad=[name for name in findings.reasons if name in before],
            shared_bads=[
                name for name in bads if name not in before and name not in found.bads
            ],
            freed_bads=[name for name in before if name not in bads],
            rejected_seconds=seconds(
                newly_rejected, rebuilt_time if self.rejects_rebuilt else rebuilt_time[:0]
            ),
            freed_seconds=seconds(self._rejected_before, bad_time(raw)),
            rebuilt=dict(Counter(raw.ch_names[row] for row in self.rebuilt.rows)),
            rebuilt_seconds=seconds(rebuilt_time, rebuilt_time[:0]),
            errors=self.rebuilt.values.tolist(),
            rejects_rebuilt=self.rejects_rebuilt,
            has_bridged=self.has_bridged,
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
    # A mark that was only shared must not keep itself alive once its cause is gone.
    bads = [
        x for run in changes for x in run.inst.info["bads"] if run.marks.bads.get(x) != SHARED
    ]
    for run in changes:
        run.free_channels({x for x, why in run.marks.bads.items() if why == SHARED} - {*bads})
        added = add_bads(run.inst, [name for name in bads if name in run.inst.ch_names])
        run.marks.bads |= dict.fromkeys(added, SHARED)


def commit(changes: Sequence[Change], scans: Sequence[Findings]) -> None:
    """Write the record of each Raw. Runs that were handled together get the entry of all."""
    outcomes = [change.outcome(scan) for change, scan in zip(changes, scans, strict=True)]
    is_change = any(outcome.is_change for outcome in outcomes)
    n_parts_covered = sum(len(change.inst.filenames) for change in changes)
    for change, findings, outcome in zip(changes, scans, outcomes, strict=True):
        raw, recipe = change.inst, recipe_of(findings)
        log, result = (stored_record(raw)[key] for key in ("log", "result"))
        # The repair of a reviewed Raw scans only to confirm the table.
        is_search = findings.method == BY_HAND or not change.marks.is_reviewed
        is_new_review = findings.method == BY_HAND and recipe not in [x["recipe"] for x in log]
        if is_change or is_new_review or not log:
            entry = {"recipe": recipe if is_search else {}, "runs": [*map(vars, outcomes)]}
            log = [
                *log,
                entry | {"n_parts": len(raw.filenames), "n_parts_covered": n_parts_covered},
            ]
        if is_search and not _repeats(findings, last_findings(raw), outcome):
            origin = findings.origin._replace(
                meas_date=None, options=without_paths(findings.origin.options)
            )
            result = to_arrays(replace(findings, origin=origin))
        write_record(raw, change.marks, log=log, result=result)


def _repeats(findings: Findings, last: Findings | None, outcome: Outcome) -> bool:
    """Tell whether a scan only looked again, and so passed over what the last one marked."""
    if (
        last is None
        or outcome.bads
        or outcome.stretches
        or outcome.n_outages
        or outcome.rebuilt
    ):
        return False
    now, then = (
        (
            x.method,
            x.scanned,
            x.ch_names,
            x.first_samp,
            x.n_times,
            recipe_of(x)["options"] | {"pad": 0, "min_gap": 0},
        )
        for x in (findings, last)
    )
    return now == then
