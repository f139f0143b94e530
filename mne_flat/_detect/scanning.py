"""Take a Raw, Epochs or Evoked through a method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._findings.findings import Findings, Origin
from .._findings.stored import plain
from .._findings.words import describe
from .._read.channels import ELECTRODES, MEG, head_positions, pick
from .._read.epochs import open_epochs
from .._read.fingerprint import take_fingerprint
from .._read.recording import Recording
from .._read.source import Source, file_of
from .._util.aliases import Instance, Ints, Picks
from .._util.checks import check_instance, check_number
from .._util.mne_internals import logger
from .._util.version import __version__
from .epochs import BAD_EPOCH_PERCENT, judge_epochs
from .method import RowFindings
from .registry import METHODS, configure, option_names


def run_scan(
    inst: Instance,
    method: str,
    picks: Picks,
    options: Mapping[str, Any],
    path: Path | None = None,
    *,
    for_repair: bool = False,
) -> Findings:
    """Check the arguments, scan, and log what was found.

    ``path`` is the name by which a Raw's file was found, where that is a link.
    """
    check_instance(inst)
    option_names(method)
    if not isinstance(inst, mne.io.BaseRaw) and not METHODS[method].takes_epochs:
        others = ", ".join(repr(name) for name, kind in METHODS.items() if kind.takes_epochs)
        raise ValueError(
            f"Method {method!r} needs continuous data. Run it on the Raw, or use {others}."
        )
    picked = indices = pick(inst.info, picks, METHODS[method].more_types)
    if METHODS[method].needs_whole_types:
        types = np.array(inst.info.get_channel_types())
        indices = np.flatnonzero(np.isin(types, types[picked]))
    sfreq, selection = inst.info["sfreq"], None
    # Dead channels are full of 0/0 and NaN, and every comparison allows for that.
    with np.errstate(all="ignore"):
        if isinstance(inst, mne.BaseEpochs):
            recording, by_row, selection = _scan_epochs(
                inst, method, indices, dict(options), for_repair
            )
        else:
            if isinstance(inst, mne.Evoked):
                source = Source.from_array(inst.data, sfreq)
                recording = Recording(inst.info, indices, source, float(inst.times[0]))
            else:
                source, path = Source.from_raw(inst), path or file_of(inst)
                recording = Recording(
                    inst.info, indices, source, raw=inst, path=path, for_repair=for_repair
                )
            _check_length(recording.source.n_times)
            by_row = configure(method, options).judge(recording)
    origin = _origin(recording, options)
    hidden_by = _hiding_steps(recording, by_row)
    if len(picked) < len(indices):
        by_row = by_row.restrict(np.isin(indices, picked))
        recording = replace(recording, picks=picked)
    findings = _with_names(method, recording, by_row, selection, origin, hidden_by)
    logger.info("\n".join(describe(findings)))
    return findings


def _scan_epochs(
    epochs: mne.BaseEpochs, method: str, picks: Ints, options: dict[str, Any], for_repair: bool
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
        for_repair=for_repair,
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
        ch_types=tuple(info.get_channel_types()),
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
    # A reference that was merely added sets the flag too. It then comes last, or a dead
    # electrode that is still constant beside it shows that nothing was subtracted.
    only_added = info["ch_names"][-1] in recording.names[list(by_row.references)]
    only_added |= bool(by_row.references) and any(
        recording.types[row] == "eeg" and cause.reason in ("zero", "stuck")
        for row, cause in by_row.causes.items()
    )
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
