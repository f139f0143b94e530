"""Start the machine's own Chromium, for the tests and the benchmark of the review page."""

import shutil
from contextlib import contextmanager

_NAMES = ("chromium", "chromium-browser", "google-chrome")
# It has no business on the network.
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# Each test opens a window, and these parts of one take a third of its time.
_UNUSED = "InitialWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess"
_FLAGS += ["--disable-gpu", "--disable-software-rasterizer", f"--disable-features={_UNUSED}"]


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)
        yield browser
        browser.close()
