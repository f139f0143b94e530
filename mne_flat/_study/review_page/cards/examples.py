"""Choose the plots of a card."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mne.io import BaseRaw

from ...._findings.cautions import Caution
from ...._findings.findings import Findings, Segment
from ...._findings.reasons import reason_named
from ...._text.evidence import list_evidence
from ...._text.quantities import duration
from ...._util import intervals
from ...._viz.exhibits import Excerpt, Exhibitor, Times
from ...._viz.quick_spectrum import Standout
from ..rendering import pack_trace

MOST_EXAMPLES = 3


@dataclass
class Example:
    """One plot."""

    first: int
    last: int
    traces: list[dict[str, Any]]
    annotated: list[list[int]]  # the time in it that was rejected before the scan
    caption: str = ""
    shaded: list[Times] | None = None  # if not the times of its card

    def content(self) -> dict[str, Any]:
        """Return the plot as the type Example of assets/types.js."""
        shaded = None if self.shaded is None else list(map(as_interval, self.shaded))
        return vars(self) | {
            "annotated": list(map(as_interval, self.annotated)),
            "shaded": shaded,
        }


def as_interval(times: Sequence[int]) -> dict[str, int]:
    """Name the first sample and the stop, as the scripts expect."""
    return {"start": times[0], "stop": times[1]}


class Illustrator:
    """Makes up to ``n_examples`` plots for each card of a recording; without a Raw, none."""

    def __init__(self, scan: Findings, raw: BaseRaw | None, n_examples: int) -> None:
        self._scan, self._n_examples = scan, n_examples
        self._exhibitor = Exhibitor(scan, raw) if raw is not None and n_examples else None
        # By channel, start and stop.
        self.evidence = {item[:3]: item for item in list_evidence(scan)}

    def of_channels(self, names: Sequence[str]) -> list[Example]:
        """Show some ordinary time of each channel."""
        if not self._exhibitor:
            return []
        return self._packed([self._exhibitor.look(x, None) for x in names[: self._n_examples]])

    def of_the_quietest(self) -> list[Example]:
        """Show the channel that comes nearest to a fault."""
        return self._packed([self._exhibitor.quietest()]) if self._exhibitor else []

    def of_standouts(self, standouts: Sequence[Standout]) -> list[Example]:
        """Show the first channels, each on one scale with a typical channel."""
        if not (exhibitor := self._exhibitor):
            return []
        # The spectrum takes one of the places.
        shown = standouts[: max(self._n_examples - 1, 1)]
        return self._packed(
            [
                exhibitor.overview(x.name)
                if x.is_relative
                else exhibitor.comparison(x.name, x.freqs[0])
                for x in shown
            ]
        )

    def of_segments(self, segments: Iterable[Segment]) -> list[Example]:
        """Show the longest segments, and none that an earlier plot holds already."""
        examples: list[Example] = []
        for name, start, stop, *_ in sorted(segments, key=lambda x: x.start - x.stop):
            if not self._exhibitor or len(examples) == self._n_examples:
                break
            if not any(shown.first < stop and start < shown.last for shown in examples):
                for example in self._packed([self._exhibitor.look(name, (start, stop))]):
                    example.caption = self._caption(name, start, stop, example)
                    examples.append(example)
        return examples

    def of_caution(self, caution: Caution) -> list[Example]:
        """Show the channels that a caution names, each at a time that it names for them."""
        if not (caution.channels and (exhibitor := self._exhibitor)):
            return []
        if caution.kind == "twins":
            return self._packed([exhibitor.duplicates(*caution.channels[:2])])
        if caution.times:
            name, start, stop = max(caution.times, key=lambda time: time[2] - time[1])
            inside = exhibitor.overview(name, (start, stop))
            examples = self._packed([inside], "Inside the longest of these segments.")
            edge = exhibitor.look(name, (start, stop))
            examples += self._packed([edge], "At the edge of that segment.")
            for example in examples:
                example.shaded = [time[1:] for time in caution.times if time[0] == name]
            return examples[: self._n_examples]
        examples = []
        for name in caution.channels[: self._n_examples]:
            spans = self._scan.brief_spans(name)
            segments = [Segment(name, *times) for times in spans.times.tolist()]
            longest = self.of_segments(segments)[:1]
            for example in longest:
                example.shaded = intervals.merge(spans.times).tolist()
            examples += longest or self._packed([exhibitor.overview(name)])
        return examples

    def _caption(self, name: str | None, start: int, stop: int, example: Example) -> str:
        sfreq, evidence = self._scan.sfreq, self.evidence.get((name, start, stop))
        caption = f"{duration((stop - start) / sfreq)} from {round(start / sfreq, 3):g} s"
        if evidence:
            caption += f", {reason_named(evidence.reason).state}"
        is_whole = example.first <= start and stop <= example.last
        return f"{caption}." if is_whole else f"{caption}. One end is shown."

    def _packed(self, looks: list[Excerpt | None], caption: str = "") -> list[Example]:
        examples = []
        for first, last, *traces in filter(None, looks):
            packed = [pack_trace(trace) for trace in traces if trace]
            annotated = self._exhibitor.annotated if self._exhibitor else intervals.pairs()
            within = intervals.window(annotated, first, last - first) + first
            examples.append(Example(first, last, packed, within.tolist(), caption))
        return examples
