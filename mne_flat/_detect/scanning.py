"""Take a Raw, Epochs or Evoked through a method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from .._findings.cleared import spare_cleared
from .._findings.findings import Findings, Origin
from .._findings.stored import plain
from .._findings.words import describe
from .._read.channels import (
    ELECTRODES,
    MEG,
    ends_in_reference,
    head_positions,
    pick,
    whole_types,
)
from .._read.epochs import open_epochs
from .._read.fingerprint import take_fingerprint
from .._read.recording import Recording
from .._read.source import Source, file_of
from .._util.aliases import Instance, Ints, Picks
from .._util.checks import check_instance, check_number
from .._util.log import logger
from .._util.version import __version__
from .epochs import BAD_EPOCH_PERCENT, judge_epochs
from .method import RowFindings
from .registry import METHODS, configure, option_names


class Found(NamedTuple):
    """The findings on the picks, and on those with all the channels that were scanned too."""

    picked: Findings
    peers: Findings


def run_scan(
    inst: Instance,
    method: str,
    picks: Picks,
    options: Mapping[str, Any],
    path: Path | None = None,
    *,
    spares_cleared: bool = True,
) -> Findings:
    """Check the arguments, scan, and log what was found.

    ``path`` is the name by which a Raw's file was found, where that is a link. With
    ``spares_cleared``, the channels that a reviewer has cleared in BIDS stay good.
    """
    picked = _pick(inst, method, picks)
    scanned = whole_types(inst.info, picked) if METHODS[method].needs_whole_types else picked
    findings = _judge(inst, method, scanned, options, path).on(picked, spares_cleared)
    logger.info("\n".join(describe(findings)))
    return findings


def scan_with_peers(
    inst: Instance, method: str, picks: Picks, options: Mapping[str, Any]
) -> Found:
    """Scan the channels that predict the picks too, and take NaN for any other flat time."""
    picked = scanned = _pick(inst, method, picks)
    # In Epochs every method finds stretches.
    if METHODS[method].needs_whole_types or isinstance(inst, mne.BaseEpochs):
        scanned = whole_types(inst.info, picked)
    judged = _judge(inst, method, scanned, options, None)
    judged = judged._replace(by_row=judged.by_row.mended())
    peers = judged.on(scanned)
    return Found(judged.on(picked) if len(picked) < len(scanned) else peers, peers)


class _Judged(NamedTuple):
    """A method's findings, still by row."""

    method: str
    recording: Recording
    by_row: RowFindings
    selection: tuple[int, ...] | None
    origin: Origin

    def on(self, picks: Ints, spares_cleared: bool = True) -> Findings:
        """Detach the findings on some of the channels from their recording."""
        recording, by_row = self.recording, self.by_row
        hidden_by = _hiding_steps(recording, by_row)
        if len(picks) < len(recording.picks):
            by_row = by_row.restrict(np.isin(recording.picks, picks))
            recording = replace(recording, picks=picks)
        findings = _with_names(
            self.method, recording, by_row, self.selection, self.origin, hidden_by
        )
        return spare_cleared(findings, recording.path) if spares_cleared else findings


def _judge(
    inst: Instance, method: str, picks: Ints, options: Mapping[str, Any], path: Path | None
) -> _Judged:
    # Dead channels are full of 0/0 and NaN, and every comparison allows for that.
    with np.errstate(all="ignore"):
        if isinstance(inst, mne.BaseEpochs):
            recording, by_row, selection = _scan_epochs(inst, method, picks, dict(options))
        else:
            recording, selection = _open(inst, picks, path), None
            by_row = configure(method, options).judge(recording)
    return _Judged(method, recording, by_row, selection, _origin(recording, options))


def _pick(inst: Instance, method: str, picks: Picks) -> Ints:
    check_instance(inst)
    option_names(method)
    if not isinstance(inst, mne.io.BaseRaw) and not METHODS[method].takes_epochs:
        others = ", ".join(repr(name) for name, kind in METHODS.items() if kind.takes_epochs)
        raise ValueError(
            f"Method {method!r} needs continuous data. Run it on the Raw, or use {others}."
        )
    return pick(inst.info, picks, METHODS[method].more_types)


def _open(inst: Instance, picks: Ints, path: Path | None) -> Recording:
    """Open a Raw or an Evoked."""
    if isinstance(inst, mne.Evoked):
        source = Source.from_array(inst.data, inst.info["sfreq"])
        recording = Recording(inst.info, picks, source, float(inst.times[0]))
    else:
        recording = replace(Recording.from_raw(inst, picks), path=path or file_of(inst))
    _check_length(recording.whole.n_times)
    return recording


def _scan_epochs(
    epochs: mne.BaseEpochs, method: str, picks: Ints, options: dict[str, Any]
) -> tuple[Recording, RowFindings, tuple[int, ...]]:
    bad_percent = options.pop("bad_percent", BAD_EPOCH_PERCENT)
    if bad_percent is not None:
        check_number("bad_percent", bad_percent, most=100)
    if "bad_percent" in option_names(method):
        # Here epochs are counted, not time.
        options["bad_percent"] = None
    configured = configure(method, options)
    _check_length(len(epochs.times))
    source, selection = open_epochs(epochs)
    recording = Recording(
        epochs.info,
        picks,
        source,
        float(epochs.times[0]),
        n_epochs=len(selection),
    )
    return (
        recording,
        judge_epochs(configured, recording, len(selection), bad_percent),
        selection,
    )


def _check_length(n_times: int) -> None:
    if n_times < 2:
        raise ValueError("A single sample cannot be flat or live. Scan a longer stretch.")


def _origin(recording: Recording, options: Mapping[str, Any]) -> Origin:
    date = recording.info["meas_date"]
    fingerprint = take_fingerprint(recording)
    return Origin(__version__, plain(options), date and date.isoformat(), fingerprint)


def _with_names(
    method: str,
    recording: Recording,
    by_row: RowFindings,
    selection: tuple[int, ...] | None,
    origin: Origin,
    hidden_by: tuple[str, ...],
) -> Findings:
    """Detach a method's findings from its recording."""
    info, names = recording.info, recording.names.tolist()
    return Findings(
        method=method,
        ch_names=tuple(info["ch_names"]),
        ch_types=tuple(recording.all_types),
        positions=head_positions(info),
        picks=recording.picks,
        sfreq=recording.source.sfreq,
        n_times=recording.source.n_times,
        tmin=recording.tmin,
        first_samp=None if recording.raw is None else int(recording.raw.first_samp),
        selection=selection,
        causes={names[row]: by_row.causes[row] for row in sorted(by_row.causes)},
        references=tuple(names[row] for row in by_row.references),
        noisy=tuple(names[row] for row in by_row.noisy),
        spans=replace(by_row.spans, rows=recording.picks[by_row.spans.rows]),
        outages=by_row.outages,
        scores=by_row.scores,
        gauges=by_row.gauges,
        pad=by_row.pad,
        min_gap=by_row.min_gap,
        hidden_by=hidden_by,
        doubts=by_row.cautions,
        origin=origin,
    )


def _hiding_steps(recording: Recording, by_row: RowFindings) -> tuple[str, ...]:
    """Name the steps that have mixed the scanned channels with each other."""
    info, types, names = recording.info, set(recording.types), set(recording.names)
    # A dead electrode that is still constant also shows that nothing was subtracted.
    has_constant = any(
        recording.types[row] == "eeg" and cause.reason in ("zero", "stuck")
        for row, cause in by_row.causes.items()
    )
    references = recording.names[list(by_row.references)].tolist()
    only_added = ends_in_reference(info, references) or (references and has_constant)
    steps = {
        "re-referencing": info["custom_ref_applied"]
        and types & set(ELECTRODES)
        and not only_added,
        "applied projectors": any(
            projector["active"] and names & set(projector["data"]["col_names"])
            for projector in info["projs"]
        ),
        "SSS (Maxwell filtering)": types & set(MEG)
        and any(entry.get("max_info", {}).get("sss_info") for entry in info["proc_history"]),
    }
    return tuple(step for step, done in steps.items() if done)
