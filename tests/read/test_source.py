"""Readers that punish small blocks, damaged files, and our use of MNE's internals."""

import mne
import numpy as np
import pytest

from mne_flat._read import source
from mne_flat._util import mne_internals

from ..helpers import make_raw, noise


@pytest.fixture
def reads(monkeypatch):
    """Use small blocks, and list each read of a file."""
    seen, read = [], source._read_raw
    monkeypatch.setattr(source, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(source, "_read_raw", lambda *args: seen.append(args[2:]) or read(*args))
    return seen


def faulty():
    data = noise()
    data[1, 4000:4100] = data[5] = 0
    return make_raw(data)


def test_plain_files_are_read_in_bounded_blocks(tmp_path, reads):
    faulty().save(tmp_path / "a_raw.fif")
    assert (
        mne.io.read_raw(tmp_path / "a_raw.fif").flat.scan().spans == faulty().flat.scan().spans
    )
    assert 0 < max(stop - start for start, stop in reads) < 400


def test_gzip_is_read_once(tmp_path, reads):
    faulty().save(tmp_path / "a_raw.fif.gz")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif.gz")
    assert raw.flat.scan().spans == faulty().flat.scan().spans
    assert reads == [(0, 15000)]
    assert not raw.preload


@pytest.mark.parametrize("slow_rate", [50, 250])
def test_mixed_rate_edf_equals_loaded(tmp_path, reads, slow_rate):
    edfio = pytest.importorskip("edfio")
    rows = [(row, 250) for row in faulty().get_data()[:4]]
    rows.append((noise(1, sfreq=slow_rate)[0], slow_rate))
    signals = [
        edfio.EdfSignal(row * 1e6, rate, label=f"E{index}", physical_dimension="uV")
        for index, (row, rate) in enumerate(rows)
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    raw = mne.io.read_raw(tmp_path / "a.edf")
    result, loaded = raw.flat.scan(), raw.copy().load_data().flat.scan()
    assert mne_internals.stored_rates(raw).tolist() == [250] * 4 + [slow_rate]
    assert result.spans == loaded.spans == [("E1", 4000, 4100, "zero")]
    # A slow channel is evaluated at its own rate, and so without MNE's reader.
    assert (reads == []) == (slow_rate != 250)
    full_rate = mne_internals.stored_rates(raw) == 250
    np.testing.assert_array_equal(
        result.scores["std"][full_rate], loaded.scores["std"][full_rate]
    )


def test_file_truncated_after_opening(tmp_path):
    path = tmp_path / "a_raw.fif"
    faulty().save(path)
    raw = mne.io.read_raw(path)
    path.write_bytes(path.read_bytes()[:200_001])
    with pytest.raises(OSError, match=r"a_raw\.fif.*truncated"):
        raw.flat.find()
    assert raw.info["bads"] == []


def test_loaded_samples_are_a_view_that_cannot_be_written():
    raw = faulty()
    view = mne_internals.loaded_samples(raw)
    raw[0, :1] = 7
    assert view[0, 0] == 7
    assert not view.flags.writeable


def test_long_scans_show_progress(monkeypatch, capsys):
    faulty().flat.scan(verbose=True)
    assert "Scanning" not in "".join(capsys.readouterr())
    monkeypatch.setattr(source, "PROGRESS_VALUES", 1000)
    faulty().flat.scan(verbose=True)
    assert "Scanning" in "".join(capsys.readouterr())
    faulty().flat.scan(verbose=False)
    assert "".join(capsys.readouterr()) == ""


def test_nedf_is_read_from_the_start_of_a_packet(tmp_path, reads):
    pytest.importorskip("defusedxml")
    montage = "".join(f"<Channel{row}>E{row}</Channel{row}>" for row in range(4))
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>4"
        "</TotalNumberOfChannels><EEGSamplingRate>500</EEGSamplingRate><NumberOfRecordsOfEEG>"
        f"5000</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings>"
        "<StepDetails><StartDate_firstEEGTimestamp>0</StartDate_firstEEGTimestamp>"
        "</StepDetails></nedf>"
    )
    samples = np.random.default_rng(0).integers(256, size=(5000, 16), dtype=np.uint8)
    samples[2001:2100, 3:6] = samples[:, 12:] = 0
    packets = np.pad(samples.reshape(-1, 5 * 16), [(0, 0), (6, 0)])
    (tmp_path / "a.nedf").write_bytes(header.encode().ljust(10240, b"\0") + packets.tobytes())
    raw = mne.io.read_raw(tmp_path / "a.nedf")
    assert raw.flat.scan().spans == [("E1", 2001, 2100, "zero")]
    assert raw.crop(0.002).flat.scan().spans == [("E1", 2000, 2099, "zero")]
