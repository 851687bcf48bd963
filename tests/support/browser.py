"""Opening reports in headless Chromium. Import both fixtures into a test module or conftest."""

import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def open_report(browser):
    """Opens an HTML file, and asserts that it logs nothing and asks for nothing else."""
    context = browser.new_context(offline=True, viewport={"width": 1100, "height": 800})

    def open_file(path):
        page, address, complaints = context.new_page(), path.resolve().as_uri(), []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: complaints.append(request.url))
        page.goto(address, wait_until="load")
        noise = [text for text in complaints if not text.startswith("data:")]
        assert noise == [address], noise
        return page

    yield open_file
    context.close()
