"""Limits to put on a process that a test starts."""

import ctypes
import os
import sys


def heed_permissions():
    """Root ignores file permissions, unless it gives up CAP_DAC_OVERRIDE."""
    if os.geteuid() == 0 and sys.platform == "linux":
        assert ctypes.CDLL(None).prctl(24, 1, 0, 0, 0) == 0
