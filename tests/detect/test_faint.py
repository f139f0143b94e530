"""Electrodes that drift and line noise hide from their SD, on every kind of data."""

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import SFREQ, eeg, make_raw, texts


def with_faint(n_channels=16, db=-28, rows=(3,), **options):
    """Return EEG in which some electrodes have a usual SD, and little of it in the signal."""
    data = eeg(n_channels)
    times = np.arange(data.shape[1]) / SFREQ
    hum = 1e-5 * (np.sin(2 * np.pi * 50 * times) + np.sin(2 * np.pi * 0.1 * times))
    data[list(rows)] = 10 ** (db / 20) * data[list(rows)] + hum
    return make_raw(data, **options)


FORMS = {
    "raw": lambda raw: raw,
    "epochs": lambda raw: mne.make_fixed_length_epochs(raw, 2, preload=True),
    "spectrum": lambda raw: raw.compute_psd(),
    "epochs spectrum": lambda raw: mne.make_fixed_length_epochs(raw, 2).compute_psd(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("band", [None, (1, 40), (8, 12)])
@pytest.mark.parametrize(("db", "bads"), [(-28, ["E3"]), (-14, [])])
def test_on_every_kind_of_data(form, band, db, bads):
    raw = with_faint(db=db)
    inst = FORMS[form](raw.filter(*band) if band else raw)
    assert mne_flat.find(inst).info["bads"] == bads


@pytest.mark.parametrize("unit", [1, 1e6])
def test_the_sentence_gives_the_level(unit):
    (finding,) = with_faint().apply_function(lambda x: unit * x).flat.scan().evidence
    assert finding.numbers["db"] == pytest.approx(28, abs=1.5)
    assert f"{finding.numbers['db']:.0f} dB less power" in str(finding)


def test_weak_ratio_turns_it_off():
    assert with_faint().flat.scan(weak_ratio=None).bads == []


@pytest.mark.parametrize("options", [{"n_channels": 5}, {"types": "seeg"}])
def test_among_few_or_inside_the_head_it_is_a_caution(options):
    raw = with_faint(**options)
    result = raw.flat.scan()
    assert result.bads == []
    assert "may be normal here, so it was not marked: E3" in result.cautions[0]
    assert "excluded" not in texts(raw.compute_psd().plot_clean())


def test_levels_that_spread_without_a_gap():
    data = eeg(32)
    data[:7] *= 10 ** (np.linspace(-35, -5, 7)[:, np.newaxis] / 20)
    result = make_raw(data).flat.scan()
    assert result.bads == []
    assert result.cautions == []


@pytest.mark.parametrize(("n_faint", "n_bads"), [(3, 3), (4, 0)])
def test_only_a_few_can_be_faint(n_faint, n_bads):
    assert len(with_faint(rows=range(n_faint)).flat.scan().bads) == n_bads


def test_a_clean_electrode_among_very_noisy_ones():
    data = eeg(16)
    data[1:] *= 25
    raw = make_raw(data)
    assert raw.flat.scan().bads == []
    assert mne_flat.find(raw.compute_psd()).info["bads"] == []


def test_the_reference_may_hold_noise():
    raw = with_faint()
    assert raw.flat.scan(reference="E3").bads == []
    assert mne_flat.find(raw.compute_psd(), reference="E3").info["bads"] == []


def test_an_electrode_that_is_live_for_a_third_of_the_time_is_not_disconnected():
    raw = with_faint()
    raw[3, :5000] = eeg(1, 20, seed=1)
    assert "faint" not in {finding.rule for finding in raw.flat.scan().evidence}


@pytest.mark.parametrize(
    "step", [lambda x: x, lambda x: x.crop(0, 6), lambda x: x.filter(1, 40)]
)
def test_the_sample_recording(real, step):
    raw = step(real("sample").pick("eeg").load_data())
    assert "1 flat sensor excluded: EEG 053" in texts(raw.compute_psd().plot_clean())
    assert raw.flat.scan().bads == ["EEG 053"]


@pytest.mark.parametrize("name", ["eeglab", "edf_padded"])
def test_the_neighbors_of_any_reference_are_healthy(real, name):
    raw = real(name).crop(0, 30).load_data()
    for reference in raw.ch_names[::4]:
        result = raw.copy().set_eeg_reference([reference]).drop_channels(reference).flat.scan()
        assert result.bads == []
        assert len(result.cautions) == 1  # on the order of the steps


@pytest.mark.parametrize(("follows", "bads"), [(True, []), (False, ["E3"])])
def test_near_the_threshold_one_that_follows_the_others_is_kept(follows, bads):
    data = eeg(16) / 2 + eeg(1, seed=1)
    data[3] = (data[3] if follows else 1.1 * eeg(1, seed=2)[0]) * 10 ** (-22 / 20)
    result = make_raw(data).flat.scan()
    assert result.bads == bads
    assert len(result.cautions) == follows


@pytest.mark.parametrize(("n_channels", "bads"), [(7, []), (8, ["E3"])])
def test_eight_electrodes_are_enough_to_mark_one(n_channels, bads):
    assert with_faint(n_channels).flat.scan().bads == bads


def test_an_electrode_that_is_mostly_constant_is_left_to_the_rules_for_segments():
    raw = with_faint()
    raw[3, 3000:] = 0
    assert raw.flat.scan().evidence[0].rule == "flat time"
