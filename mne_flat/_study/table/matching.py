"""Tell which recording of a table a Raw is, though the study may have moved."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from mne.io import BaseRaw

from ..._read.source import file_of
from ..._util.checks import suggest
from ..._util.files import shown
from ..._util.log import listing, warn
from ..._util.mne_internals import opened_as
from ..files.formats import header_of, is_recording
from .spreadsheet import Sheets, text_of

Parts = tuple[str, ...]

# No path needs more parts than this to tell it from another.
_DEEPEST = 64
# Such a folder tells recordings apart, and is never just the root of a study.
_SUBJECT = re.compile(
    r"(sub|ses)-\w+|(sub|subj|subject|ses|session|s|p)[ _-]?\d+", re.IGNORECASE
)


def names_of(raw: BaseRaw) -> list[str]:
    """List the paths by which a study could have found a Raw."""
    if (file := file_of(raw)) is None:
        return []
    paths = [*(_anchored(Path(name), file) for name in opened_as(raw)), file, header_of(file)]
    if is_recording(file.parent):
        paths.append(file.parent)
    return [os.fspath(path.expanduser().absolute()) for path in paths]


def _anchored(given: Path, file: Path) -> Path:
    """Find the name that a reader was given, though the working folder may have changed."""
    given, real = given.expanduser(), Path(os.path.realpath(file))
    leads_to = Path(os.path.realpath(given))
    if given.is_absolute() or real.parent in (leads_to, leads_to.parent):
        return given
    return file.with_name(given.name)


class Listing:
    """The recordings of a table.

    The folder that they all share may have moved, so the rest of each path must agree.
    """

    def __init__(self, sheet: Sheets) -> None:
        self._sheet = sheet
        # One path can be spelled in several ways.
        self._spellings: dict[Parts, list[str]] = defaultdict(list)
        for text in sheet.n_rows:
            self._spellings[_parts(text_of(text))].append(text)
        self._spellings.pop((), None)
        self._scanned = {
            file
            for file, texts in self._spellings.items()
            if not sheet.scanned.isdisjoint(texts)
        }
        self._by_end: dict[Parts, list[Parts]] = defaultdict(list)
        for file in self._spellings:
            for start in range(max(len(file) - _DEEPEST, 0), len(file)):
                self._by_end[file[start:]].append(file)
        self._short = self._abbreviations()
        self._files = [file for file in self._spellings if file not in self._short]
        folders = [
            file[:-1] for file in self._files if file in self._scanned or not self._scanned
        ]
        shared = _n_alike(folders)
        self._least = {file: _telling_parts(file, shared) for file in self._files}

    def entries_of(self, names: Sequence[str]) -> list[str]:
        """Return the entries of the one recording that goes by any of these names."""
        best = self.best(names)[0] or self._linked_to(names)
        if not best:
            raise ValueError(self._not_found(names))
        entries = self.entries(best, names[0])
        if self._scanned and (strays := self.others({*self._scanned, *best})):
            warn(
                f"{self._sheet.name} has rows for {self.shown(strays)}, which was not scanned. "
                "If that is a mistyped name, correct it: its rows were not applied."
            )
        return entries

    def best(self, names: Sequence[str]) -> tuple[list[Parts], int]:
        """Return the recordings that agree best with any name, and in how many parts."""
        scores: dict[Parts, int] = {}
        for parts in (_parts(shown(name)) for name in names):
            # The longest end that any recording shares leaves few to compare.
            ends = (parts[start:] for start in range(len(parts)))
            for file in next(filter(None, map(self._ending_in, ends)), []):
                score = _agreement(file, parts, self._least[file])
                scores[file] = max(score, scores.get(file, 0))
        top = max(scores.values(), default=0)
        return [file for file in scores if scores[file] == top > 0], top

    def entries(self, best: list[Parts], name: str) -> list[str]:
        """Return the entries of a recording, short ones included, if they can only mean it."""
        ends = (best[0][start:] for start in range(1, len(best[0])))
        added = [end for end in ends if best[0] in self._short.get(end, ())]
        if rivals := best[1:] + [f for end in added for f in self._short[end] if f != best[0]]:
            raise ValueError(
                f"{self._sheet.name} has several recordings that could be {shown(name)}: "
                f"{self.shown([best[0], *rivals])}. Give each row its whole path, and name the "
                "right one with recording=."
            )
        return [text for file in (best[0], *added) for text in self._spellings[file]]

    def others(self, taken: Collection[Parts]) -> list[Parts]:
        """List the recordings besides these."""
        return [file for file in self._files if file not in taken]

    def shown(self, files: Sequence[Parts]) -> str:
        """Name recordings as the table does."""
        return listing([text_of(self._spellings[file][0]) for file in files])

    def _ending_in(self, end: Parts) -> list[Parts]:
        return [file for file in self._by_end.get(end, ()) if file not in self._short]

    def _abbreviations(self) -> dict[Parts, list[Parts]]:
        """Find the entries that a person typed as the end of a path, and what they fit."""
        found = {}
        for file in self._spellings:
            longer = [x for x in self._by_end.get(file, ()) if self._is_short_for(file, x)]
            if longer:
                found[file] = longer
        return found

    def _is_short_for(self, file: Parts, other: Parts) -> bool:
        """Tell whether a path stands for one that ends in it, and is no other file."""
        is_absolute = other[0] == ""
        is_typed_for_a_scan = file not in self._scanned and other in self._scanned
        return other != file and (is_absolute or is_typed_for_a_scan)

    def _linked_to(self, names: Sequence[str]) -> list[Parts]:
        """Find the entries that are links to a file, as in a DataLad dataset."""
        target = Path(os.path.realpath(names[0]))
        # The dataset may have moved too, but its store of files lies within it.
        roots = [folder.parent for folder in target.parents if folder.name == ".git"]

        def places(file: Parts) -> list[Path]:
            tails = (file[start:] for start in range(1, len(file) + 1))
            inside = [root.joinpath(*tail) for tail in (file, *tails) for root in roots]
            listed = Path(text_of(self._spellings[file][0]))
            return [listed, self._sheet.path.parent / listed, *inside]

        return [
            file
            for file in self._files
            if any(
                os.path.islink(place) and Path(os.path.realpath(place)) == target  # noqa: PTH114
                for place in places(file)
            )
        ]

    def _not_found(self, names: Sequence[str]) -> str:
        file_names = [_parts(shown(name))[-1:] for name in names]
        garbled = [file[-1] for file in self._files if not file[-1].isascii()]
        hint = ""
        if alike := [file for file in self._files if file[-1:] in file_names]:
            hint = f" Of the same name, in other folders: {self.shown(alike)}."
        elif near := suggest("".join(file_names[0]), garbled):
            hint = f" {near} If letters are garbled, save the table as UTF-8."
        return (
            f"{self._sheet.name} has no row for {shown(names[0])}. If it has nothing to mark, "
            'give it a row with the finding "clean". If it is listed under another name, pass '
            f"that as recording=.{hint}"
        )


def _parts(path: str) -> Parts:
    """Split a path of any system. macOS stores accents apart from their letters."""
    parts = re.split(r"[/\\]+", unicodedata.normalize("NFC", path).rstrip("/\\"))
    return tuple(part for part in parts if part != ".") if path else ()


def _n_alike(paths: Sequence[Parts]) -> int:
    """Count the parts at the start that all paths share."""
    is_alike = [len(set(parts)) == 1 for parts in zip(*paths, strict=False)]
    return [*is_alike, False].index(False)


def _telling_parts(file: Parts, n_shared: int) -> int:
    """Count the parts at the end of a path that stay the same when the study moves."""
    # From a subject's folder on, even if the table has its paths from several places.
    subjects = (depth for depth, part in enumerate(file[:-1]) if _SUBJECT.fullmatch(part))
    return max(len(file) - max(n_shared, next(subjects, 0)), 1)


def _agreement(listed: Parts, found: Parts, least: int) -> int:
    """Count the parts at the end that agree, or return 0 if these are two recordings."""
    same = _n_alike([listed[::-1], found[::-1]])
    if same == len(found):
        # The user has named it so, and may have left the folders out.
        return same + (same == len(listed))
    if same < len(listed) and all(
        _SUBJECT.fullmatch(path[-1 - same]) for path in (listed, found)
    ):
        return 0
    return same if same >= least else 0
