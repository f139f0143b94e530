"""A small study with a review page, and ways to use that page."""

from pathlib import Path

from mne_flat import scan_files

from ..helpers import eeg, make_raw

TABLE, PAGE, SAVED = Path("flat.tsv"), Path("flat.html"), Path("saved.tsv")
OFTEN = [(start, start + 250) for start in (2000, 2600, 3200, 3800)]


def faulty(seed=0):
    """Return a dead E1, an E2 that is flat too often, two dropouts on E3, and an outage."""
    data = eeg(seed=seed)
    data[1] = data[3, 8000:8100] = data[3, 8300:8350] = data[:, 12_000:12_250] = 0
    for start, stop in OFTEN:
        data[2, start:stop] = 0
    return make_raw(data)


def study(**options):
    Path("data").mkdir()
    faulty().save("data/a_raw.fif")
    make_raw(eeg(seed=1)).save("data/b_raw.fif")
    data = eeg(seed=2)
    data[5, 1000:1100] = 0
    make_raw(data).save("data/c_raw.fif")
    scan_files("data", out=TABLE, report=PAGE, **options)


def show(page):
    page.goto(PAGE.absolute().as_uri())
    page.wait_for_selector("#recording h2")


def reload(page):
    page.reload()
    page.wait_for_selector("#recording h2")


def card(page, title):
    return page.locator("article").filter(has=page.get_by_role("heading", name=title))


def click(page, title, button):
    card(page, title).get_by_role("button", name=button).click()


def decisions(page):
    return page.locator(".decision").all_inner_texts()


def listed(page):
    return [
        text.split("\n")[0] for text in page.locator("#list button:visible").all_inner_texts()
    ]


def save(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save table").click()
    download.value.save_as(SAVED)
    return download.value.suggested_filename


def show_one(page, raw):
    raw.save("a_raw.fif")
    scan_files("a_raw.fif", out=TABLE, report=PAGE)
    show(page)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def place(page):
    return page.inner_text("#recording h2")[0], page.inner_text("article.current h3")[:2]
