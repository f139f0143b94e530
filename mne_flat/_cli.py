"""The command ``mne-flat``."""

from __future__ import annotations

import argparse
import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path

import mne

from ._cohort import Cohort, scan_files
from ._demo import run_demo
from ._detect.registry import METHODS
from ._findings.words import describe
from ._study.running import reached_any
from ._util.files import as_path, check_output, has_content, replacing, shown
from ._util.log import count
from ._util.version import __version__

_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130
_DEMO_PICTURE = Path("mne-flat-demo.png")
_REPORT_TITLE = re.compile(rb"<title>Flat channels in \d+ (of \d+ )?recording")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _parser()
    args = parser.parse_args(argv)
    if args.demo == bool(args.paths):
        parser.error("give either one or more paths, or --demo")
    if args.demo and (args.out or args.report or args.write_bids or args.n_jobs):
        parser.error("--demo takes no other option than --method")
    # Figures only go to files, so do not look for a screen.
    os.environ.setdefault("MPLBACKEND", "agg")
    try:
        with _stopped_gently():
            return _demo(args.method) if args.demo else _study(args)
    except (ImportError, OSError, ValueError) as error:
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
        description="Find dead sensors and flat stretches. Recordings are never changed.",
        epilog="The exit status is 0 if every recording was scanned, flat channels or not, "
        "1 if one failed, 2 if the command could not run, and 130 if it was interrupted.",
    )
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="a recording, a folder or a BIDS root")
    add("--demo", action="store_true", help=f"scan a simulation, and save {_DEMO_PICTURE}")
    add("--method", choices=list(METHODS), default="auto", help="default: auto")
    add("--n-jobs", type=int, metavar="N", help="workers; -1 for all cores (default: 1)")
    add("--out", metavar="TABLE.tsv", help="write a table of the findings")
    add("--report", metavar="REPORT.html", help="write an MNE report")
    add("--overwrite", action="store_true", help="let those two replace any file")
    add("--write-bids", action="store_true", help="mark bad channels in channels.tsv")
    add("--version", action="version", version=f"%(prog)s {__version__}")
    return parser


def _demo(method: str) -> int:
    print("A simulated MEG and EEG recording, with planted faults:")
    print("\n".join(describe(run_demo(method, _DEMO_PICTURE))))
    print(f"Saved the spectrum before and after as {_DEMO_PICTURE}")
    return 0


def _study(args: argparse.Namespace) -> int:
    report = as_path("--report", args.report) if args.report else None
    if report:
        check_output(report, (".html", ".htm"), _is_our_report, args.overwrite)
    # Standard output is for the findings; the log and the progress bar go beside it.
    with redirect_stdout(sys.stderr):
        cohort = scan_files(
            args.paths,
            method=args.method,
            n_jobs=args.n_jobs,
            out=args.out,
            overwrite=args.overwrite,
            write_bids=args.write_bids,
        )
    for path, result in cohort.results.items():
        print(shown(path), *describe(result._findings), sep="\n  ")
    for path in cohort.skipped:
        _complain(f"{path}: passed over, it has nothing to scan")
    for path, cause in cohort.errors.items():
        _complain(f"error: {path}: {cause}")
    if not cohort.results and not cohort.errors:
        raise ValueError(f"No recording found in {', '.join(args.paths)}. Check the path.")
    if report and (reached_any([*cohort.results, *cohort.errors]) or not has_content(report)):
        _save_report(cohort, report)
    return _FAILED if cohort.errors else 0


def _is_our_report(path: Path) -> bool:
    return bool(_REPORT_TITLE.search(path.read_bytes()))


def _save_report(cohort: Cohort, path: Path) -> None:
    with mne.use_log_level("error"):
        report = mne.Report(title=f"Flat channels in {count(len(cohort.results), 'recording')}")
        cohort.add_to_report(report)
        with replacing(path) as draft:
            report.save(draft, open_browser=False)
