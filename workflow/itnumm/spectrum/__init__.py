"""The class `Spectrum`, in a part for each kind of result.

Each method checks its arguments, and asks an observable.
"""

from itnumm.motion import Motion
from itnumm.spectrum.spectrum import Spectrum

__all__ = ["Motion", "Spectrum"]
