"""Matplotlib, imported whatever `MPLBACKEND` says. Reports use no backend.

A notebook hands its own backend to the commands that it starts. Where that is not installed,
Matplotlib refuses to be imported.
"""

import os
import sys
from contextlib import suppress

_is_first_import = "matplotlib" not in sys.modules
_asked = os.environ.pop("MPLBACKEND", None)
try:
    from matplotlib import rc_context, rcParams
    from matplotlib.figure import Figure
    from matplotlib.text import Text
finally:
    if _asked is not None:
        os.environ["MPLBACKEND"] = _asked

if _asked and _is_first_import:
    with suppress(ValueError):  # The user's own plots keep the backend, if it can be had.
        rcParams["backend"] = _asked

__all__ = ["Figure", "Text", "rc_context"]
