"""The rule of :func:`mne.preprocessing.find_bad_channels_maxwell`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import mne
import numpy as np
from mne.io import BaseRaw
from numpy.typing import NDArray

from .._findings.cautions import Caution
from .._findings.findings import Gauge
from .._findings.rules import Rule, declare
from .._read.annotations import annotated
from .._read.channels import MEG
from .._read.recording import Recording
from .._read.source import Source
from .._util import intervals
from .._util.aliases import Bools, Floats, Ints
from .._util.checks import check_by_type, check_count, check_number, check_strings
from .._util.log import logger
from .method import Method, RowFindings, by_gauges

# What MNE fixes: 0.01 fT and 0.01 fT/cm, in windows of 30 ms and at least 20 samples.
FLAT_THRESHOLDS = {"mag": 0.01e-15, "grad": 0.01e-13}
WINDOW_MS = 30
WINDOW_SAMPLES = 20

_SKIP_LABEL = "mne_flat_skip"
_FLAT_GAUGE = Gauge("Flat chunks", "flat_count", "min_count")
_NOISY_GAUGE = Gauge("Noisy chunks", "noisy_count", "min_count")

_RULE = declare(
    Rule(
        "maxwell",
        of_channel="{name} was flat in {flat_count:.0f} of the chunks into which the method "
        "divides the recording (threshold: {min_count:.0f}).",
    )
)


@dataclass(frozen=True)
class _SssOptions:
    """Options that go to MNE as they are. None leaves MNE's default."""

    limit: Any = None
    origin: Any = None
    int_order: Any = None
    ext_order: Any = None
    calibration: Any = None
    cross_talk: Any = None
    coord_frame: Any = None
    regularize: Any = "in"
    ignore_ref: Any = None
    bad_condition: Any = None
    head_pos: Any = None
    mag_scale: Any = None
    extended_proj: Any = None
    mc_interp: Any = None

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        values = {
            item.name: (getattr(self, item.name), item.default) for item in fields(_SssOptions)
        }
        return {
            name: value
            for name, (value, default) in values.items()
            if value is not default and not (isinstance(value, str) and value == default)
        }


@dataclass(frozen=True)
class Maxwell(_SssOptions, Method):
    """The options of ``method="maxwell"``, which :func:`mne_flat.scan` describes."""

    citation: ClassVar[str] = (
        "This method applies the criteria of find_bad_channels_maxwell in MNE-Python (Gramfort "
        "et al., 2013), by which a channel is flat if its standard deviation in short windows "
        "is repeatedly below a fixed threshold."
    )
    takes_epochs: ClassVar[bool] = False
    more_types: ClassVar[tuple[str, ...]] = ("ref_meg",)

    duration: float = 5.0
    min_count: int = 5
    h_freq: float | None = 40.0
    skip_by_annotation: str | Sequence[str] = ("edge", "bad_acq_skip")
    flat_limit: float | Mapping[str, float] | None = None
    flat_window: float | None = None
    noisy: bool = False

    def __post_init__(self) -> None:
        check_number("duration", self.duration, positive=True)
        check_count("min_count", self.min_count)
        check_strings("skip_by_annotation", self.skip_by_annotation)
        check_by_type("flat_limit", self.flat_limit, MEG)
        for name in ("h_freq", "flat_window", "limit"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), positive=True)
        if (unused := [x for x in self.given() if x != "ignore_ref"]) and not self.noisy:
            raise ValueError(
                f"{', '.join(unused)} would only affect the detection of noisy channels. Add "
                "noisy=True, or use flat_limit to change the threshold for flat channels."
            )

    def evaluate(self, recording: Recording) -> RowFindings:
        """Find the channels that are flat in enough chunks, and the noisy if asked."""
        evaluated_types = MEG if self.ignore_ref else MEG + self.more_types
        raw, rows = recording.raw, np.flatnonzero(np.isin(recording.types, evaluated_types))
        if raw is None or not len(rows):
            raise ValueError(
                'Method "maxwell" needs MEG channels, and none is picked. Use "auto".'
            )
        names, types = recording.names[rows], np.array(recording.types)[rows]
        chunks, step = self._chunks(raw)
        source = self._low_passed(raw, recording.picks[rows])
        smallest = _smallest_std(source, chunks, self._window(source.sfreq))
        threshold_of = FLAT_THRESHOLDS | check_by_type("flat_limit", self.flat_limit, MEG)
        threshold_of["ref_meg"] = threshold_of["mag"]
        good = ~np.isin(names, raw.info["bads"])
        thresholds = np.where(good, [threshold_of[kind] for kind in types], np.nan)[
            :, np.newaxis
        ]
        smallest[~good] = np.nan

        nan = np.isnan(smallest) & good[:, np.newaxis]
        flat = smallest < thresholds
        blank = np.asarray((flat | nan)[good].all(axis=0))
        evaluated = ~blank if not blank.all() else blank
        if not evaluated.all():
            logger.info(f"Skipping {blank.sum()} chunk(s) in which every channel is flat")
        min_count = min(self.min_count, evaluated.sum())
        broken, count = (
            np.asarray(nan[:, evaluated].any(axis=1)),
            flat[:, evaluated].sum(axis=1),
        )
        is_bad = broken | (count >= min_count)
        sfreq = source.sfreq
        scores = {
            "ch_names": names,
            "ch_types": types,
            "bins": np.c_[np.zeros(len(chunks)), intervals.lengths(chunks) - 1] / sfreq
            + chunks[:, :1] / sfreq,
            "scores_flat": smallest,
            "limits_flat": thresholds,
            "flat_count": np.where(good, count, np.nan),
            "min_count": np.full(len(rows), min_count),
        }
        noisy = np.zeros(len(rows), bool)
        if self.noisy:
            found, noisy_scores = self._noisy_half(
                raw, names, names[broken], chunks, blank, step
            )
            noisy, scores = found & ~is_bad, scores | noisy_scores
        reasons = {
            int(i): "non-finite" if broken[i] else "flat" for i in np.flatnonzero(is_bad)
        }
        causes = by_gauges(_RULE, reasons, scores, [_FLAT_GAUGE])
        return RowFindings(
            causes={int(rows[index]): cause for index, cause in causes.items()},
            scores=scores,
            gauges=(_FLAT_GAUGE, _NOISY_GAUGE) if self.noisy else (_FLAT_GAUGE,),
            noisy=tuple(rows[noisy].tolist()),
            cautions=() if good.all() else (Caution.of("passed over", names[~good].tolist()),),
        )

    def _window(self, sfreq: float) -> int:
        if self.flat_window is None:
            return max(WINDOW_SAMPLES, int(WINDOW_MS * sfreq / 1000))
        return max(2, int(round(self.flat_window * sfreq, 6)))

    def _chunks(self, raw: BaseRaw) -> tuple[Ints, int]:
        """Cut the time outside the skipped annotations as MNE does."""
        parts = _between(raw, check_strings("skip_by_annotation", self.skip_by_annotation))
        longest = int(intervals.lengths(parts).max(initial=0))
        step = min(round(self.duration * raw.info["sfreq"]), longest)
        if step < (window := self._window(raw.info["sfreq"])):
            raise ValueError(
                f'Method "maxwell" needs chunks of at least {window} samples, but duration '
                f'and skip_by_annotation leave {step}. Change those, or use "auto".'
            )
        chunks = []
        for start, stop in parts[intervals.lengths(parts) >= step]:
            starts = np.arange(start, stop - step + 1, step)
            chunks.append(intervals.pairs(starts, np.r_[starts[1:], stop]))
        return np.concatenate(chunks), step

    def _filters(self, raw: BaseRaw) -> bool:
        return self.h_freq is not None and raw.info["lowpass"] > self.h_freq

    def _low_passed(self, raw: BaseRaw, picks: Ints) -> Source:
        source = Source.from_raw(raw).select(picks)
        if not self._filters(raw):
            return source
        # Raw.filter treats the data between these annotations as separate recordings.
        parts = _between(raw, ["edge", "bad_acq_skip"])
        kernel = mne.filter.create_filter(
            None, source.sfreq, None, self.h_freq, verbose="error"
        )
        return low_passed(source, kernel, parts)

    def _noisy_half(
        self,
        raw: BaseRaw,
        names: NDArray[np.str_],
        broken: NDArray[np.str_],
        chunks: Ints,
        blank: Bools,
        step: int,
    ) -> tuple[Bools, dict[str, Floats]]:
        """Run MNE's function on a copy that has none of the inputs it trips over."""
        scores = np.full((len(names), len(chunks)), np.nan)
        thresholds = np.full((len(names), 1), np.nan)
        noisy: list[str] = []
        if not blank.all():
            work = raw.copy().load_data()
            work.info["bads"] = [*work.info["bads"], *broken.tolist()]
            work.apply_function(
                lambda values: np.nan_to_num(values, posinf=0, neginf=0),
                picks=mne.pick_types(work.info, meg=True, ref_meg=True, exclude=()),
            )
            # Skipping whole chunks leaves the others where they were.
            onsets = (raw.first_samp + chunks[blank, 0]) / raw.info["sfreq"]
            durations = intervals.lengths(chunks[blank]) / raw.info["sfreq"]
            work.annotations.append(onsets, durations, [_SKIP_LABEL] * len(onsets))
            skips = check_strings("skip_by_annotation", self.skip_by_annotation)
            noisy, _, theirs = mne.preprocessing.find_bad_channels_maxwell(
                work,
                duration=step / raw.info["sfreq"],
                min_count=self.min_count,
                h_freq=self.h_freq,
                skip_by_annotation=[*skips, _SKIP_LABEL],
                return_scores=True,
                **self.given(),
            )
            order = [list(theirs["ch_names"]).index(name) for name in names]
            scores[:, ~blank] = theirs["scores_noisy"][order]
            thresholds = theirs["limits_noisy"][order]
        return np.isin(names, noisy), {
            "scores_noisy": scores,
            "limits_noisy": thresholds,
            "noisy_count": (scores >= thresholds).sum(axis=1),
        }


def _between(raw: BaseRaw, prefixes: list[str]) -> Ints:
    """Return the parts outside annotations; one without duration divides a part."""
    skipped = annotated(raw, prefixes)
    parts = intervals.complement(intervals.merge(skipped), raw.n_times)
    cuts = skipped[intervals.lengths(skipped) == 0, 0]
    starts, stops = (np.sort(np.r_[edges, cuts]) for edges in parts.T)
    return intervals.pairs(starts, stops)[stops > starts]


def _smallest_std(source: Source, chunks: Ints, window: int) -> Floats:
    """Return the SD of each row's quietest window in each chunk."""
    smallest = np.full((source.n_rows, len(chunks)), np.inf)
    for index, (start, stop) in enumerate(chunks):
        stop -= (stop - start) % window
        for _, block in source.blocks(start, stop, multiple=window):
            windows = block.reshape(len(block), -1, window)
            centered = windows - windows.mean(axis=-1, keepdims=True)
            squares = np.einsum("ijk,ijk->ij", centered, centered).min(axis=1)
            smallest[:, index] = np.minimum(smallest[:, index], np.sqrt(squares / window))
    return smallest


def low_passed(source: Source, kernel: Floats, parts: Ints) -> Source:
    """Apply a symmetric FIR kernel to each part; samples between parts stay raw."""
    from scipy import fft

    half = len(kernel) // 2

    def fetch(rows: Ints, start: int, stop: int) -> Floats:
        first = max(start - half, 0)
        data = source.read(first, min(stop + half, source.n_times), rows)
        result = data[:, start - first : stop - first].copy()
        pieces, parents = intervals.intersect(parts, np.array([[start, stop]]))
        for (begin, end), (low, high) in zip(pieces, parts[parents], strict=True):
            before, after = min(half, begin - low), min(half, high - end)
            piece = data[:, begin - before - first : end + after - first]
            padded = _reflect(piece, half - before, half - after)
            size = fft.next_fast_len(padded.shape[1], real=True)
            spectrum = fft.rfft(padded, size)
            spectrum *= fft.rfft(kernel, size)
            smooth = fft.irfft(spectrum, size, overwrite_x=True)
            result[:, begin - start : end - start] = smooth[:, 2 * half : padded.shape[1]]
        return result

    return replace(source, fetch=fetch, is_view=False)


def _reflect(data: Floats, before: int, after: int) -> Floats:
    """Pad as MNE's ``"reflect_limited"``: one point reflection, then zeros."""
    if not before and not after:
        return data
    widths = np.array([before, after])
    mirrored = np.minimum(widths, data.shape[1] - 1)
    data = np.pad(data, [(0, 0), tuple(mirrored)], "reflect", reflect_type="odd")
    return np.pad(data, [(0, 0), tuple(widths - mirrored)])
