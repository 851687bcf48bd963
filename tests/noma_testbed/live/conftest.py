import pytest
from playwright.sync_api import expect

from tests.support.browser import browser  # noqa: F401
from tests.support.firefox import firefox  # noqa: F401
from tests.support.processes import DEADLINE_S

expect.set_options(timeout=1000 * DEADLINE_S)


@pytest.fixture
def new_page(browser):  # noqa: F811
    """Opens tabs of one window. An error in any of their scripts fails the test."""
    context, errors = browser.new_context(has_touch=True), []
    context.set_default_timeout(1000 * DEADLINE_S)
    context.on("weberror", lambda error: errors.append(str(error.error)))

    def open_page(address, width=1366):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert errors == []
