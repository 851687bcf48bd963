import os

import pytest
from hypothesis import settings

from tests.support.processes import NOMA, Process

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# The tests start hundreds of processes, and each would compile the source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A report costs each run over a second. Tests that read one use `with_reports`.
os.environ["NOMA_NO_REPORT"] = "1"
# A browser, network namespaces and a mounted disk. Whatever needs one is left to `make test-all`.
SLOW_FIXTURES = {"browser", "network", "disk"}


@pytest.hookimpl(tryfirst=True)  # Before `-m` picks.
def pytest_collection_modifyitems(items):
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else ()
        if SLOW_FIXTURES.intersection(item.fixturenames).difference(parameters):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def with_reports(monkeypatch):
    monkeypatch.delenv("NOMA_NO_REPORT")


@pytest.fixture
def noma(tmp_path):
    """Starts `noma ARGS...` in the test's own folder. Whatever still runs at the end is killed."""
    started = []

    def start(*arguments, prefix=(), **popen):
        started.append(Process([*prefix, *NOMA, *arguments], **{"cwd": tmp_path, **popen}))
        return started[-1]

    yield start
    for process in started:
        process.kill()
