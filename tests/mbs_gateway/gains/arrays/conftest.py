import pytest

from mbs_gateway.gains import files
from mbs_gateway.gains.arrays.isolated import unpack_here


@pytest.fixture
def quick(read, monkeypatch):
    """`read`, without the cost of a process for each file."""
    monkeypatch.setattr(files, "unpack_isolated", unpack_here)
    return lambda content, unit="amplitude", **keys: read(content, unit, **keys)
