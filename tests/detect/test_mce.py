"""The MCE rule."""

import mne
import numpy as np
import pytest

from ..helpers import make_raw, noise


@pytest.mark.parametrize("n_channels", [2, 5, 8])
def test_ratio_is_to_the_median_of_the_others(n_channels):
    data = noise(n_channels) * np.linspace(1, 3, n_channels)[:, np.newaxis] + 1
    std = data.std(axis=1)
    expected = [value / np.median(np.delete(std, row)) for row, value in enumerate(std)]
    np.testing.assert_allclose(make_raw(data).flat.scan("mce").scores["ratio_flat"], expected)


def test_ratios():
    data = noise()
    data *= np.array([[0.09, 0.11, 1, 1, 1, 1, 2.9, 3.1]]).T
    raw = make_raw(data)
    assert raw.flat.scan("mce").bads == ["E0"]
    assert raw.flat.scan("mce").noisy == []
    assert raw.flat.scan("mce", noisy=True).noisy == ["E7"]
    result = raw.flat.scan("mce", flat_ratio=0.2, noisy=True, noisy_ratio=2)
    assert result.bads == ["E0", "E1"]
    assert result.noisy == ["E6", "E7"]
    for _ in range(2):
        assert raw.flat.find("mce", noisy=True).info["bads"] == ["E0", "E7"]


def test_coil_types_are_kept_apart():
    data = noise(["mag"] * 8)
    data[:3] *= 0.01
    raw = make_raw(data, "mag")
    assert len(raw.flat.scan("mce").bads) == 3
    for channel in raw.info["chs"][:3]:
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_KIT_GRAD
    assert raw.flat.scan("mce").bads == []


def test_baseline():
    data = noise()
    data[1, :2501], data[2, 9000] = 0, np.nan
    raw = make_raw(data, first_samp=5000)
    assert raw.flat.scan("mce", baseline=(None, 10)).reasons == {"E1": "zero"}
    assert raw.flat.scan("mce", baseline=(0, 60)).reasons == {"E2": "non-finite"}
    for baseline in [(5, 2), (0, 99), (-1, 2), (0, np.nan), 5, ("a", 1)]:
        with pytest.raises(ValueError, match="baseline"):
            raw.flat.scan("mce", baseline=baseline)


def test_sample_excerpt_is_projected_as_by_mne(real):
    raw = real("sample").load_data()
    before = raw.get_data()
    result = raw.flat.scan("mce", noisy=True)
    assert result.bads == []
    assert result.noisy == ["MEG 2443"]
    np.testing.assert_array_equal(raw.get_data(), before)
    assert not raw.proj

    raw["MEG 0111", :] = 0
    scores = raw.flat.scan("mce", noisy=True, picks="mag").scores
    raw.info["bads"] = ["MEG 0111"]
    std = raw.apply_proj().get_data("mag")[1:].std(axis=1)
    expected = [value / np.median(np.delete(std, row)) for row, value in enumerate(std)]
    np.testing.assert_allclose(scores["ratio_noisy"][1:], expected, 1e-6)
