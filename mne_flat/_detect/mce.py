"""The automatic bad-channel rule of Elekta Neuromag's MCE program."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._findings.findings import Gauge
from .._findings.rules import Rule, declare
from .._read.recording import Recording
from .._read.source import Source
from .._util.aliases import Bools, Floats, Ints
from .._util.checks import check_number
from .method import Method, RowFindings, by_gauges

# Both from the published rule.
FLAT_RATIO = 0.1
NOISY_RATIO = 3.0
# MNE drops projection vectors that are this close to depending on the others.
_RANK_TOLERANCE = 1e-2

_FLAT_GAUGE = Gauge("SD / median of the others", "ratio_flat", "limit_flat", log=True)
_NOISY_GAUGE = Gauge("Projected SD / median", "ratio_noisy", "limit_noisy", log=True)

_RULE = declare(
    Rule(
        "mce",
        of_channel="{name} has {ratio_flat:fraction} of the median SD of the other channels "
        "(MCE threshold: {limit_flat:fraction}).",
        of_segment="{name} had {ratio_flat:fraction} of the median SD of the other channels "
        "(MCE threshold: {limit:fraction}).",
        measure="ratio_flat",
    )
)


@dataclass(frozen=True)
class Mce(Method):
    """The options of ``method="mce"``, which :func:`mne_flat.scan` describes."""

    citation: ClassVar[str] = (
        "This method applies the criteria of the MCE program (Elekta Neuromag, 2004), by which "
        "a channel is flat if its standard deviation is far below that of the other channels."
    )

    baseline: tuple[float | None, float | None] | None = None
    flat_ratio: float = FLAT_RATIO
    noisy: bool = False
    noisy_ratio: float = NOISY_RATIO

    def __post_init__(self) -> None:
        check_number("flat_ratio", self.flat_ratio, most=1)
        check_number("noisy_ratio", self.noisy_ratio, positive=True)

    def evaluate(self, recording: Recording) -> RowFindings:
        """Compare each channel's baseline with those of the other good channels."""
        mean, moments = _moments(recording.source, *self._samples(recording), self.noisy)
        std = np.sqrt(np.maximum(np.diag(moments) if self.noisy else moments, 0))
        broken = ~np.isfinite(std)
        marked = np.isin(recording.names, recording.info["bads"]) | broken
        flat, noisy = np.zeros((2, len(std)), bool)
        ratio_noisy = np.full(len(std), np.nan)
        # Every new bad channel changes the medians and the projector, so go round until
        # none is added. A second find then has nothing to add either.
        while True:
            good = ~(marked | flat | noisy)
            ratio_flat = _over_median_of_others(std, good, recording.coil_groups)
            # A constant is flat even if the median is zero too.
            ratio_flat[std == 0] = 0
            if (new := (ratio_flat < self.flat_ratio) & ~flat).any():
                flat |= new
                continue
            if not self.noisy or not good.any():
                break
            projected = _projected_std(recording, moments, good)
            ratios = _over_median_of_others(projected, good, recording.coil_groups)
            ratio_noisy[good] = ratios[good]
            # The worst alone: the projector spreads its noise over its neighbors.
            worst = np.nan_to_num(ratios).argmax()
            if not ratios[worst] > self.noisy_ratio:
                break
            noisy[worst] = True

        words = np.select([broken, std > 0, mean == 0], ["non-finite", "weak", "zero"], "stuck")
        scores = {
            "ch_names": recording.names,
            "std": std,
            "ratio_flat": ratio_flat,
            "limit_flat": np.full(len(std), self.flat_ratio),
        }
        if self.noisy:
            scores["ratio_noisy"] = ratio_noisy
            scores["limit_noisy"] = np.full(len(std), self.noisy_ratio)
        reasons = {int(row): str(words[row]) for row in np.flatnonzero(flat | broken)}
        return RowFindings(
            causes=by_gauges(_RULE, reasons, scores, [_FLAT_GAUGE]),
            scores=scores,
            gauges=(_FLAT_GAUGE, _NOISY_GAUGE) if self.noisy else (_FLAT_GAUGE,),
            noisy=tuple(np.flatnonzero(noisy).tolist()),
        )

    def _samples(self, recording: Recording) -> tuple[int, int]:
        """Turn the baseline, both ends included as in MNE, into ``[start, stop)``."""
        source, tmin = recording.source, recording.tmin
        try:
            begin, end = (None, None) if self.baseline is None else self.baseline
            first = 0 if begin is None else round((begin - tmin) * source.sfreq)
            stop = source.n_times if end is None else round((end - tmin) * source.sfreq) + 1
        except (OverflowError, TypeError, ValueError):
            raise ValueError(
                f"baseline must be (tmin, tmax) in seconds or None, got {self.baseline!r}."
            ) from None
        # People give the duration as tmax, though the last sample comes one step before.
        if not 0 <= first < min(stop, source.n_times) - 1 or stop > source.n_times + 1:
            tmax = tmin + (source.n_times - 1) / source.sfreq
            raise ValueError(
                f"baseline={self.baseline!r} must hold two samples or more and lie within "
                f"the data, from {tmin:g} to {tmax:g} s."
            )
        return first, min(stop, source.n_times)


def _moments(source: Source, start: int, stop: int, full: bool) -> tuple[Floats, Floats]:
    """Return the means, and the covariance matrix or only its diagonal."""
    origin = source.read(start, start + 1)
    sums = np.zeros(source.n_rows)
    products = np.zeros((source.n_rows,) * (2 if full else 1))
    for _, block in source.blocks(start, stop):
        # Without its offset, a small variance keeps its digits.
        shifted = block - origin
        sums += shifted.sum(axis=1)
        products += shifted @ shifted.T if full else np.einsum("ij,ij->i", shifted, shifted)
    mean = sums / (stop - start)
    squared_mean = np.outer(mean, mean) if full else mean**2
    return origin[:, 0] + mean, products / (stop - start) - squared_mean


def _over_median_of_others(values: Floats, good: Bools, groups: list[Ints]) -> Floats:
    medians = np.full(len(values), np.nan)
    for rows in groups:
        ordered = np.sort(values[rows[good[rows]]])
        count = len(ordered) - good[rows]
        # Leaving a channel out moves those ranked above it down by one.
        rank = np.where(good[rows], np.searchsorted(ordered, values[rows]), len(ordered))
        middle = np.array([(count - 1) // 2, count // 2])
        index = (middle + (middle >= rank))[:, count > 0]
        medians[rows[count > 0]] = ordered[index].mean(axis=0)
    return np.asarray(values / medians)


def _projected_std(recording: Recording, covariance: Floats, good: Bools) -> Floats:
    """Return the SD that the good rows would have after the file's projectors."""
    names, vectors = recording.names[good].tolist(), []
    for projector in recording.info["projs"]:
        for weights in projector["data"]["data"]:
            by_name = dict(zip(projector["data"]["col_names"], weights, strict=True))
            vector = np.array([by_name.get(name, 0) for name in names], float)
            if vector.any():
                vectors.append(vector / np.linalg.norm(vector))
    kept = covariance[np.ix_(good, good)]
    variance = np.diag(kept).copy()
    if vectors:
        basis, strengths, _ = np.linalg.svd(np.transpose(vectors), full_matrices=False)
        basis = basis[:, strengths > _RANK_TOLERANCE * strengths[0]]
        # Rounding must not leak volts into teslas: keep unrelated channels apart.
        related = np.abs(vectors).T @ np.abs(vectors) > 0
        projector = np.eye(len(names)) - np.where(related, basis @ basis.T, 0)
        variance = np.einsum("ij,ij->i", projector @ kept, projector)
    std = np.full(len(good), np.nan)
    std[good] = np.sqrt(np.maximum(variance, 0))
    return std
