"""Where find cuts the recording for a filter, and where it warns instead."""

import numpy as np
import pytest

from ..helpers import eeg, in_steps, make_raw, noise, rejected_spans, state
from .helpers import ALL, ON_OFFSETS, holed_on_offsets, labels


def power_over_truth(raw):
    true = make_raw(ON_OFFSETS).set_annotations(raw.annotations)
    found, wanted = (
        x.filter(1, 40).compute_psd(fmin=1, fmax=30).get_data() for x in (raw, true)
    )
    return found.mean(axis=1) / wanted.mean(axis=1)


@pytest.mark.parametrize("length", [1, 3, 6, 125])
@pytest.mark.parametrize("pad", [0, 0.2])
def test_zeros_on_an_offset(length, pad):
    raw = holed_on_offsets((7000, 7000 + length)).flat.find(pad=pad)
    margin = round(250 * pad)
    assert rejected_spans(raw) == [(7000 - margin, 7000 + length + margin)]
    assert labels(raw) == ["BAD_flat", "EDGE flat"]
    assert raw.info["bads"] == []
    once = state(raw)
    assert state(raw.flat.find(pad=pad)) == once
    np.testing.assert_allclose(power_over_truth(raw), 1, atol=0.01)


@pytest.mark.parametrize("part", [(0, 1), (14_998, 15_000)])
def test_zeros_at_the_ends(part):
    assert rejected_spans(holed_on_offsets(part).flat.find()) == [part]
    with pytest.warns(RuntimeWarning, match="ring on E2"):
        assert rejected_spans(holed_on_offsets(part, rows=2).flat.find()) == [part]


@pytest.mark.parametrize(
    ("rows", "value", "names"),
    [(2, 0, "E2"), ([1, 2, 5], 0, "E1, E2, E5"), (ALL, 0.1, "E0, E1, .* E7")],
)
def test_any_other_jump_is_named_and_not_cut(rows, value, names):
    raw = holed_on_offsets((3000, 3050), (7000, 7125), rows=rows, value=value)
    with pytest.warns(RuntimeWarning, match=f"ring on {names}, beyond.*repair") as caught:
        raw.flat.find()
    assert len(caught) == 1
    assert labels(raw) == ["BAD_flat"] * 2
    assert labels(raw.flat.find()) == ["BAD_flat"] * 2


def test_an_outage_of_one_type_is_not_cut():
    raw = holed_on_offsets((7000, 7125), rows=slice(4)).set_channel_types(
        dict.fromkeys(["E4", "E5", "E6", "E7"], "seeg")
    )
    with pytest.warns(RuntimeWarning, match="ring on E0, E1, E2, E3, beyond"):
        assert labels(raw.flat.find()) == ["BAD_flat"]


@pytest.mark.parametrize("pad", [0, 0.1])
def test_nan_on_good_channels_is_cut_and_names_no_channel(pad):
    raw = holed_on_offsets((7000, 7125), rows=slice(4), value=np.nan)
    alone = raw.copy().flat.repair(pad=pad)
    with pytest.warns(RuntimeWarning, match="still NaN.*offsets.*repair"):
        raw.flat.find(pad=pad)
    assert state(raw.copy().flat.repair(pad=pad)) == state(alone)
    assert labels(alone) == ["repaired_flat"]
    raw.filter(1, 40).drop_channels(raw.ch_names[:4])
    assert labels(raw) == ["BAD_NAN", "EDGE flat"]


def test_a_part_that_is_too_short_for_tsss():
    raw = make_raw(noise(["mag"] * 8), "mag")
    raw[:, 2000:2100] = np.nan
    with pytest.warns(RuntimeWarning, match="tSSS.*st_duration.*8 s.*repair") as caught:
        raw.flat.find()
    assert len(caught) == 1


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5])
def test_zeros_on_all_channels_that_show_only_on_those_with_an_offset(length):
    data = eeg()
    data[:3] += 5e-3
    starts = np.arange(1000, 14_000, 1000)
    raw = holed_on_offsets(*((start, start + length) for start in starts), data=data)
    assert raw.flat.scan().spans == [(None, start, start + length, "zero") for start in starts]

    raw.annotations.append(starts / 250, 0, "pulse")
    assert {span.reason for span in raw.flat.scan().spans} == {"blanked"}


def test_zeros_in_fnirs_light():
    data = 1 + 3e3 * eeg(4, 600, 10)
    data[1, 3000] = data[1, 3010:3012] = 0
    spans = make_raw(data, "fnirs_cw_amplitude", 10).flat.scan().spans
    assert spans == [("E1", 3000, 3001, "zero"), ("E1", 3010, 3012, "zero")]


@pytest.mark.parametrize("offset", [3.5e-5, 5e-5])
def test_zeros_that_the_signal_can_reach(offset):
    data = in_steps(noise(seconds=600) + offset, 1e-6)
    data[:, 5000:6000] -= in_steps(offset * np.hanning(1000), 1e-6)
    assert (data == 0).any()
    assert make_raw(data).flat.scan().spans == []


def test_a_harmless_jump_gets_no_edge():
    assert labels(holed_on_offsets((7000, 7125), data=eeg()).flat.find()) == ["BAD_flat"]


def test_close_outages_warn_and_min_gap_helps():
    parts = (7000, 7050), (7150, 7200)
    with pytest.warns(RuntimeWarning, match="every channel.*below 4 Hz.*400 ms.*repair"):
        assert labels(holed_on_offsets(*parts).flat.find()) == ["BAD_flat", "EDGE flat"] * 2
    np.testing.assert_allclose(
        power_over_truth(holed_on_offsets(*parts).flat.find(min_gap=2)), 1, atol=0.01
    )


def test_a_result_adds_the_edge_only_where_the_jump_is_still_there():
    raw = holed_on_offsets((7000, 7125))
    result = raw.flat.scan()
    once = state(result.apply(raw))
    assert labels(raw) == ["BAD_flat", "EDGE flat"]
    assert state(result.apply(raw)) == once
    assert labels(result.apply(make_raw(ON_OFFSETS))) == ["BAD_flat"]


def test_repair_takes_the_edge_back():
    raw = holed_on_offsets((7000, 7125))
    found = raw.copy().flat.find().flat.repair()
    assert state(found) == state(raw.flat.repair())
    assert labels(raw) == ["BAD_flat"]
    np.testing.assert_array_equal(found.get_data(), raw.get_data())


@pytest.mark.parametrize("step", ["filter", "notch_filter"])
def test_what_a_filter_has_skipped_stays_rejected(step):
    data = eeg(sources=3) + 3e-5 * np.sin(2 * np.pi * 50 * np.arange(15000) / 250 + 1)
    with pytest.warns(RuntimeWarning, match="still NaN"):
        raw = holed_on_offsets((7000, 7125), rows=slice(3), value=np.nan, data=data).flat.find()
    raw = raw.filter(1, 30) if step == "filter" else raw.notch_filter(50)
    raw.flat.repair(max_error=100)
    assert labels(raw) == ["BAD_flat"]
    assert rejected_spans(raw) == [(7000, 7125)]
    assert np.isfinite(raw.get_data()).all()


def test_the_edge_stays_over_offsets_that_a_filter_has_left():
    with pytest.warns(RuntimeWarning, match="still NaN"):
        raw = holed_on_offsets((7000, 7125), rows=slice(3), value=np.nan).flat.find()
    assert sorted(labels(raw.filter(1, 40).flat.repair())) == ["BAD_flat", "EDGE flat"]


def test_a_part_that_is_too_short_for_a_low_high_pass():
    with pytest.warns(RuntimeWarning, match=r"high-pass is below 0\.3 Hz.*repair"):
        assert labels(holed_on_offsets((1250, 1300)).flat.find()) == ["BAD_flat", "EDGE flat"]


def test_no_cut_inside_an_artifact():
    data = eeg()
    data[:, 7000:7100], data[:, 7100:7103] = 0, [-1e-3, -6e-4, -2e-4]
    assert labels(make_raw(data).flat.find()) == ["BAD_flat"]


def test_blanks_of_zero_on_an_offset():
    raw = holed_on_offsets(*((start, start + 2) for start in range(500, 14000, 500)))
    raw.annotations.append(np.arange(2, 56, 2), [0] * 27, ["pulse"] * 27)
    with pytest.warns(RuntimeWarning, match="ring around the blanks"):
        assert rejected_spans(raw.flat.find()) == []


def test_the_edge_stays_while_a_channel_that_was_not_repaired_jumps():
    raw = holed_on_offsets((7000, 7125))
    raw.set_channel_types(dict.fromkeys(raw.ch_names[4:], "seeg"))
    assert labels(raw.flat.find().flat.repair(picks="eeg")) == ["BAD_flat", "EDGE flat"]
    assert labels(raw.flat.repair()) == ["BAD_flat"]


def test_an_outage_of_one_type_is_not_cut_although_the_other_is_near_zero():
    data = np.r_[ON_OFFSETS[:4], noise(["mag"] * 4)]
    data[:4, 7000:7125] = 0
    with pytest.warns(RuntimeWarning, match="ring on E0, E1, E2, E3, beyond"):
        assert labels(make_raw(data, ["eeg"] * 4 + ["mag"] * 4).flat.find()) == ["BAD_flat"]


def test_eeg_alone_hears_nothing_of_tsss():
    with pytest.warns(RuntimeWarning, match="high-pass") as caught:
        holed_on_offsets((1250, 1300)).flat.find()
    assert "tSSS" not in str(caught[0].message)
