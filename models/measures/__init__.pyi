from .measurement import EYE_MEASURES as EYE_MEASURES
from .measurement import EYE_UNITS as EYE_UNITS
from .measurement import MEASURES as MEASURES
from .measurement import UNITS as UNITS
from .measurement import Measurement as Measurement
from .stream import WINDOW_SECONDS as WINDOW_SECONDS
from .stream import Measures as Measures
