"""Take over what a Raw or Epochs remembers that version 0.3, 0.4 or 0.5 pickled."""

import re
import zlib
from collections import Counter
from typing import Any

import numpy as np

from .._findings.findings import FROM_TABLE, Segment, times_of
from .._findings.outcome import Outcome, recipe_of, without_paths
from .._findings.stored import from_arrays
from .._read.annotations import annotated
from .._util import intervals
from .._util.aliases import Instance

State = dict[str, Any]
_FOR_NAN_OF_03, _REVIEWED_OF_03 = "_flat_marked_for_nan", "_flat_reviewed"


def upgraded(inst: Instance, old: State, setup: State) -> State:
    """Return a record in today's format. ``setup`` is that of the data as it is now."""
    facts, frame = (
        (old["facts"], old["frame"]) if "facts" in old else _before_05(inst, old, setup)
    )
    if not facts:
        return {"log": [], "result": None, "marks": {}}
    if "joints" in frame:
        n_joined = max(len(annotated(inst, ["EDGE boundary"])) - len(frame["joints"]), 0)
        frame = frame | {"n_parts": setup["n_parts"] - max(n_joined, facts.get("has_grown", 0))}
    marks = {
        "bads": dict.fromkeys(facts["marked_for_nan"], "NaN"),
        "stretches": facts.get("stretches", []),
        "rates": facts.get("rates", []),
        "is_reviewed": facts.get("is_reviewed", False),
        "was_joined": facts.get("has_grown", False),
        "last_repair": facts.get("last_repair", ""),
        "setup": setup | frame,
        "snapshot": old.get("snapshot", {}),
    }
    for key, is_reconstructed in ("rebuilt", True), ("bridged", False):
        rows = [row for row in facts.get("written", ()) if row[3] == is_reconstructed]
        names, starts, stops, _, _, limits, codes = (
            zip(*rows, strict=True) if rows else [()] * 7
        )
        checksums = np.array([code or 0 for code in codes], np.int64)
        marks[key] = (
            np.array(names),
            intervals.pairs(starts, stops),
            np.array(limits),
            checksums,
        )
    return {
        "log": _as_log(facts, marks["setup"]),
        "result": facts.get("result"),
        "marks": marks,
    }


def _as_log(facts: State, setup: State) -> list[State]:
    """Give each method an entry. These versions kept one sum of all that the calls did."""
    if not facts.get("methods"):
        return []
    margins, n_parts = facts.get("margins", {}), setup["n_parts"]
    log: list[State] = [
        {"recipe": x | {"options": without_paths(x.get("options", {}) | margins)}, "runs": []}
        | {"n_parts": n_parts, "n_parts_covered": n_parts}
        for x in facts["methods"]
    ]
    if facts.get("result"):
        sfreq, decisions = setup["sfreq"], facts["verdicts"]
        segments = [Segment(*segment) for segment in facts["stretches"]]
        pad, min_gap = (round(margins.get(key, 0) * sfreq) for key in ("pad", "min_gap"))
        padded = (times_of(segments) + np.array([-pad, pad])).clip(0, setup["n_times"])
        reconstructed = [x for x in facts.get("written", []) if x[3]] + facts.get(
            "rebuilt_and_dropped", []
        )
        reconstructed_time = intervals.merge(
            times_of(Segment(*row[:3]) for row in reconstructed)
        )
        outcome = Outcome.of(from_arrays(facts["result"]), segments)
        outcome.bads = {
            name: why for name, why in decisions.items() if why not in ("", "reference")
        }
        outcome.rejected_seconds = (
            intervals.lengths(intervals.merge(padded, min_gap)).sum() / sfreq
        )
        outcome.reconstructed = dict(Counter(row[0] for row in reconstructed))
        outcome.reconstructed_seconds = intervals.lengths(reconstructed_time).sum() / sfreq
        outcome.errors = [row[4] for row in reconstructed]
        outcome.has_ramped = any(not row[3] for row in facts.get("written", ()))
        log[-1]["runs"] = [outcome.to_stored()]
    return log


def _before_05(inst: Instance, old: State, setup: State) -> tuple[State, State]:
    """Return the facts and the frame as version 0.5 would have kept them."""
    for_nan = old.get("marked_for_nan", vars(inst).get(_FOR_NAN_OF_03, ()))
    # These versions kept no samples, so only Info can show that a channel has missed a step.
    facts: State = {
        "marked_for_nan": for_nan if old.get("mixed_by", []) == setup["mixed_by"] else []
    }
    if not old.get("result"):
        if not (seconds := vars(inst).get(_REVIEWED_OF_03)):
            return facts if for_nan else {}, {}
        facts |= {"is_reviewed": True, "methods": [{"method": FROM_TABLE, "version": "0.3.0"}]}
        return facts, {"n_times": round(seconds[1] * setup["sfreq"]) - setup["first_samp"]}
    findings, state = from_arrays(old["result"]), old["result"]
    first = findings.first_samp or 0
    facts |= {
        "result": state | {"recording": state["recording"] | {"meas_date": None}},
        "methods": [recipe_of(findings)],
        "margins": findings.margins,
        "verdicts": Outcome.of(findings, ()).bads,
        "stretches": [tuple(segment) for segment in findings.segments()],
        "is_reviewed": findings.is_reviewed,
    }
    if written := old.get("written"):
        # Of the errors, only the largest was kept, and that in a sentence.
        errors = re.findall(r"was at most ([\d.]+) of", " ".join(old["sentences"]))
        error = max(map(float, errors), default=np.nan)
        columns = (written[key] for key in ("channels", "times", "is_rebuilt", "refused_at"))
        facts["written"] = [
            (
                name,
                start - first,
                stop - first,
                is_reconstructed,
                error,
                limit,
                zlib.crc32(probe),
            )
            for name, (start, stop), is_reconstructed, limit, probe in zip(
                *(x.tolist() for x in columns), map(bytes, written["probes"]), strict=True
            )
        ]
        reconstructed = {row[:3] for row in facts["written"] if row[3]}
        facts["stretches"] = [
            (name, start, stop, *rest)
            for name, start, stop, *rest in facts["stretches"]
            if not any(x == name and a <= start and stop <= b for x, a, b in reconstructed)
        ]
    timing = {"sfreq": findings.sfreq, "first_samp": first, "n_times": findings.n_times}
    return facts, timing | {"joints": [None] * old["n_joints"]}
