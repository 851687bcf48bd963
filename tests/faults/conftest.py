from contextlib import suppress

import psutil
import pytest

from tests.faults.rig import Rig
from tests.support.namespaces import network  # noqa: F401


@pytest.fixture
def rig(noma, tmp_path):
    rig = Rig(noma, tmp_path)
    yield rig
    for child in rig.children.values():
        with suppress(psutil.NoSuchProcess):
            child.kill()
