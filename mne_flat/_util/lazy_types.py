"""Types for public signatures whose packages are optional, or slow to import.

They are imported only when someone evaluates an annotation, as ``typing.get_type_hints`` does.
"""

import importlib
from collections import defaultdict
from typing import TYPE_CHECKING, Any

__all__ = ["BIDSPath", "DataFrame", "Figure", "Unpack"]

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne_bids import BIDSPath
    from pandas import DataFrame
    from typing_extensions import Unpack
else:
    _MODULES = {
        "BIDSPath": "mne_bids",
        "DataFrame": "pandas",
        "Figure": "matplotlib.figure",
        "Unpack": "typing",
    }

    def __getattr__(name):
        """Return a type, or ``Any`` in its place if it is not installed."""
        if name not in _MODULES:
            raise AttributeError(name)
        try:
            return getattr(importlib.import_module(_MODULES[name]), name)
        except (AttributeError, ImportError):
            # Python 3.10 has no Unpack, which is always used with a subscript.
            return defaultdict(lambda: Any) if name == "Unpack" else Any
