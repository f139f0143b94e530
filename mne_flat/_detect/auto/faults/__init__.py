"""The kinds of fault that ``"auto"`` knows."""

from .adc_noise import AdcNoise
from .base import Fault
from .clipping import Clipping
from .constant import Constant
from .dark import Dark
from .drift import Drift
from .faint import Faint
from .flicker import Flicker
from .held import Held
from .line import Line
from .non_finite import NonFinite
from .quiet import Quiet
from .shared_value import SharedValue
from .stray_zeros import StrayZeros
from .together import Together
from .weak import Weak

# The first to claim a channel or a sample has it, unless a later one `absorbs`.
FAULTS: tuple[type[Fault], ...] = (
    Constant,
    Drift,
    NonFinite,
    Held,
    StrayZeros,
    SharedValue,
    Flicker,
    Line,
    Together,
    Dark,
    Weak,
    AdcNoise,
    Faint,
    Quiet,
    Clipping,
)
