"""The state of each sensor in each recording of a study."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._detect.registry import method_facts
from .._findings.findings import Findings, outage_times
from .._findings.missing import sensor_key
from .._findings.outcome import Outcome
from .._findings.reasons import MANUAL
from .._util import intervals
from .._util.aliases import Bools, Floats
from .._viz.sensor_history import SensorHistory


class SensorStates(NamedTuple):
    """The scanned channels of one recording. The names are the columns of the data frame."""

    channel: list[str]
    ch_type: list[str]
    bad: Bools
    reason: list[str | None]
    flat_percent: Floats
    level_db: Floats


def own_bads(scan: Findings) -> list[str]:
    """List the channels that have failed in this recording, without those marked for others."""
    return [name for name in scan.marked if name not in scan.file.left_good]


def date_of(scan: Findings) -> str:
    """Return when a recording was made, in ISO format, or an empty string."""
    return scan.origin.meas_date or ""


def in_order_of_date(scans: Mapping[str, Findings]) -> dict[str, Findings]:
    """Sort recordings by date and then by name. Those without a date come last."""
    order = sorted(
        scans, key=lambda name: (not date_of(scans[name]), date_of(scans[name]), name)
    )
    return {name: scans[name] for name in order}


def states_of(scan: Findings) -> SensorStates:
    """Return what is known of each scanned channel, with NaN for what was not measured."""
    names, reasons = scan.scores["ch_names"].tolist(), Outcome.of(scan, ()).bads
    types = dict(zip(scan.ch_names, scan.ch_types, strict=True))
    levels = scan.scores.get("relative_level", np.full(len(names), np.nan))
    with np.errstate(divide="ignore"):
        level_db = 20 * np.log10(levels)
    percent = scan.scores.get("flat_percent")
    if percent is None:
        # A table has no segments for a channel that the scan has marked.
        found = [name for name in scan.causes if reasons.get(name) != MANUAL.name]
        percent = np.where(np.isin(names, found), np.nan, _percent_in_segments(scan))
        percent = np.where(
            np.isin(names, scan.references), np.nan, np.where(levels == 0, 100, percent)
        )
    return SensorStates(
        names,
        [types[name] for name in names],
        np.isin(names, own_bads(scan)),
        [reasons.get(name) for name in names],
        percent,
        level_db,
    )


def _percent_in_segments(scan: Findings) -> Floats:
    """Return the flat time of each scanned channel, in percent of the usable time."""
    if not (scan.is_reviewed or method_facts(scan.method, False).finds_spans):
        return np.full(len(scan.picks), np.nan)
    lost = intervals.lengths(intervals.merge(outage_times(scan.outages))).sum()
    n_usable = max(scan.n_times - scan.file.rejected_samples - lost, 1)
    flat = scan.spans.merged().totals(len(scan.ch_names))[scan.picks]
    return np.asarray(np.minimum(100 * flat / n_usable, 100), float)


def history_of(scans: Mapping[str, Findings]) -> SensorHistory:
    """Arrange the states by sensor and recording. The keys of ``scans`` are the labels."""
    scans = in_order_of_date(scans)
    states = [states_of(scan) for scan in scans.values()]
    spellings = {sensor_key(name): name for x in reversed(states) for name in x.channel}
    row_of = {key: row for row, key in enumerate(spellings)}
    level_db, flat_percent = np.full((2, len(row_of), len(states)), np.nan)
    is_bad = np.zeros(level_db.shape, bool)
    for column, state in enumerate(states):
        rows = [row_of[sensor_key(name)] for name in state.channel]
        level_db[rows, column], flat_percent[rows, column] = state.level_db, state.flat_percent
        is_bad[rows, column] = state.bad
    dates = [date_of(scan)[:10] for scan in scans.values()]
    return SensorHistory([*spellings.values()], [*scans], dates, level_db, flat_percent, is_bad)
