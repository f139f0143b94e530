"""The Maxwell rule equals MNE's, apart from the inputs on which MNE goes wrong."""

import mne
import numpy as np
import pytest
from mne.preprocessing import find_bad_channels_maxwell

import mne_flat
from mne_flat._detect.maxwell import low_passed
from mne_flat._read.source import Source

from ..helpers import make_raw, noise

# A small expansion keeps MNE's fit quick; the flat half does not depend on it.
QUICK = {"int_order": 3, "ext_order": 1, "regularize": None, "origin": (0, 0, 0.04)}


@pytest.fixture
def planted(real):
    raw = real("sample").pick("meg").load_data()
    raw["MEG 0113", :] = 0
    raw["MEG 0121", :] = 1e-12
    raw["MEG 0242", 3000:9500] = 0
    for start in range(200, 14000, 2900):
        raw["MEG 1031", start : start + 60] = 0
    raw.info["bads"] = ["MEG 0422"]
    return raw


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"h_freq": None},
        {"duration": 3.3, "min_count": 2},
        {"skip_by_annotation": ["edge", "bad_x"], "duration": 2},
    ],
)
def test_flat_half_equals_mne(planted, options):
    if "skip_by_annotation" in options:
        planted.annotations.append(
            planted.first_time + np.array([5, 16]), [2, 0], ["BAD_xy", "EDGE"]
        )
    _, flat, theirs = find_bad_channels_maxwell(planted, return_scores=True, **QUICK, **options)
    result = planted.flat.scan("maxwell", **options)
    assert result.bads == flat
    assert ("MEG 1031" in flat) == ("h_freq" in options)
    for key in ("ch_names", "ch_types", "bins", "limits_flat"):
        np.testing.assert_array_equal(result.scores[key], theirs[key])
    np.testing.assert_allclose(result.scores["scores_flat"], theirs["scores_flat"], 1e-9, 1e-26)


def test_noisy_half_is_mnes(planted, fetch):
    options = QUICK | {"calibration": fetch("sample_calibration"), "limit": 6, "h_freq": None}
    options["cross_talk"] = fetch("sample_cross_talk")
    noisy, flat, theirs = find_bad_channels_maxwell(planted, return_scores=True, **options)
    result = planted.flat.scan("maxwell", noisy=True, **options)
    assert result.noisy == noisy
    assert result.bads == flat
    assert "MEG 2443" in noisy
    for key in ("scores_noisy", "limits_noisy"):
        np.testing.assert_allclose(result.scores[key], theirs[key])
    assert set(result.apply(planted).info["bads"]) == {"MEG 0422", *noisy, *flat}


@pytest.mark.parametrize("trap", ["NaN channel", "flat chunk", "NaN chunk", "short"])
def test_inputs_on_which_mne_goes_wrong(real, trap):
    raw = real("sample").pick("meg").load_data()
    raw["MEG 0113", :] = 0
    if trap == "NaN channel":
        raw["MEG 0221", :] = np.nan
    elif trap == "short":
        raw.crop(0, 4)
    else:
        raw[:, 4000:5000] = 0 if trap == "flat chunk" else np.nan
    result = raw.flat.scan("maxwell", noisy=True, **QUICK)
    assert result.bads == ["MEG 0113"] + ["MEG 0221"] * (trap == "NaN channel")
    assert result.noisy == ["MEG 2443"]
    assert np.isfinite(result.scores["bins"]).all()
    assert raw.info["bads"] == []


def test_threshold_and_window_can_be_set():
    data = noise(["mag"] * 4, 30)
    data[1] *= 1e-3
    data[2].reshape(6, -1)[:, :12] = 0
    raw = make_raw(data, "mag")
    assert raw.flat.scan("maxwell", h_freq=None).bads == []
    assert raw.flat.scan("maxwell", h_freq=None, flat_limit={"mag": 1e-15}).bads == ["E1"]
    assert raw.flat.scan("maxwell", h_freq=None, flat_window=0.04).bads == ["E2"]


@pytest.mark.filterwarnings("ignore:filter_length")
@pytest.mark.parametrize("n_times", [30, 83, 3000])
def test_low_pass_equals_mne(n_times):
    data = noise(2)[:, :n_times] + 1e-4
    kernel = mne.filter.create_filter(None, 250, None, 40)
    source = low_passed(Source.from_array(data, 250), kernel, np.array([[0, n_times]]))
    ours = np.hstack([source.read(0, 11), source.read(11, n_times)])
    np.testing.assert_allclose(ours, make_raw(data).filter(None, 40).get_data(), 1e-12)


@pytest.mark.parametrize(
    ("types", "options", "message"),
    [
        ("eeg", {}, "needs MEG"),
        ("mag", {"limit": 5}, "Add noisy=True"),
        ("mag", {"min_count": 0}, "1 or more"),
        ("mag", {"duration": 0.01}, "at least 20 samples"),
    ],
)
def test_bad_input(types, options, message):
    with pytest.raises(ValueError, match=message):
        make_raw(types=types).flat.find("maxwell", **options)


@pytest.mark.parametrize("ignore_ref", [False, True])
def test_ctf_reference_sensors_are_evaluated_as_by_mne(real, ignore_ref):
    raw = real("ctf").apply_gradient_compensation(0).load_data()
    references = [raw.ch_names[i] for i in mne.pick_types(raw.info, ref_meg=True)]
    raw[references[0], :] = 0
    for name in references[-1], references[1]:
        raw[name, :] = 1e-16 * np.random.default_rng(0).standard_normal(raw.n_times)
    options = {"duration": 0.2, "h_freq": None, "ignore_ref": ignore_ref}
    _, flat, theirs = find_bad_channels_maxwell(raw, return_scores=True, **QUICK, **options)
    result = raw.flat.scan("maxwell", **options)
    assert result.bads == flat
    assert (references[0] in flat) == (not ignore_ref)
    for key in ("ch_names", "limits_flat"):
        np.testing.assert_array_equal(result.scores[key], theirs[key])


def test_the_result_names_the_bad_channels_that_were_passed_over(tmp_path):
    raw = make_raw(noise(["mag"] * 8, 10), "mag")
    raw[1] = 0
    result = raw.flat.find().flat.find("maxwell").flat.result
    result.save(tmp_path / "result.json")
    for kept in result, mne_flat.read_result(tmp_path / "result.json"):
        assert "0 of 7 channels flat, 1 more already bad" in repr(kept)
        assert kept.cautions[0].endswith("already marked as bad: E1.")
