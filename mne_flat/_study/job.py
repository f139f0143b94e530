"""What is done with one file of a study: a scan, or a look at its rows of a table."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mne.io import BaseRaw

from .._detect.levels import with_levels
from .._detect.registry import configure
from .._detect.scanning import run_scan
from .._edit.runs import arguments_for, named_picks, named_references, names_that_all_lack
from .._findings.cautions import Caution
from .._findings.findings import Findings, outage_times
from .._findings.stored import plain
from .._read.channels import NO_PICKS, is_data
from .._read.fingerprint import take_digest
from .._read.sidecars import unmatched_rows
from .._util.aliases import Picks
from .._util.files import shown
from .._util.log import listing, silence
from .bids.events import Rows
from .file_facts import with_file_facts
from .files.formats import parts_of
from .files.opening import NotARecordingError, open_recording, reopened
from .results_folder import Stamps, stamp
from .table.decision import Decision, read_decision
from .table.spreadsheet import TableRow


class FileOutcome(NamedTuple):
    """Neither findings nor an error means that the file has nothing to scan."""

    findings: Findings | None = None
    error: str | None = None
    skipped: str | None = None  # why, if the file is a recording all the same
    stamps: Stamps | None = None  # of the files that were scanned just now
    # If the table has one. In a dispute there are no findings.
    decision: Decision | None = None
    rows: Rows | None = None  # for events.tsv, if a repair has decided them


@dataclass(frozen=True)
class ScanJob:
    """What a worker does with each file."""

    method: str
    picks: Picks
    options: Mapping[str, Any]
    unknown_picks: Sequence[str] = ()  # that no recording of the study has

    def __post_init__(self) -> None:
        configure(self.method, self.options)

    @property
    def settings(self) -> dict[str, Any]:
        """The picks and options that were given, as a table keeps them."""
        return dict(
            plain({**self.options} | ({} if self.picks is None else {"picks": self.picks}))
        )

    def __call__(self, path: Path) -> FileOutcome:
        return _outcome_of(path, partial(self._scan, path))

    def _scan(self, path: Path, raw: BaseRaw) -> FileOutcome:
        if not raw.ch_names:
            return FileOutcome()
        types = raw.get_channel_types()
        if self.picks is None and not any(map(is_data, types)):
            return FileOutcome(
                skipped="It has no MEG, EEG, intracranial or fNIRS channel, only "
                f"{', '.join(sorted(set(types)))}. Correct the types, or pass picks."
            )
        stamps = stamp([*parts_of(path), *map(Path, filter(None, raw.filenames))])
        picks, options = self.arguments_for(raw)
        if picks is NO_PICKS:
            return FileOutcome(
                skipped=f"It has none of the picks ({listing(named_picks(self.picks))})."
            )
        cautions = []
        # A study may be scanned in parts, so this is no error even if all recordings lack it.
        if absent := [x for x in named_references(self.options) if x not in raw.ch_names]:
            cautions.append(Caution.of("absent reference", absent=listing(absent)))
        if rows := unmatched_rows(path, raw.ch_names):
            cautions.append(Caution.of("unmatched rows", rows=listing(rows)))
        findings = run_scan(raw, self.method, picks, options, path)
        findings = with_levels(findings, raw, outage_times(findings.outages))
        origin = findings.origin._replace(digest=take_digest(raw))
        findings = replace(
            findings, origin=origin, scan_cautions=(*findings.scan_cautions, *cautions)
        )
        return FileOutcome(with_file_facts(findings, raw, path), stamps=stamps)

    def arguments_for(self, raw: BaseRaw) -> tuple[Picks, Mapping[str, Any]]:
        """Return the picks and the options that apply to one recording."""
        return arguments_for(raw, self.picks, self.options, self.unknown_picks)

    def for_study(self, files: Iterable[Path]) -> "ScanJob":
        """Find the picks that are mistyped. Usually the first recording shows that none is."""

        def opened() -> Generator[BaseRaw, None, None]:
            for file in files:
                with silence, reopened(file) as raw:
                    if raw is not None:
                        yield raw

        with closing(opened()) as raws:
            return replace(
                self, unknown_picks=names_that_all_lack(raws, named_picks(self.picks))
            )


def take_from_table(
    path: Path, lines: Sequence[TableRow], is_elsewhere: bool
) -> FileOutcome | None:
    """Give a recording the findings of its rows, unless it has changed since.

    ``is_elsewhere`` says that the listed file still exists in another place. The rows are then
    that file's, and None is returned, unless the samples show this one to be a copy of it.
    """

    def read(raw: BaseRaw) -> FileOutcome:
        if (decision := read_decision(lines, raw)).is_same is False:
            raise ValueError(
                f"{lines[0].place}: the recording has changed since these rows were written. "
                "Restore it, or delete its rows to have it scanned again."
            )
        if decision.dispute:
            return FileOutcome(error=decision.dispute, decision=decision)
        findings = with_levels(decision.findings, raw, decision.outage_times)
        return FileOutcome(
            with_file_facts(findings, raw, path, decision.cleared), decision=decision
        )

    outcome = _outcome_of(path, read)
    is_a_copy = outcome.decision and outcome.decision.is_same
    return None if is_elsewhere and not is_a_copy else outcome


def _outcome_of(path: Path, work: Callable[[BaseRaw], FileOutcome]) -> FileOutcome:
    try:
        with silence, open_recording(path) as raw:
            return work(raw)
    except NotARecordingError as error:
        return FileOutcome(skipped=str(error) or None)
    except Exception as error:  # Readers raise every kind on a damaged file.
        return FileOutcome(error=cause_of(error))


def cause_of(error: Exception) -> str:
    """Put an error into one line."""
    message = shown(" ".join(str(error).split()))
    if message and isinstance(error, ImportError | OSError | RuntimeError | ValueError):
        return message
    return f"The file may be damaged or truncated ({type(error).__name__}: {message})."
