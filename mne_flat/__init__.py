"""Find dead sensors and flat stretches in MEG and EEG recordings.

Importing the package adds ``raw.flat`` and ``spectrum.plot_clean`` to MNE-Python::

    raw.flat.find().filter(1, 40).compute_psd().plot_clean()
"""

from . import _accessors, _old_pickles, datasets
from ._api import find, plot_clean, read_result, repair, scan
from ._cohort import Cohort, scan_files
from ._findings.evidence import Evidence
from ._findings.findings import EpochSpan, Span
from ._findings.repairs import Repair
from ._result import FlatResult
from ._util.version import __version__ as __version__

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

# Pickles name a class by its module, and only the public name is sure to stay.
for _public in (Cohort, EpochSpan, Evidence, FlatResult, Repair, Span):
    _public.__module__ = __name__

_accessors.register()
_old_pickles.register()
