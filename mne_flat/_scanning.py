"""Take a Raw, Epochs or Evoked through a method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ._channels import pick
from ._checks import check_instance, check_number
from ._epochs import BAD_EPOCH_PERCENT, judge_epochs
from ._findings import Findings
from ._internals import logger
from ._methods import METHODS, configure, option_names
from ._recording import Recording, Verdict
from ._source import Source, file_of
from ._summary import describe
from ._types import Instance, Ints, Picks


def run_scan(
    inst: Instance,
    method: str,
    picks: Picks,
    options: Mapping[str, Any],
    path: Path | None = None,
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
            recording, verdict, selection = _scan_epochs(inst, method, indices, dict(options))
        else:
            if isinstance(inst, mne.Evoked):
                source = Source.from_array(inst.data, indices, sfreq)
                recording = Recording(inst.info, indices, source, float(inst.times[0]))
            else:
                source, path = Source.from_raw(inst, indices), path or file_of(inst)
                recording = Recording(inst.info, indices, source, raw=inst, path=path)
            _check_length(recording.source.n_times)
            verdict = configure(method, options).judge(recording)
    if len(picked) < len(indices):
        verdict = verdict.restrict(np.isin(indices, picked))
        recording = replace(recording, picks=picked)
    findings = Findings.of(method, recording, verdict, selection)
    logger.info("\n".join(describe(findings)))
    return findings


def _scan_epochs(
    epochs: mne.BaseEpochs, method: str, picks: Ints, options: dict[str, Any]
) -> tuple[Recording, Verdict, tuple[int, ...]]:
    bad_percent = options.pop("bad_percent", BAD_EPOCH_PERCENT)
    if bad_percent is not None:
        check_number("bad_percent", bad_percent, most=100)
    if "bad_percent" in option_names(method):
        # Here epochs are counted, not time.
        options["bad_percent"] = None
    configured = configure(method, options)
    if not epochs.preload:
        # Loading drops rejected epochs, which a scan must not do to the user's object.
        epochs = epochs.copy().load_data()
    if not len(epochs):
        raise ValueError("There is no epoch to scan. The drop_log says where they went.")
    data = epochs.get_data(copy=False)
    _check_length(data.shape[-1])
    source = Source.from_epochs(data, picks, epochs.info["sfreq"])
    recording = Recording(epochs.info, picks, source, float(epochs.times[0]))
    verdict = judge_epochs(configured, recording, data, bad_percent)
    return recording, verdict, tuple(epochs.selection.tolist())


def _check_length(n_times: int) -> None:
    if n_times < 2:
        raise ValueError("A single sample cannot be flat or live. Scan a longer stretch.")
