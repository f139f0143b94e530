"""Three ways to tell whether two sets of samples are the same, each for one question.

- A *fingerprint* asks: is this the recording that was scanned? It survives a filter, a
  change of units and an export, and so notices no small edit.
- A *digest* asks: is this the very file that a study scanned? It is exact, and so holds only
  for a file as it is opened.
- A *snapshot* asks: which channels has MNE changed since our last call on this object? It
  holds plain values, follows cropping and renaming, and is never saved to a file.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._util.aliases import Instance, Ints
from .._util.mne_internals import stored_rates
from .channels import mixing_steps
from .epochs import open_epochs
from .recording import Recording
from .source import Source

if TYPE_CHECKING:
    from mne.io import BaseRaw

# Whether the signal rises or falls from one 40 ms to the next survives the usual filters,
# a change of units and an export. These numbers give up to 1024 such signs.
_WINDOW_SECONDS = 0.04
_N_CHANNELS, _N_PLACES, _N_SIGNS = 16, 4, 16
# Unrelated recordings agree in half the signs, and a filtered copy in most.
_LEAST_AGREEMENT = 0.7
# At each place: enough for any live channel to move.
_DIGEST_SAMPLES = 64
# So many places leave some after a crop.
_SNAPSHOT_PLACES = 32

# By epoch and sample, the value of each channel.
Snapshot = dict[tuple[int, int], dict[str, float]]


def take_fingerprint(recording: Recording) -> dict[str, str]:
    """Return a string of "+", "-" and "0" for some of the rows, by name."""
    source, names = recording.source, recording.names.tolist()
    # Slower rows of an unloaded file could only be resampled whole.
    if not len(rows := np.flatnonzero(recording.rates >= source.sfreq)):
        return {}
    rows = np.unique(rows[np.linspace(0, len(rows) - 1, _N_CHANNELS).astype(np.int64)])
    window = max(round(_WINDOW_SECONDS * source.sfreq), 1)
    window = max(min(window, source.n_times // (_N_SIGNS + 1)), 1)
    n_windows = min(_N_SIGNS + 1, source.n_times)
    width = window * n_windows
    starts = np.linspace(0, source.n_times - width, _N_PLACES + 2).astype(int)[1:-1]
    with np.errstate(all="ignore"):
        sums = [
            source.read(start, start + width, rows).reshape(len(rows), -1, window).sum(axis=2)
            for start in starts
        ]
        rises = np.hstack([np.diff(part) for part in sums])
    signs = np.select([rises > 0, rises < 0], ["+", "-"], "0")
    return {names[row]: "".join(row_signs) for row, row_signs in zip(rows, signs, strict=True)}


def take_digest(raw: BaseRaw) -> str:
    """Return a code for how the channels are set up, and one for some samples of them all.

    Unlike a fingerprint it notices any change, so it only holds for a file as it is opened.
    """
    picks = np.flatnonzero(stored_rates(raw) >= raw.info["sfreq"])
    source = Source.from_raw(raw).select(picks)
    width, code = min(_DIGEST_SAMPLES, source.n_times), 0
    for start in (
        np.linspace(0, source.n_times - width, _N_PLACES).astype(int) if len(picks) else ()
    ):
        # Rises and falls do not depend on how a version of MNE rounds the values.
        values = source.read(start, start + width)
        code = zlib.crc32(np.packbits(values[:, 1:] > values[:, :-1]).tobytes(), code)
    return f"{_header_code(raw)}{code:08x}"


def is_same_recording(raw: BaseRaw, fingerprint: Mapping[str, str], digest: str) -> bool | None:
    """Compare a Raw with the fingerprint and digest of one as long; None if unsure."""
    if digest and not raw.preload and digest.startswith(_header_code(raw)):
        return take_digest(raw) == digest
    if not len(picks := np.flatnonzero([name in fingerprint for name in raw.ch_names])):
        return None
    present = take_fingerprint(Recording.from_raw(raw, picks))
    pairs = [
        pair
        for name in present
        for pair in zip(present[name], fingerprint[name], strict=False)
        if "0" not in pair
    ]
    if len(pairs) < _N_SIGNS:
        return None
    if sum(one == other for one, other in pairs) >= _LEAST_AGREEMENT * len(pairs):
        return True
    # A new reference or a projector mixes the channels, which can change most signs.
    is_mixed = bool(mixing_steps(raw.info))
    has_changed = raw.preload or (
        digest and digest.startswith(_header_code(raw, projectors=False))
    )
    return None if is_mixed and has_changed else False


def _header_code(raw: BaseRaw, *, projectors: bool = True) -> str:
    """Return a code for the names, projectors, compensation and start of a Raw."""
    active = [
        projector["desc"]
        for projector in raw.info["projs"]
        if projector["active"] and projectors
    ]
    text = "|".join(map(str, [*raw.ch_names, *active, raw.compensation_grade, raw.first_samp]))
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


def take_snapshot(inst: Instance) -> Snapshot:
    """Keep a few samples of each channel, by which any later change of it shows."""
    source, parts, first = _in_parts(inst)
    rows, length = _quick_rows(inst), source.n_times // len(parts)
    names, snapshot = [inst.ch_names[row] for row in rows], {}
    for place in np.linspace(0, source.n_times - 1, _SNAPSHOT_PLACES).astype(int).tolist():
        values = source.fetch(rows, place, place + 1)[:, 0].tolist() if len(rows) else []
        part, sample = divmod(place, length)
        snapshot[parts[part], first + sample] = dict(zip(names, values, strict=True))
    return snapshot


def compare_snapshot(
    inst: Instance, snapshot: Snapshot, rename: Callable[[str], str]
) -> tuple[set[str], set[str]]:
    """Return the channels whose samples have changed since a snapshot, and the others.

    One that was zero and still is counts as neither. If no sample is left, all have changed.
    """
    if not snapshot:
        return set(), set()
    source, parts, first = _in_parts(inst)
    rows = {inst.ch_names[row]: row for row in _quick_rows(inst)}
    old_names = [name for name in next(iter(snapshot.values())) if rename(name) in rows]
    names, length = np.array([rename(x) for x in old_names], str), source.n_times // len(parts)
    picks, then, now = np.array([rows[name] for name in names]), [], []
    for (part, sample), values in snapshot.items() if len(picks) else ():
        if part in parts and 0 <= sample - first < length:
            place = parts.index(part) * length + sample - first
            then.append([values[name] for name in old_names])
            now.append(source.fetch(picks, place, place + 1)[:, 0])
    if not then:
        return set(inst.ch_names), set()
    # Loading an EDF file rounds differently from our own reading of it.
    is_same = np.isclose(then, now, rtol=1e-12, atol=0, equal_nan=True).all(axis=0)
    return {*names[~is_same].tolist()}, {*names[is_same & np.any(then, axis=0)].tolist()}


def _quick_rows(inst: Instance) -> Ints:
    """Leave out the slow channels of an unloaded file, which could only be resampled whole."""
    if isinstance(inst, mne.io.BaseRaw) and not inst.preload:
        return np.flatnonzero(stored_rates(inst) >= inst.info["sfreq"])
    return np.arange(len(inst.ch_names))


def _in_parts(inst: Instance) -> tuple[Source, tuple[int, ...], int]:
    """Return the samples, the lasting number of each epoch, and that of its first sample."""
    if isinstance(inst, mne.BaseEpochs):
        return *open_epochs(inst), round(inst.tmin * inst.info["sfreq"])
    return Source.from_raw(inst), (0,), int(inst.first_samp)
