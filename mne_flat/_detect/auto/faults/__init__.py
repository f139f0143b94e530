"""The kinds of fault that ``"auto"`` knows."""

from .base import Fault
from .clipping import Clipping
from .constant import Constant
from .converter_noise import ConverterNoise
from .held import Held
from .non_finite import NonFinite
from .quiet import Quiet
from .weak import Weak

# The first to claim a channel or a sample has it.
FAULTS: tuple[type[Fault], ...] = (
    Constant,
    Weak,
    ConverterNoise,
    NonFinite,
    Held,
    Quiet,
    Clipping,
)
