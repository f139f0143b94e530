"""The plain data behind a FlatResult, which marking, plots and tables work from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._read.channels import head_positions, with_partners
from .._read.fingerprint import is_same_recording
from .._util import intervals
from .._util.aliases import Bools, Floats, Ints
from .._util.pickling import pickled_by_public_name
from .cautions import Caution
from .reasons import REASONS
from .repairs import SMALL_CAP, Repair, spans_of_repairs
from .rules import Cause, Rule, Variant, declare
from .spans import BLANKED, NO_SPANS, NON_FINITE, Spans

if TYPE_CHECKING:
    from mne.io import BaseRaw

# What users see, and what results and logs store, in place of the method of reviewed findings.
FROM_TABLE = "table"


@pickled_by_public_name
class Span(NamedTuple):
    """A flat segment: an entry of :attr:`FlatResult.spans`.

    Attributes
    ----------
    channel : str | None
        The name of the channel, or None for an outage.
    start, stop : int
        The first sample, and the one after the last.
    reason : str
        As in :attr:`FlatResult.reasons`.
    """

    channel: str | None
    start: int
    stop: int
    reason: str


@pickled_by_public_name
class EpochSpan(NamedTuple):
    """A flat segment in Epochs: an entry of :attr:`FlatResult.spans`.

    Attributes
    ----------
    channel, start, stop, reason
        As in :class:`Span`, with the samples counted from the start of the epoch.
    epoch : int
        The index of the epoch.
    """

    channel: str | None
    start: int
    stop: int
    reason: str
    epoch: int


class Segment(NamedTuple):
    """One piece of flat time to annotate: on a channel, or with none an outage.

    Unlike a row of Spans it names its channel, and so stays valid when channels are dropped or
    reordered. It has no rule or reason, and adjacent faults of a channel are one Segment.
    """

    channel: str | None
    start: int
    stop: int
    is_nan: bool = False
    # Whether a later filter or reference may have carried the fault into other channels. Its
    # annotation must then stay, even if this channel is reconstructed.
    may_have_spread: bool = False


def times_of(segments: Iterable[Segment]) -> Ints:
    """Return the samples of each segment."""
    return np.array([(x.start, x.stop) for x in segments], np.int64).reshape(-1, 2)


def spans_of(segments: Iterable[Segment], ch_names: Sequence[str]) -> Spans:
    """Return the segments that lie on one of these channels, as a table."""
    rows = {name: row for row, name in enumerate(ch_names)}
    present = [segment for segment in segments if segment.channel in rows]
    return Spans.of([rows[str(segment.channel)] for segment in present], times_of(present))


TABLE = declare(
    Rule(
        FROM_TABLE,
        of_channel="{name} is listed as bad in the table.",
        of_segment="the table lists {length} of {name} as bad.",
    )
)
BLANK = declare(
    Rule(
        "blank",
        measure="channels",
        of_segment="the channels were blanked for {length}, at a fixed latency from the "
        "events. Blanking is deliberate, so this time is not rejected.",
    )
)
OUTAGE = declare(
    Rule(
        "outage",
        measure="channels",
        of_segment="{channels:.0f} channels were {state} together for {length}. This is an "
        "outage (threshold: {limit:.0f} channels), so the channels stay good.",
        segment_variants=(
            Variant(
                lambda facts: not facts.numbers,
                "nearly all channels were flat together for {length}. This is an outage.",
            ),
            Variant(
                lambda facts: facts.numbers["channels"] < facts.numbers["limit"],
                "{channels:channels_were} {state} for {length}, while the others were flat "
                "or clipped in other ways. This is an outage, so the channels stay good.",
            ),
            # One channel with NaN gives an outage that reason.
            Variant(
                lambda facts: facts.reason == "non-finite",
                "{channels:.0f} channels were NaN or flat together for {length}. This is an "
                "outage (threshold: {limit:.0f} channels), so the channels stay good.",
            ),
        ),
    )
)


class Outage(NamedTuple):
    """Time in which the live channels of some types are flat together, or blanked.

    Unlike a span it belongs to no channel, and counts against none.
    """

    start: int
    stop: int
    reason: int  # an index of REASONS
    ch_types: tuple[str, ...]
    n_flat: int = 0  # channels, if known
    n_needed: int = 0


def same_rate(one: float, other: float) -> bool:
    """Compare two sampling rates, of which a FIF file may have rounded one."""
    return math.isclose(one, other, rel_tol=float(np.finfo(np.float32).eps))


def outage_times(outages: Sequence[Outage]) -> Ints:
    """Return the samples that the outages cover."""
    return intervals.pairs([o.start for o in outages], [o.stop for o in outages])


class Gauge(NamedTuple):
    """How to plot one score of a method against its threshold. Both are keys of the scores.

    On Epochs the fraction of flat epochs is plotted instead, beside the gauges with a ``log``
    axis.
    """

    label: str
    score: str
    limit: str
    log: bool = False


class Origin(NamedTuple):
    """What made the findings, and from which recording."""

    version: str
    options: dict[str, Any]
    meas_date: str | None
    fingerprint: dict[str, str]
    digest: str = ""  # of the file, if a study scanned it


class FileFacts(NamedTuple):
    """What a study knows of a recording's file and sidecars, besides the scan."""

    their_bads: tuple[str, ...] = ()  # marked by someone else
    shared_bads: tuple[str, ...] = ()  # marked by us, but not found flat by this scan
    left_good: tuple[str, ...] = ()  # found flat, but good in the dataset that was written
    rejected_samples: int = 0  # under the BAD annotations of others
    has_steps: bool = False  # or NaN, which a filter would spread
    shared_within: str = ""  # "task" or "session", if it has marks from other recordings


NO_FILE_FACTS = FileFacts()


@dataclass(frozen=True)
class Findings:
    """What a scan found, by channel name. Epochs count as laid end to end."""

    method: str  # of the scan. It is empty if a table does not name it.
    ch_names: tuple[str, ...]
    ch_types: tuple[str, ...]
    positions: Floats
    picks: Ints
    sfreq: float
    n_times: int
    tmin: float
    first_samp: int | None  # of a Raw
    selection: tuple[int, ...] | None  # of Epochs
    causes: dict[str, Cause]
    references: tuple[str, ...]
    noisy: tuple[str, ...]
    spans: Spans  # rows index ch_names
    outages: tuple[Outage, ...]
    scores: dict[str, NDArray[Any]]
    gauges: tuple[Gauge, ...]
    pad: int
    min_gap: int
    hidden_by: tuple[str, ...]  # earlier steps that can hide a dead channel
    scan_cautions: tuple[Caution, ...]  # the cautions that the method gave
    origin: Origin
    repairs: tuple[Repair, ...] = ()
    file: FileFacts = NO_FILE_FACTS
    accepted: tuple[str, ...] = ()  # the bad channels that a reviewer has checked
    is_reviewed: bool = False  # whether they come from a table, which a person may have changed

    @classmethod
    def from_table(cls, raw: BaseRaw, picks: Ints, **found: Any) -> Findings:
        """Make the findings that a table gives a Raw. ``found`` are fields of this class."""
        nothing_found = cls(
            method="",
            is_reviewed=True,
            ch_names=tuple(raw.ch_names),
            ch_types=tuple(raw.get_channel_types()),
            positions=head_positions(raw.info),
            picks=picks,
            sfreq=raw.info["sfreq"],
            n_times=int(raw.n_times),
            tmin=0.0,
            first_samp=int(raw.first_samp),
            selection=None,
            causes={},
            references=(),
            noisy=(),
            spans=NO_SPANS,
            outages=(),
            scores={"ch_names": np.array(raw.ch_names)[picks]},
            gauges=(),
            pad=0,
            min_gap=0,
            hidden_by=(),
            scan_cautions=(),
            origin=Origin("", {}, None, {}),
        )
        return replace(nothing_found, **found)

    @property
    def source(self) -> str:
        """The method, or FROM_TABLE."""
        return FROM_TABLE if self.is_reviewed else self.method

    @cached_property
    def reasons(self) -> dict[str, str]:
        """The reason of each bad channel."""
        return {name: cause.reason for name, cause in self.causes.items()}

    @property
    def cautions(self) -> list[Caution]:
        """What the scan could not evaluate, or doubts and does not mark."""
        cautions = self.hiding_caution()
        if not self.gauges and not self.is_reviewed and len(self.picks):
            cautions.append(Caution.of("unjudged"))
        return [*cautions, *self.scan_cautions, *self.small_cap_caution(self.reconstructed)]

    def small_cap_caution(self, reconstructed: Spans) -> list[Caution]:
        """Return the caution that some reconstructions rest on few electrodes, or nothing."""
        n_channels = self.ch_types.count("eeg")
        rows = [row for row in np.unique(reconstructed.rows) if self.ch_types[row] == "eeg"]
        if not rows or n_channels >= SMALL_CAP:
            return []
        return [Caution.of("small cap", [self.ch_names[x] for x in rows], cap=str(n_channels))]

    def hiding_caution(self) -> list[Caution]:
        """Return the caution that an earlier step may hide dead channels, or nothing."""
        steps = " and ".join(self.hidden_by)
        return [Caution.of("mixed", steps=steps)] if steps else []

    @property
    def passed_over(self) -> list[str]:
        """The picked channels that the method did not evaluate, since they were bad already."""
        return [
            name for x in self.scan_cautions if x.kind == "passed over" for name in x.channels
        ]

    @property
    def margins(self) -> dict[str, float]:
        """The options that widen the annotations, in seconds."""
        samples, given = {"pad": self.pad, "min_gap": self.min_gap}, self.origin.options
        return {
            key: given.get(key, round(n / self.sfreq, 3)) for key, n in samples.items() if n
        }

    @cached_property
    def scanned(self) -> frozenset[str]:
        """The names of the channels that were scanned."""
        return frozenset(self.ch_names[pick] for pick in self.picks)

    @cached_property
    def marked(self) -> list[str]:
        """The channels that find marks, in channel order."""
        return with_partners([*self.reasons, *self.noisy], self.ch_names, self.ch_types)

    @property
    def partners(self) -> list[str]:
        """The healthy fNIRS channels that are marked along with a bad one."""
        faulty = {*self.reasons, *self.noisy}
        return [name for name in self.marked if name not in faulty]

    @property
    def non_finite(self) -> list[str]:
        """The channels that are bad for NaN or Inf."""
        return [name for name, reason in self.reasons.items() if reason == "non-finite"]

    @property
    def losses(self) -> list[Outage]:
        """The outages that are faults, and not blanks."""
        return [outage for outage in self.outages if outage.reason != BLANKED]

    @property
    def blanks(self) -> list[Outage]:
        """The outages that were made on purpose, around a stimulus."""
        return [outage for outage in self.outages if outage.reason == BLANKED]

    @property
    def epoch_length(self) -> int:
        """The samples in an epoch, or in all of a Raw or an Evoked."""
        return self.n_times // (len(self.selection) if self.selection else 1)

    def has_timing_of(self, raw: BaseRaw) -> bool:
        """Tell whether the numbers of the samples mean the same in a Raw."""
        same_samples = (self.first_samp, self.n_times) == (raw.first_samp, raw.n_times)
        return bool(same_samples and same_rate(self.sfreq, raw.info["sfreq"]))

    def is_of_other(self, raw: BaseRaw) -> bool:
        """Tell whether the samples, or else the date, show that this is another Raw."""
        origin, date = self.origin, raw.info["meas_date"]
        if self.first_samp is not None and raw.n_times == self.n_times:
            is_same = is_same_recording(raw, origin.fingerprint, origin.digest)
            if is_same is not None:
                # The date is no match for them: BIDS can give another than the header does.
                return not is_same
        return bool(date and origin.meas_date and date.isoformat() != origin.meas_date)

    def on_good_channels(self, bads: list[str] | None = None) -> Spans:
        """Return the segments of channels that are neither found bad nor in ``bads``."""
        is_bad = np.isin(self.ch_names, self.marked + (bads or []))
        return self.spans[~is_bad[self.spans.rows]]

    def brief_spans(self, name: str) -> Spans:
        """Return the segments of one channel, but none that fills the whole recording."""
        spans = self.spans[self.spans.rows == self.ch_names.index(name)]
        return spans[spans.lengths < self.n_times]

    def segments(self, bads: list[str] | None = None) -> list[Segment]:
        """List what is to be annotated: the outages, and the flat time of the good channels."""
        found = [Segment(None, o.start, o.stop, o.reason == NON_FINITE) for o in self.losses]
        spans = self.on_good_channels(bads)
        # NaN gets an annotation of its own, also beside another fault.
        for is_nan in False, True:
            for row, times, *_ in (
                spans[(spans.reasons == NON_FINITE) == is_nan].merged().entries()
            ):
                found.append(Segment(self.ch_names[row], times[0], times[1], is_nan))
        return found

    @cached_property
    def reconstructed(self) -> Spans:
        """The segments that a repair has reconstructed."""
        return spans_of_repairs([x for x in self.repairs if x.reconstructed], self.ch_names)

    @property
    def final_bads(self) -> list[str]:
        """The channels that we have marked, or would mark, in the dataset of a study."""
        names = {*self.marked, *self.file.shared_bads}.difference(self.file.left_good)
        return [name for name in self.ch_names if name in names]

    def final_segments(self) -> list[Segment]:
        """List the segments that stay rejected, after any repair."""
        left = replace(self, spans=self.spans.without(self.reconstructed))
        return left.segments([*self.file.shared_bads, *self.file.their_bads])

    def outage_spans(self, outages: Sequence[Outage], rows: Ints) -> tuple[Spans, Ints]:
        """Return the outages as spans on the rows that they struck, and each span's outage."""
        by_types = {outage.ch_types: outage for outage in outages}
        struck = {key: np.intersect1d(self.outage_rows(x), rows) for key, x in by_types.items()}
        counts = [len(struck[outage.ch_types]) for outage in outages]
        parents = np.repeat(np.arange(len(outages)), counts)
        all_rows = np.concatenate([rows[:0], *(struck[outage.ch_types] for outage in outages)])
        return Spans.of(all_rows, outage_times(outages)[parents]), parents

    def with_good(self, names: Sequence[str]) -> Findings:
        """Return the findings with these channels good again. Their segments stay."""
        causes = {name: cause for name, cause in self.causes.items() if name not in names}
        return replace(
            self, causes=causes, noisy=tuple(x for x in self.noisy if x not in names)
        )

    @cached_property
    def flat_times(self) -> Ints:
        """The samples of each segment and outage, sorted by their start."""
        spans, is_nan = self.spans, self.spans.reasons == NON_FINITE
        tables = spans.merged(), spans[is_nan].merged(), spans[~is_nan].merged()
        return np.unique(np.r_[Spans.join(*tables).times, outage_times(self.losses)], axis=0)

    def list_spans(self) -> list[Span] | list[EpochSpan]:
        """List segments and outages in order of time."""
        table = self.spans
        rows = [
            *zip(
                table.times.tolist(), table.rows.tolist(), table.reasons.tolist(), strict=True
            ),
            *(([outage.start, outage.stop], -1, outage.reason) for outage in self.outages),
        ]
        names = (*self.ch_names, None)
        spans = [
            Span(names[row], a, b, REASONS[code].name) for (a, b), row, code in sorted(rows)
        ]
        if self.selection is None:
            return spans
        length = self.epoch_length
        return [
            EpochSpan(name, start % length, (stop - 1) % length + 1, reason, start // length)
            for name, start, stop, reason in spans
        ]

    def is_whole_channel(self) -> Bools:
        """Flag the spans that cover all the time of a channel that is dead throughout."""
        unruled = np.array([not rule.name for rule in self.spans.rules], bool)
        is_bad = np.isin(self.ch_names, list(self.causes))[self.spans.rows]
        whole: Bools = unruled & is_bad & (self.spans.lengths == self.epoch_length)
        return whole

    def outage_rows(self, outage: Outage) -> Ints:
        """Return the scanned channels that an outage struck."""
        return self.picks[np.isin(np.array(self.ch_types)[self.picks], outage.ch_types)]

    def untimed(self) -> list[str]:
        """List the bad channels for which the method gives no segment."""
        timed = set(self.spans.rows.tolist())
        return [name for name in self.reasons if self.ch_names.index(name) not in timed]

    def mask(self) -> Bools:
        """Flag the flat samples."""
        mask = np.zeros((len(self.ch_names), self.n_times), bool)
        for row, (start, stop) in zip(self.spans.rows, self.spans.times, strict=True):
            mask[row, start:stop] = True
        for outage in self.outages:
            mask[self.outage_rows(outage), outage.start : outage.stop] = True
        mask[np.isin(self.ch_names, self.untimed())] = True
        if self.selection is None:
            return mask
        return mask.reshape(len(mask), len(self.selection), -1).swapaxes(0, 1)
