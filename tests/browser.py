"""Pages in a real browser. A test module imports both fixtures, and its tests are skipped without Chromium."""

import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
HOSTILE = "</script><img src=x onerror=alert(1)><b>x&amp;"


# Playwright allows one instance at a time, and holds the thread's event loop while it lives.
@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*QUIET, "--no-first-run"])


@pytest.fixture
def open_page(browser):
    """Opens a file, or an address on loopback. No script may fail, and a file may ask for nothing but itself."""
    pages, complaints = [], []

    def opened(where, width=1280):
        is_file = isinstance(where, Path)
        address = where.as_uri() if is_file else where
        own = address if is_file else f"http://{urlsplit(address).netloc}/"

        def check(route):
            if route.request.url.startswith(own):
                return route.continue_()
            complaints.append(route.request.url)
            return route.abort()

        pages.append(page := browser.new_page(viewport={"width": width, "height": 1000}))
        page.on("pageerror", complaints.append)
        page.route("**", check)
        page.goto(address, timeout=120_000)
        return page

    yield opened
    for page in pages:
        page.close()
    assert complaints == []
