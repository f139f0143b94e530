"""The result of a repair lists, draws and describes what was reconstructed."""

import pickle

import numpy as np
import pytest

import mne_flat

from ..helpers import eeg, make_raw, texts


@pytest.fixture
def raw():
    """E3 can be predicted from the other channels, and E7 cannot."""
    data = eeg(16, sources=3)
    data[7] = eeg(1, seed=1)[0]
    data[3, 2000:2050] = data[7, 5000:5200] = data[:, 9000:9250] = 0
    return make_raw(data)


def test_each_segment_is_listed_with_its_error(raw):
    assert raw.flat.scan().repairs == []
    done, refused = raw.flat.repair().flat.result.repairs
    assert (done[:4], refused[:4]) == (("E3", 2000, 2050, True), ("E7", 5000, 5200, False))
    assert 0 < done.error < 0.3 < 0.7 < refused.error


def test_no_error_is_estimated_at_a_max_error_of_zero(raw):
    repairs = raw.flat.repair(max_error=0).flat.result.repairs
    assert [x.reconstructed for x in repairs] == [False, False]
    assert np.isnan([x.error for x in repairs]).all()


@pytest.mark.parametrize("max_error", [0, 0.7])
def test_the_list_is_stored(raw, tmp_path, max_error):
    result = raw.flat.repair(max_error=max_error).flat.result
    result.save(tmp_path / "a.json")
    for copy in mne_flat.read_result(tmp_path / "a.json"), pickle.loads(pickle.dumps(result)):
        assert repr(copy.repairs) == repr(result.repairs)


def test_a_later_repair_adds_to_the_list(raw):
    raw.flat.repair()[4, 12_000:12_050] = 0
    assert [x.channel for x in raw.flat.repair().flat.result.repairs] == ["E3", "E7", "E4"]


def test_the_tables_show_the_repairs(raw):
    pytest.importorskip("pandas")
    result = raw.flat.repair().flat.result
    rows = result.to_data_frame().query("finding == 'repair'")
    assert rows.reconstructed.tolist() == [True, False]
    assert rows.error.tolist() == [repair.error for repair in result.repairs]
    assert "200 ms of E3 was reconstructed" in result._repr_html_()


def test_the_figure_does_not_call_reconstructed_samples_flat(raw):
    result = raw.flat.repair().flat.result
    text = " ".join(texts(result.plot(raw, show=False)).split())
    assert f"E3 was reconstructed (estimated error: {result.repairs[0].error:.2f} SD)" in text
    assert "E7 was not reconstructed" in text
    assert "At 8 s, E3" not in text


def test_the_paragraph_of_the_result_tells_of_the_repair(raw):
    text = raw.flat.repair().flat.result.describe()
    assert "reconstructed" in text
    assert "1.8 s" in text
