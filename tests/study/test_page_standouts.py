"""The channels that stand out in the spectrum, and what a reviewer can do with them."""

import re
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._viz.quick_spectrum import quick_spectra

from ..helpers import SFREQ, eeg, make_raw, noise
from .helpers import read_table
from .pages import (
    PAGE,
    SAVED,
    card,
    click,
    decisions,
    listed,
    press,
    reload,
    save,
    show,
    show_one,
)

TIMES = np.arange(round(60 * SFREQ)) / SFREQ


def standouts(raw):
    spectra = quick_spectra(raw.flat.scan()._findings, raw)
    return [(x.name, x.reason, x.where) for each in spectra for x in each.standouts]


def with_standouts(seed=0):
    """Return line noise on E2, and broadband noise on E5."""
    data = eeg(seed=seed)
    data[2] += 2e-4 * np.sin(2 * np.pi * 50 * TIMES)
    data[5] *= 20
    return make_raw(data)


@pytest.mark.parametrize(
    ("db", "reason"), [(18, None), (22, "high level"), (-18, None), (-22, "low level")]
)
def test_a_level_stands_out_from_20_db(db, reason):
    data = eeg(12, sources=1)
    data[3] *= 10 ** (db / 20)
    assert standouts(make_raw(data)) == [("E3", reason, "from 2.5 to 40 Hz")] * bool(reason)


@pytest.mark.parametrize("db", [26, 34])
def test_a_peak_stands_out_from_30_db_and_is_drawn_that_high(db):
    data = noise()
    # White noise has 2 * SD**2 / sfreq per Hz, and the taper spreads a line over 0.75 Hz.
    power = 10 ** (db / 10) * 2 * 10e-6**2 / SFREQ * 0.75
    data[3] += np.sqrt(2 * power) * np.sin(2 * np.pi * 100 * TIMES)
    raw = make_raw(data)
    (spectrum,) = quick_spectra(raw.flat.scan()._findings, raw)
    assert [x.where for x in spectrum.standouts] == ["at 100 Hz"] * (db > 30)
    assert np.median(spectrum.quantiles[1]) == pytest.approx(
        10 * np.log10(200 / SFREQ), abs=0.5
    )
    for standout in spectrum.standouts:
        assert (standout.db - spectrum.quantiles[1]).max() == pytest.approx(db, abs=2)


def test_nothing_stands_out_for_glitches_a_stopband_or_dim_light():
    data = eeg()
    data[2:, [3000, 3001, 9000, 9001]] = 0.1
    assert standouts(make_raw(data)) == standouts(make_raw(data[:, 2800:3300])) == []
    raw = make_raw(eeg()).filter(
        None, 30, method="iir", iir_params={"order": 8, "ftype": "butter"}
    )
    raw["E3", :] = raw.get_data("E3") + 1e-9 * np.sin(2 * np.pi * 100 * TIMES)
    assert standouts(raw) == []
    light = (1 + 1e3 * eeg()) * np.c_[[1, 1, 1, 1, 1, 1, 0.03, 0.03]]
    names = [f"S{pair}_D1 {wavelength}" for pair in range(4) for wavelength in (760, 850)]
    assert standouts(make_raw(light, "fnirs_cw_amplitude", names=names)) == []


def test_from_the_list_to_a_manual_mark(page):
    Path("data").mkdir()
    make_raw(eeg(seed=1)).save("data/a_raw.fif")
    with_standouts().save("data/b_raw.fif")
    assert scan_files("data", report=PAGE).to_data_frame()["n_bads"].tolist() == [0, 0]
    show(page)
    assert "2 channels stand out" in page.get_by_role("button", name="b_raw.fif").inner_text()
    page.get_by_label("Kind of finding").select_option(label="Standing out")
    assert listed(page) == ["b_raw.fif"]
    assert re.search(r"E2 has \d\d dB more power .* at 50 Hz", card(page, "E2").inner_text())
    for picture in "Samples of E2 above E1", "Spectrum of EEG":
        assert card(page, "E2").get_by_role("img", name=picture).count() == 1
    save(page)
    assert [row["finding"] for row in read_table(SAVED)] == ["clean", "clean"]

    click(page, "E2", "Mark E2 as bad")
    press(page, *"ehum", "Enter", *"naefine", "Enter")
    assert decisions(page) == ["E2 marked as bad", "Accepted"]
    save(page)
    added = [(x["finding"], x["channel"], x["note"]) for x in read_table(SAVED)[2:]]
    assert sorted(added) == [("bad", "E2", "hum"), ("caution", "n/a", "fine")]
    assert [x["reason"] for x in read_table(SAVED) if x["channel"] == "E2"] == ["manual"]

    raw = mne.io.read_raw("data/b_raw.fif").flat.apply(SAVED)
    assert raw.flat.result.reasons == {"E2": "manual"}
    assert "0 of 8 channels flat, 1 manual mark" in repr(raw.flat.result)
    assert (
        "One channel was identified manually and was marked as bad: E2." in raw.flat.describe()
    )
    page.evaluate("localStorage.clear()")
    text = scan_files("data", reviewed=SAVED, report=PAGE).describe()
    assert "One finding was added manually." in text
    reload(page)
    page.get_by_role("button", name="b_raw.fif").click()
    assert page.locator("article h3").all_inner_texts() == [
        "E2: bad channel (manual)",
        "E5: stands out (high level)",
    ]
    assert decisions(page) == ["Accepted", "Accepted"]
    assert card(page, "E5").get_by_label("Note").input_value() == "fine"


def test_many_channels_share_a_card_and_one_key_serves_all_recordings(page):
    for seed in range(2):
        data = eeg(20, 20, seed=seed)
        data[:6] += 3e-4 * np.sin(2 * np.pi * 50 * TIMES[:5000])
        data[9] *= 20
        make_raw(data).save(f"{seed}_raw.fif")
    scan_files(".", report=PAGE)
    show(page)
    assert "14 channels to look at" in page.inner_text("header")
    assert card(page, "6 channels stand out").locator("[name=mark]").count() == 6
    click(page, "E9", "Same in 2 recordings")
    assert "12 channels to look at" in page.inner_text("header")


def test_undo_on_one_card_leaves_the_mark_that_was_made_on_another(page):
    data = eeg(12)
    data[2] = data[3] = 20 * data[3]
    show_one(page, make_raw(data))
    click(page, "E2: stands out", "Mark E2 as bad")
    click(page, "caution", "Mark E3 as bad")
    click(page, "caution", "Undo")
    save(page)
    assert [x["channel"] for x in read_table(SAVED) if x["finding"] == "bad"] == ["E2"]
    click(page, "E2: stands out", "Undo")
    assert "cost 0 of 12 channels" in page.inner_text("header")
