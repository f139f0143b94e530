"""The command ``mne-flat``, and its demo."""

from __future__ import annotations

import argparse
import ast
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ._api import plot_clean, scan
from ._detect.registry import METHODS
from ._options import MethodName
from ._study.cohort import run
from ._study.files.discovery import matches
from ._study.job import ScanJob
from ._study.overview import NOTHING_TO_SCAN
from ._study.running import Outputs, split_options
from ._text.summary import describe
from ._util.files import as_path, optional_path, replacing, shown
from ._util.log import log_level
from ._util.version import __version__
from .datasets import simulate

_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130
_DEMO_PICTURE = Path("mne-flat-demo.png")
_DEMO_FMAX = 100
_DEMO_CODE = ("raw.compute_psd().plot()", "raw.flat.find().compute_psd().plot_clean()")
_DEMO_PANELS = ("EEG", "Gradiometers", "Magnetometers")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in sys.stdout, sys.stderr:
        # In a file or a pipe, Windows has only the letters of its code page.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    args = parser.parse_args(argv)
    for names in args.picks, args.reference:
        # Such a list takes up the paths that follow it.
        while len(names) > 1 and matches(names[-1]):
            args.paths.insert(0, names.pop())
    if args.demo == bool(args.paths):
        parser.error("give either one or more paths, or --demo")
    if args.demo and args != parser.parse_args(["--demo", "--method", args.method]):
        parser.error("--demo takes no other option than --method")
    # Figures only go to files, so do not look for a screen.
    os.environ.setdefault("MPLBACKEND", "agg")
    try:
        with _stopped_gently():
            return _demo(args.method) if args.demo else _study(args)
    except (ImportError, OSError, TypeError, ValueError) as error:
        _complain(f"error: {error}")
        return _MISUSED
    except KeyboardInterrupt as interrupt:
        _complain(f"interrupted. {interrupt}".strip())
        return _INTERRUPTED


@contextmanager
def _stopped_gently() -> Iterator[None]:
    """Treat a scheduler's request to stop like Ctrl-C."""
    with ExitStack() as stack:
        # Only the main thread may set a handler.
        with suppress(ValueError):
            earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, earlier)
        yield


def _complain(text: str) -> None:
    print(shown(f"mne-flat: {text}"), file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mne-flat",
        description="Find flat channels and segments in MEG, EEG and fNIRS recordings. The "
        "recordings themselves are never changed.",
        epilog="The exit status is 0 if every recording was scanned (with or without "
        "findings), 1 if a recording failed, 2 if the command could not run, and 130 if it "
        "was interrupted.",
    )
    add = parser.add_argument
    add(
        "paths",
        nargs="*",
        metavar="PATH",
        help="a recording, a folder, the root of a BIDS dataset, or a pattern such as '*.fif'",
    )
    add("--demo", action="store_true", help=f"scan a simulation, and save {_DEMO_PICTURE}")
    add(
        "--method",
        choices=list(METHODS),
        default="auto",
        help="the detection method (default: auto)",
    )
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}
    add("--picks", **names, help="channels or types to scan (default: the data channels)")
    add(
        "--reference",
        **names,
        help="the EEG reference channel, which is zero and must not be marked as bad",
    )
    add(
        "--option",
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option of the method, such as bad_percent=10, or with --write-repaired "
        "max_error or label; may be repeated",
    )
    add(
        "--n-jobs",
        type=int,
        metavar="N",
        help="the number of parallel jobs, or -1 for all cores (default: 1)",
    )
    add("--out", metavar="TABLE.tsv", help="write a table of the findings")
    add(
        "--report",
        metavar="REPORT.html",
        help="write a web page on which to review the findings",
    )
    add(
        "--reviewed",
        action="append",
        default=[],
        metavar="TABLE",
        help="use the decisions in this reviewed table instead of scanning the recordings "
        "that it lists; may be repeated",
    )
    add("--overwrite", action="store_true", help="let --out and --report replace any file")
    add(
        "--results",
        metavar="FOLDER",
        help="store the results in this folder, and scan only new or changed recordings",
    )
    add("--write-bids", action="store_true", help="mark bad channels in channels.tsv")
    add(
        "--write-events",
        action="store_true",
        help="with --write-bids, also write the flat segments to events.tsv",
    )
    add(
        "--same-bads",
        action="store_true",
        help="also mark a bad channel in the other runs of its task",
    )
    add(
        "--session-bads",
        action="store_true",
        help="also mark a bad channel in all tasks of its session",
    )
    add(
        "--write-repaired",
        metavar="FOLDER",
        help="write a copy of the BIDS dataset with its recordings repaired and marked",
    )
    add("--dry-run", action="store_true", help="write no file, and show what would be changed")
    add("--version", action="version", version=f"%(prog)s {__version__}")
    return parser


def _option(text: str) -> tuple[str, object]:
    """Read a value as Python would, and take anything else as text."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, such as pad=0.5, not {text!r}")
    if value.lower() in ("true", "false", "none"):
        value = value.capitalize()
    with suppress(SyntaxError, ValueError):
        return name, ast.literal_eval(value)
    return name, value


def _listed(names: list[str]) -> list[str]:
    return [part.strip() for name in names for part in name.split(",") if part.strip()]


def _study(args: argparse.Namespace) -> int:
    options, of_repair = split_options(dict(args.option))
    if args.reference:
        options["reference"] = _listed(args.reference)
    job = ScanJob(args.method, _listed(args.picks) or None, options)
    outputs = Outputs(
        table=optional_path("--out", args.out or None),
        report=optional_path("--report", args.report or None),
        results=optional_path("--results", args.results or None),
        repaired=optional_path("--write-repaired", args.write_repaired or None),
        reviewed=[as_path("--reviewed", table) for table in args.reviewed],
        overwrite=args.overwrite,
        write_bids=args.write_bids,
        write_events=args.write_events,
        same_bads="session" if args.session_bads else args.same_bads,
        dry_run=args.dry_run,
        say=partial(print, file=sys.stdout),
        repair_options=of_repair,
    )
    # Standard output is for the findings; the log and the progress bar go beside it.
    with redirect_stdout(sys.stderr):
        cohort = run(args.paths, job, args.n_jobs, outputs)
    for path, result in cohort.results.items():
        print(shown(path), *describe(result._findings), sep="\n  ", flush=True)
    for path in cohort.skipped:
        _complain(f"{path}: skipped. {cohort._why_skipped()[shown(path)]}")
    for path, cause in cohort.errors.items():
        _complain(f"error: {path}: {cause}")
    if not cohort.results and not cohort.errors:
        has_reasons = set(cohort._why_skipped().values()) - {NOTHING_TO_SCAN}
        advice = "The lines above say why." if has_reasons else "Check the path."
        raise ValueError(f"No recording found in {', '.join(args.paths)}. {advice}")
    if args.dry_run:
        _complain("this was a dry run, so no file was written")
    print(*cohort._summary(), sep="\n")
    return _FAILED if cohort.errors else 0


def _demo(method: MethodName) -> int:
    """Scan the simulation, and save its spectrum as MNE draws it and as we do."""
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(3, 2, figsize=(13, 7), sharex=True, layout="constrained")
    before, after = panels.T.tolist()
    try:
        # MNE's warnings about the dead channels are what the left half shows.
        with log_level("error"):
            raw = simulate()
            raw.compute_psd(fmax=_DEMO_FMAX).plot(axes=before, show=False)
            result = scan(raw, method)
            plot_clean(result.apply(raw).compute_psd(fmax=_DEMO_FMAX), axes=after, show=False)
        for column, code in zip((before, after), _DEMO_CODE, strict=True):
            for panel, name in zip(column, _DEMO_PANELS, strict=True):
                panel.set_ylabel(f"{name} (dB)")
                panel.title.set_text("")
            column[0].title.set(text=code, family="monospace")
            column[-1].set_xlabel("Frequency (Hz)")
        with replacing(_DEMO_PICTURE) as draft:
            figure.savefig(draft, dpi=90)
    finally:
        plt.close(figure)
    print("A simulated MEG and EEG recording, with planted faults:")
    print(*describe(result._findings), sep="\n")
    print(f"Saved the spectrum before and after as {_DEMO_PICTURE}")
    return 0
