"""The release of this package, and of its wire protocol."""

__version__ = "0.3.0"

PROTOCOL = 1
