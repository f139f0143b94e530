"""Type aliases shared by the package."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from mne import BaseEpochs, Evoked
from mne.io import BaseRaw
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Instance: TypeAlias = BaseRaw | BaseEpochs | Evoked
Picks: TypeAlias = str | int | slice | Sequence[str] | Sequence[int] | Ints | None
Verbose: TypeAlias = bool | str | int | None
PathLike: TypeAlias = str | os.PathLike[str]
