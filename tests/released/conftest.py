import shutil

import pytest

from tests.released import USER


@pytest.fixture
def stored(release, tmp_path):
    """Copies a folder that the release wrote to the test's own, beside the user's files."""
    shutil.copytree(USER, tmp_path, dirs_exist_ok=True)
    return lambda name: shutil.copytree(release.folder / name, tmp_path / name)
