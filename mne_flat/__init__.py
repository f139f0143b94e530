"""Find dead sensors and flat stretches in MEG and EEG recordings.

Importing the package adds ``raw.flat`` and ``spectrum.plot_clean`` to MNE-Python::

    raw.flat.find().filter(1, 40).compute_psd().plot_clean()
"""

from . import _accessors, _old_pickles, datasets
from ._api import find, plot_clean, scan
from ._cohort import Cohort, scan_files
from ._result import FlatResult

__version__ = "0.1.0"
__all__ = ["Cohort", "FlatResult", "datasets", "find", "plot_clean", "scan", "scan_files"]

_accessors.register()
_old_pickles.register()
