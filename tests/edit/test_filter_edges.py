"""find().filter(1, 40).compute_psd() gives the true spectrum, also on DC-coupled data."""

import numpy as np
import pytest

from ..helpers import eeg, in_steps, make_raw, noise, rejected_spans, state

TRUE = eeg(sources=3) + np.linspace(5e-3, 25e-3, 8)[:, np.newaxis]


def holed(*parts, rows=2, value=0.0, data=TRUE):
    data = data.copy()
    for start, stop in parts:
        data[rows, start:stop] = value
    return make_raw(data)


def labels(raw):
    return raw.annotations.description.tolist()


def power_over_truth(raw):
    true = make_raw(TRUE).set_annotations(raw.annotations)
    found, wanted = (
        x.filter(1, 40).compute_psd(fmin=1, fmax=30).get_data() for x in (raw, true)
    )
    return found.mean(axis=1) / wanted.mean(axis=1)


@pytest.mark.parametrize("rows", [2, slice(None)])
@pytest.mark.parametrize("length", [1, 3, 6, 125])
@pytest.mark.parametrize("pad", [0, 0.2])
def test_zeros_on_an_offset(rows, length, pad):
    raw = holed((7000, 7000 + length), rows=rows).flat.find(pad=pad)
    margin = round(250 * pad)
    assert rejected_spans(raw) == [(7000 - margin, 7000 + length + margin)]
    assert (labels(raw), raw.info["bads"]) == (["BAD_flat", "EDGE flat"], [])
    once = state(raw)
    assert state(raw.flat.find(pad=pad)) == once
    np.testing.assert_allclose(power_over_truth(raw), 1, atol=0.01)


@pytest.mark.parametrize("part", [(0, 1), (14_998, 15_000)])
def test_zeros_at_the_ends(part):
    assert rejected_spans(holed(part).flat.find()) == [part]


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5])
def test_zeros_on_all_channels_that_show_only_on_those_with_an_offset(length):
    data = eeg()
    data[:3] += 5e-3
    starts = np.arange(1000, 14_000, 1000)
    raw = holed(*((start, start + length) for start in starts), rows=slice(None), data=data)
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
    assert labels(holed((7000, 7125), data=eeg()).flat.find()) == ["BAD_flat"]


def test_close_stretches_warn_instead_and_min_gap_helps():
    parts = (3000, 3050), (7000, 7050), (7150, 7200)
    with pytest.warns(RuntimeWarning, match="ring.*2 stretches.*repair.*min_gap"):
        raw = holed(*parts).flat.find()
    assert labels(raw) == ["BAD_flat", "EDGE flat", "BAD_flat", "BAD_flat"]
    np.testing.assert_allclose(
        power_over_truth(holed(*parts).flat.find(min_gap=2)), 1, atol=0.01
    )


def test_a_result_adds_the_edge_only_where_the_jump_is_still_there():
    raw = holed((7000, 7125))
    result = raw.flat.scan()
    once = state(result.apply(raw))
    assert (labels(raw), state(result.apply(raw))) == (["BAD_flat", "EDGE flat"], once)
    assert labels(result.apply(make_raw(TRUE))) == ["BAD_flat"]


@pytest.mark.parametrize(("rows", "label"), [(2, "repaired_flat"), (slice(None), "BAD_flat")])
def test_repair_takes_the_edge_back(rows, label):
    raw = holed((7000, 7125), rows=rows)
    found = raw.copy().flat.find().flat.repair()
    assert state(found) == state(raw.flat.repair())
    assert labels(raw) == [label]
    np.testing.assert_array_equal(found.get_data(), raw.get_data())


def test_what_a_filter_has_skipped_stays_rejected():
    raw = holed((7000, 7125)).flat.find().filter(1, 40).flat.repair()
    assert (labels(raw), rejected_spans(raw)) == (["BAD_flat", "EDGE flat"], [(7000, 7125)])


def test_a_part_that_is_too_short_for_a_low_high_pass():
    with pytest.warns(RuntimeWarning, match=r"high-pass is below 0\.3 Hz.*repair"):
        assert labels(holed((1250, 1300)).flat.find()) == ["BAD_flat", "EDGE flat"]


def test_no_cut_inside_an_artefact():
    data = eeg()
    data[2, 7000:7100], data[2, 7100:7103] = 1e-3, [-1e-3, -6e-4, -2e-4]
    assert labels(make_raw(data).flat.find()) == ["BAD_flat"]


def test_blanks_of_zero_on_an_offset():
    raw = holed(*((start, start + 2) for start in range(500, 14000, 500)), rows=slice(None))
    raw.annotations.append(np.arange(2, 56, 2), [0] * 27, ["pulse"] * 27)
    with pytest.warns(RuntimeWarning, match="ring around the blanks"):
        assert rejected_spans(raw.flat.find()) == []


def test_the_edge_stays_while_a_channel_that_was_not_repaired_jumps():
    raw = holed((7000, 7125), rows=slice(None))
    raw.set_channel_types(dict.fromkeys(raw.ch_names[4:], "seeg"))
    assert labels(raw.flat.find().flat.repair(picks="eeg")) == ["BAD_flat", "EDGE flat"]
    assert labels(raw.flat.repair()) == ["BAD_flat"]
