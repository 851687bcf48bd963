"""Opening reports in headless Chromium. Import both fixtures into a test module or conftest."""

import io
import shutil

import pytest
from PIL import Image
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


def assert_legible(page):
    """On a laptop and on paper nothing is cut. On a phone, what is cut says that it scrolls."""
    cut = "frames => frames.map(frame => frame.scrollWidth > frame.clientWidth)"
    frames = page.locator(".wide")
    for media, width in (("print", 680), ("screen", 1366), ("screen", 390)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        are_cut = frames.evaluate_all(cut)
        assert any(are_cut) == (width == 390)
        if media == "screen":
            for index in (0, 1, -1):
                shot = Image.open(io.BytesIO(frames.nth(index).screenshot())).convert("L")
                darkest, _ = shot.crop((shot.width - 90, 2, shot.width, 16)).getextrema()
                assert (darkest < 200) == are_cut[index]
    sizes = "texts => texts.map(t => parseFloat(getComputedStyle(t).fontSize) * t.ownerSVGElement.getScreenCTM().a)"  # noqa: E501
    assert min(page.locator("svg text").evaluate_all(sizes)) >= 9
