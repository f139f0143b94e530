"""No usual next step is worse off after find or repair. A new fault or step is one line.

Each step runs on the healthy recording, on the faulty one, and on that after our call. In the
time that MNE keeps, no channel may end further from the truth for our call.
"""

import warnings
from functools import cache

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import eeg, make_raw, rejected

# In SDs of the true channel. A cut distorts the ends of its parts by about half of this.
TOLERANCE = 0.1
SFREQ, ALL = 100.0, slice(None)
TRUE = eeg(12, 80, SFREQ, sources=3) + np.linspace(5e-3, 25e-3, 12)[:, np.newaxis]
# Blinks, for the step that looks for them.
TRUE[11] += 2e-4 * np.convolve(np.arange(8000) % 300 == 150, np.hanning(30), "same")

# The rows, the starts in seconds, and the value for half a second. None holds the last one.
FAULTS = {
    "one zero": (0, [40], 0),
    "one railed twice": (0, [30, 40], 0.1),
    "half zero": (slice(6), [20, 40, 60], 0),
    "all but one zero": (slice(11), [40], 0),
    "all zero": (ALL, [40], 0),
    "all zero twice": (ALL, [35, 45], 0),
    "all railed": (ALL, [40], 0.1),
    "all frozen": (ALL, [40], None),
    "all NaN": (ALL, [40], np.nan),
}


def reopened(raw, folder):
    raw.save(folder / "a_raw.fif", fmt="double", overwrite=True)
    return mne.io.read_raw(folder / "a_raw.fif", preload=True)


def bipolar(raw):
    return mne.set_bipolar_reference(raw, raw.ch_names[:6], raw.ch_names[6:])


STEPS = {
    "filter": lambda raw, _: raw.filter(1, 40),
    "slow filter": lambda raw, _: raw.filter(0.1, 40),
    "IIR filter": lambda raw, _: raw.filter(1, 40, method="iir"),
    "notch": lambda raw, _: raw.notch_filter(30),
    "resample": lambda raw, _: raw.resample(75),
    "filter, drop": lambda raw, _: raw.filter(1, 40).drop_channels(raw.ch_names[:6]),
    "filter, resample": lambda raw, _: raw.filter(1, 30).resample(75),
    "filter, envelope": lambda raw, _: raw.filter(8, 12).apply_hilbert(envelope=True),
    "filter, bipolar": lambda raw, _: bipolar(raw.filter(1, 40)),
    "average, filter": lambda raw, _: raw.set_eeg_reference().filter(1, 40),
    "save, filter": lambda raw, folder: reopened(raw, folder).filter(1, 40),
}


@pytest.fixture(autouse=True)
def _no_warning_excuses_a_harm():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@cache
def faulty_and_treated(fault):
    (rows, starts, value), data = FAULTS[fault], TRUE.copy()
    for start in np.multiply(starts, round(SFREQ)):
        data[rows, start : start + 50] = data[rows, start, None] if value is None else value
    faulty = make_raw(data, sfreq=SFREQ)
    return faulty, [call(faulty.copy()) for call in (mne_flat.find, mne_flat.repair)]


def growth_of_error(treated, alone, truth):
    def errors(raw):
        true = truth.get_data()[:, kept]
        distance = np.sqrt(np.mean((raw.get_data()[:, kept] - true) ** 2, axis=1))
        return np.nan_to_num(distance / true.std(axis=1), nan=1e9)

    kept = ~rejected(treated)
    return (errors(treated) - errors(alone)).max()


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("fault", FAULTS)
def test_no_channel_is_worse_off(fault, step, tmp_path):
    faulty, treated = faulty_and_treated(fault)
    healthy = make_raw(TRUE, sfreq=SFREQ)
    truth, alone, *after = (
        STEPS[step](x.copy(), tmp_path) for x in (healthy, faulty, *treated)
    )
    assert max(growth_of_error(raw, alone, truth) for raw in after) <= TOLERANCE


@pytest.mark.parametrize("fault", ["one zero", "half zero", "all zero"])
def test_blinks_are_found_as_without_us(fault):
    faulty, treated = faulty_and_treated(fault)
    alone, *after = (
        len(mne.preprocessing.find_eog_events(raw.copy().filter(1, 40), ch_name="E11"))
        for raw in (faulty, *treated)
    )
    assert min(after) >= alone


@pytest.mark.parametrize("picks", [["EEG 010"], "eeg", ["MEG 0113"]])
def test_tsss_runs_on_all_the_time(real, picks):
    raw = real("sample").del_proj().pick([*range(120), *range(315, 335)]).crop(0, 3).load_data()
    raw.apply_function(lambda x: x + 1e-2, picks="eeg")
    for start in 600, 1200:
        raw[picks, start : start + 20] = 2e-9 if picks == ["MEG 0113"] else 0
    sfreq = raw.info["sfreq"]
    alone, found = (
        mne.preprocessing.maxwell_filter(
            x, origin=(0, 0, 0.04), int_order=5, st_duration=1200 / sfreq
        )
        for x in (raw, raw.copy().flat.find())
    )
    assert rejected(found).sum() == 40
    np.testing.assert_array_equal(found.get_data(), alone.get_data())
