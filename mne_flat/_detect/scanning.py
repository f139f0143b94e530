"""Take a Raw, Epochs or Evoked through a method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._findings.cautions import Caution
from .._findings.findings import Findings, Origin
from .._findings.stored import plain
from .._provenance.notes import cleared_channels
from .._read.channels import (
    ELECTRODES,
    MEG,
    ends_in_reference,
    head_positions,
    pick,
    types_of,
    whole_types,
)
from .._read.epochs import open_epochs
from .._read.fingerprint import take_fingerprint
from .._read.recording import Recording
from .._read.source import Source, file_of
from .._text.summary import describe
from .._util.aliases import Instance, Ints, Picks
from .._util.checks import check_instance, check_number
from .._util.log import logger
from .._util.version import __version__
from .epochs import BAD_EPOCH_PERCENT, evaluate_epochs
from .method import RowFindings
from .registry import METHODS, configure, option_names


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
    picked = pick_channels(inst, method, picks)
    scanned = whole_types(inst.info, picked) if METHODS[method].needs_whole_types else picked
    recording = open_channels(inst, scanned, path)
    by_row = run_method(recording, method, options)
    findings = named_findings(method, options, recording, by_row, picked)
    if spares_cleared:
        findings = spare_cleared(findings, recording.path)
    logger.info("\n".join(describe(findings)))
    return findings


def pick_channels(inst: Instance, method: str, picks: Picks) -> Ints:
    """Check that the method can take the data, and return the channels to scan."""
    check_instance(inst)
    option_names(method)
    if not isinstance(inst, mne.io.BaseRaw) and not METHODS[method].takes_epochs:
        others = ", ".join(repr(name) for name, kind in METHODS.items() if kind.takes_epochs)
        raise ValueError(
            f"Method {method!r} needs continuous data. Run it on the Raw, or use {others}."
        )
    picked = pick(inst.info, picks, METHODS[method].more_types)
    # A stim channel is constant by design.
    return picked.compress(np.array(types_of(inst.info))[picked] != "stim")


def open_channels(inst: Instance, picks: Ints, path: Path | None) -> Recording:
    """Wrap some channels of a Raw, Epochs or Evoked as the Recording that methods read."""
    n_times = inst.n_times if isinstance(inst, mne.io.BaseRaw) else len(inst.times)
    if n_times < 2:
        raise ValueError("A single sample is too short to be scanned. Scan a longer segment.")
    if isinstance(inst, mne.io.BaseRaw):
        return replace(Recording.from_raw(inst, picks), path=path or file_of(inst))
    if isinstance(inst, mne.Evoked):
        source, selection = Source.from_array(inst.data, inst.info["sfreq"]), None
    else:
        source, selection = open_epochs(inst)
    return Recording(inst.info, picks, source, float(inst.times[0]), selection=selection)


def run_method(recording: Recording, method: str, options: Mapping[str, Any]) -> RowFindings:
    """Check the options, and let the method evaluate the recording."""
    if not len(recording.picks):
        configure(method, {name: x for name, x in options.items() if name != "bad_percent"})
        return RowFindings({}, {"ch_names": recording.names}, ())
    # Dead channels are full of 0/0 and NaN, and every comparison allows for that.
    with np.errstate(all="ignore"):
        if recording.n_epochs:
            return _evaluate_epochs(recording, method, options)
        return configure(method, options).evaluate(recording)


def _evaluate_epochs(
    recording: Recording, method: str, options: Mapping[str, Any]
) -> RowFindings:
    passed_on = dict(options)
    bad_percent = passed_on.pop("bad_percent", BAD_EPOCH_PERCENT)
    if bad_percent is not None:
        check_number("bad_percent", bad_percent, most=100)
    if "bad_percent" in option_names(method):
        # Here epochs are counted, not time.
        passed_on["bad_percent"] = None
    return evaluate_epochs(configure(method, passed_on), recording, bad_percent)


def named_findings(
    method: str,
    options: Mapping[str, Any],
    recording: Recording,
    by_row: RowFindings,
    picks: Ints,
) -> Findings:
    """Turn a method's findings by row into Findings by name, for the ``picks`` alone."""
    info, hidden_by = recording.info, _hiding_steps(recording, by_row)
    date, fingerprint = info["meas_date"], take_fingerprint(recording)
    if len(picks) < len(recording.picks):
        by_row = by_row.restrict(np.isin(recording.picks, picks))
    names = [info["ch_names"][pick] for pick in picks]
    return Findings(
        method=method,
        ch_names=tuple(info["ch_names"]),
        ch_types=tuple(recording.all_types),
        positions=head_positions(info),
        picks=picks,
        sfreq=recording.source.sfreq,
        n_times=recording.source.n_times,
        tmin=recording.tmin,
        first_samp=None if recording.raw is None else int(recording.raw.first_samp),
        selection=recording.selection,
        causes={names[row]: by_row.causes[row] for row in sorted(by_row.causes)},
        references=tuple(names[row] for row in by_row.references),
        noisy=tuple(names[row] for row in by_row.noisy),
        spans=replace(by_row.spans, rows=picks[by_row.spans.rows]),
        outages=by_row.outages,
        scores=by_row.scores,
        gauges=by_row.gauges,
        pad=by_row.pad,
        min_gap=by_row.min_gap,
        hidden_by=hidden_by,
        scan_cautions=by_row.cautions,
        origin=Origin(__version__, plain(options), date and date.isoformat(), fingerprint),
    )


def spare_cleared(findings: Findings, path: Path | None) -> Findings:
    """Leave good the channels that a reviewer has cleared in the recording's channels.tsv."""
    faulty = [*findings.causes, *findings.noisy]
    cleared = cleared_channels(path, findings.ch_names) if path and faulty else set()
    if not (names := [name for name in faulty if name in cleared]):
        return findings
    spans = findings.spans
    # To reject the flat time of such a channel would cost most of the recording.
    is_lost = 2 * spans.totals(len(findings.ch_names)) > findings.n_times
    is_lost &= np.isin(findings.ch_names, names)
    scan_cautions = (*findings.scan_cautions, Caution.of("cleared", names))
    return replace(
        findings.with_good(names),
        spans=spans[~is_lost[spans.rows]],
        scan_cautions=scan_cautions,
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
