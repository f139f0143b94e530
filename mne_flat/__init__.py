"""Find dead sensors and flat segments in MEG and EEG recordings.

Importing the package adds ``raw.flat`` and ``spectrum.plot_clean`` to MNE-Python::

    raw.flat.find().filter(1, 40).compute_psd().plot_clean()
"""

from typing import TYPE_CHECKING

from . import _accessors, _old_pickles, datasets
from ._api import find, plot_clean, read_result, repair, scan
from ._findings.findings import EpochSpan, Span
from ._findings.repairs import Repair
from ._result import FlatResult
from ._text.evidence import Evidence
from ._util.pickling import _unpickle as _unpickle
from ._util.version import __version__ as __version__

if TYPE_CHECKING:
    from ._study.cohort import Cohort, scan_files

__all__ = [
    "Cohort",
    "EpochSpan",
    "Evidence",
    "FlatResult",
    "Repair",
    "Span",
    "datasets",
    "find",
    "plot_clean",
    "read_result",
    "repair",
    "scan",
    "scan_files",
]

if not TYPE_CHECKING:
    # Type checkers would otherwise accept any misspelled name.

    def __getattr__(name):
        """Load what a study needs on first use, since ``find`` needs none of it."""
        if name in ("Cohort", "scan_files"):
            from ._study import cohort

            return getattr(cohort, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_accessors.register()
_old_pickles.register()
