"""A folder to scan, and a browser for its page."""

import importlib.util

import mne
import pytest

from ..browser import chromium, find_chromium
from ..helpers import make_raw
from .helpers import save


@pytest.fixture
def study(tmp_path):
    """Give findings, a clean file, a truncated one and other files."""
    folder = tmp_path / "étude 1"
    save(folder / "a_raw.fif", [0, 1])
    save(folder / "b_raw.fif")
    cut = save(folder / "c_raw.fif")
    cut.write_bytes(cut.read_bytes()[:20_000])
    save(folder / "deep" / "d_raw.fif", [1])
    mne.make_ad_hoc_cov(make_raw().info).save(folder / "noise-cov.fif")
    (folder / "notes.txt").write_text("not a recording")
    return folder


@pytest.fixture(scope="module")
def browser(request):
    if not (find_chromium() and importlib.util.find_spec("playwright")):
        reason = "needs Playwright, and chromium on the PATH"
        (pytest.fail if request.config.getoption("--require-browser") else pytest.skip)(reason)
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, tmp_path, monkeypatch):
    """Give a tab in which no script may fail, and nothing may be fetched."""
    monkeypatch.chdir(tmp_path)
    context, problems = browser.new_context(), []
    context.set_default_timeout(10_000)
    tab = context.new_page()
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("dialog", lambda dialog: problems.append(dialog) or dialog.dismiss())
    tab.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
    yield tab
    context.close()
    assert problems == []
