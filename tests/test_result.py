"""FlatResult, its figure and its section of a report."""

import pickle

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

import mne_flat

from .helpers import make_raw, noise, state, texts

NAMES = ["<b>x</b>", "$a_{ $", "=1+1", "E3"]


@pytest.fixture
def raw():
    data = noise(4)
    data[0] = data[1, 500:750] = data[:, 5000:5500] = 0
    return make_raw(data, names=NAMES)


def test_immutable_and_picklable(raw):
    result = pickle.loads(pickle.dumps(raw.flat.scan()))
    with pytest.raises(AttributeError):
        result.bads = []
    with pytest.raises(ValueError, match="read-only"):
        result.scores["std"][0] = 1
    result.bads.clear()
    result.reasons.clear()
    assert result.bads == NAMES[:1]
    assert repr(result) == "<FlatResult | auto: 1 of 4 channels flat, 1 flat segment, 1 outage>"


def test_data_frame(raw):
    pytest.importorskip("pandas")
    table = raw.flat.scan().to_data_frame()
    assert table["finding"].tolist() == ["bad", "span", "outage"]
    assert table.iloc[1].tolist() == ["span", NAMES[1], "zero", 500, 750, 2.0, 1.0]
    assert list(make_raw().flat.scan().to_data_frame().columns) == list(table.columns)


def test_names_stay_text_in_html(raw):
    html = raw.flat.scan()._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in html
    assert "<b>" not in html


@pytest.mark.parametrize("method", ["auto", "prep", "mce", "maxwell"])
def test_plot_of_each_method(method):
    result = mne_flat.datasets.simulate(20).flat.scan(method)
    figure = result.plot()
    figure.canvas.draw()
    assert "MEG 0113 (bad)" in texts(figure.axes[0])
    heads = {panel.get_title(): texts(panel) for panel in figure.axes}
    assert "MEG 0241" in heads["Sensors (mag)"]
    assert "MEG 0241" not in heads["Sensors (grad)"]
    assert any("threshold" in title for title in heads)


def test_plot_without_positions_or_findings(raw):
    figure = raw.flat.scan().plot()
    figure.canvas.draw()
    assert NAMES[1] in texts(figure)
    assert "Sensors" not in texts(figure)
    assert "Nothing is flat" in texts(make_raw().flat.scan().plot())


def test_plot_thins_its_labels():
    data = noise(306, 4)
    data[np.arange(306)[:, np.newaxis], 3 * np.arange(306)[:, np.newaxis] + np.arange(20)] = 0
    panel = make_raw(data).flat.scan().plot().axes[0]
    assert len(panel.collections[0].get_paths()) == 306
    assert len(panel.get_yticks()) <= 24


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_report(raw, tmp_path, kind):
    inst = raw if kind == "raw" else mne.make_fixed_length_epochs(raw, 2, preload=True)
    inst = inst.average() if kind == "evoked" else inst
    report, result = mne.Report(), mne_flat.scan(inst)
    for _ in range(2):
        assert result.add_to_report(report, inst) is report
    report.save(tmp_path / "r.html", open_browser=False)
    html = (tmp_path / "r.html").read_text("utf-8")
    assert len(report) == 3
    assert "Clean spectrum" in html
    assert "<b>x</b>" not in html
    assert plt.get_fignums() == []
    assert inst.info["bads"] == []
    assert state(raw) == state(make_raw())


def test_each_finding_has_its_rule_and_numbers():
    evidence = mne_flat.datasets.simulate(20).flat.scan().evidence
    assert [(item.channel, item.start, item.rule) for item in evidence] == [
        ("MEG 0113", None, "constant"),
        ("MEG 0241", None, "constant"),
        ("MEG 0322", None, "weak"),
        ("EEG 005", None, "constant"),
        ("EEG 012", None, "flat time"),
        ("EEG 008", 2000, "held"),
        (None, 4000, "outage"),
        ("EEG 012", 6000, "held"),
    ]
    assert evidence[2].numbers == {"relative_level": pytest.approx(1e-4, 0.3), "limit": 0.005}
    assert evidence[4].numbers == {"percent": pytest.approx(100 / 3), "limit": 5}
    assert evidence[5].numbers["samples"] == 250 > evidence[5].numbers["limit"]


def test_the_table_lists_the_segments_of_a_bad_channel_unless_it_is_flat_throughout():
    pytest.importorskip("pandas")
    data = noise(4)
    data[0] = data[1, 5000:9000] = 0
    table = make_raw(data).flat.scan().to_data_frame()
    listed = table[["finding", "channel"]].to_numpy().tolist()
    assert listed == [["bad", "E0"], ["bad", "E1"], ["span", "E1"]]
