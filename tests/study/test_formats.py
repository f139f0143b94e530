"""Every recording counts once, and a file with nothing to scan is no failure."""

import shutil
import struct
import sys

import mne
import numpy as np
import pytest
import scipy.io

from mne_flat import scan_files
from mne_flat._cli import main

from ..helpers import make_raw, noise
from .helpers import edit, link, save


@pytest.fixture
def brainvision(tmp_path):
    pytest.importorskip("pybv")
    data = noise(4, 10)
    data[1] = 0
    raw = make_raw(data).set_annotations(mne.Annotations([1, 9], 0, "Stimulus/S  1"))
    with mne.use_log_level("error"):
        raw.export(tmp_path / "BV.vhdr")
    return tmp_path / "BV.vhdr"


@pytest.mark.parametrize(
    ("files", "opened"),
    [
        (["sub-01_meg.pdf/c,rfDC", "sub-01_meg.pdf/config"], "sub-01_meg.pdf"),
        (["sub-01_meg/e,rfhp1.0Hz", "sub-01_meg/config"], "sub-01_meg"),
        (["1/c,rfDC", "1/config", "1/hs_file"], "1/c,rfDC"),
        (["a.dat", "a.dap", "a.rs3", "a.cef"], "a.dap"),
        (["a.cdt", "a.cdt.dpa", "a.cdt.cef"], "a.cdt"),
        (["a.data", "a.head"], "a.data"),
        (["a.hdr", "a.wl1", "a.wl2"], "a.hdr"),
        (["a.hdr", "a.wl1", "a.wl2", "a.set"], "a.hdr"),
        (["a_config.hdr", "a.wl1", "a.wl2"], "a_config.hdr"),
        (["a/1.ncs", "a/2.ncs"], "a"),
        (["a.ns5"], "a.ns5"),
        (["a.lay", "a.dat"], "a.lay"),
        (["a.dat"], "a.dat"),
        (["a.nwb"], "a.nwb"),
        (["sub-01_meg.bin"], "sub-01_meg.bin"),
    ],
)
def test_a_recording_that_cannot_be_read_fails_once_and_aloud(tmp_path, files, opened):
    for name in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(b"BCI2000V")
    assert list(scan_files(tmp_path).errors) == [tmp_path / opened]


def test_equal_annexed_files_are_two_recordings(tmp_path):
    stored = save(tmp_path / ".git" / "object.fif", [1])
    for name in ("a_raw.fif", "b_raw.fif"):
        link(tmp_path / name, stored)
    assert len(scan_files(tmp_path).results) == 2
    stored.unlink()
    assert ["not been fetched" in e for e in scan_files(tmp_path).errors.values()] == [True] * 2


def test_unpadded_splits_count_once(tmp_path):
    save(tmp_path / "a_meg.fif", [2], 300, split_size="2MB", split_naming="bids")
    for part in sorted(tmp_path.iterdir()):
        # The parts name each other, in a field whose length must stay.
        content = part.read_bytes().replace(b"a_split-0", b"aa_split-")
        part.with_name(part.name.replace("a_split-0", "aa_split-")).write_bytes(content)
        part.unlink()
    cohort = scan_files(tmp_path)
    assert list(cohort.results) == [tmp_path / "aa_split-1_meg.fif"]
    assert cohort.errors == {}


def test_nothing_to_scan_is_no_failure(tmp_path):
    edfio = pytest.importorskip("edfio")
    stages = [edfio.EdfAnnotation(0, 30, "Sleep stage W")]
    edfio.Edf([], annotations=stages).write(tmp_path / "hypnogram.edf")
    make_raw(types="emg").save(tmp_path / "emg_raw.fif")
    (tmp_path / "sub-01_markers.sqd").write_bytes(b"coils")
    cohort = scan_files(tmp_path)
    assert cohort.errors == {}
    assert len(cohort.skipped) == 3
    assert list(scan_files(tmp_path, picks="emg").results) == [tmp_path / "emg_raw.fif"]


def test_brainvision_in_capitals(brainvision, tmp_path):
    text = brainvision.read_text("utf-8")
    brainvision.write_text(text.replace(".eeg", ".EEG").replace(".vmrk", ".VMRK"), "utf-8")
    for file in list(tmp_path.iterdir()):
        # Wine ignores a renaming that changes only the case.
        file.rename(tmp_path / "aside").rename(file.with_name(file.name.upper()))
    assert "BV.VHDR" in [file.name for file in tmp_path.iterdir()]
    cohort = scan_files(tmp_path)
    assert cohort.results[tmp_path / "BV.VHDR"].bads == ["E1"]
    assert cohort.errors == {}


def test_brainvision_that_ends_before_its_last_marker(brainvision):
    assert scan_files(brainvision).errors == {}
    samples = brainvision.with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes()[:20_000])
    assert "last marker" in scan_files(brainvision).errors[brainvision]


def test_brainvision_with_a_part_missing(brainvision, tmp_path):
    samples = brainvision.with_suffix(".eeg")
    (tmp_path / "alone").mkdir()
    alone = shutil.move(samples, tmp_path / "alone")
    assert "Restore the .vhdr" in scan_files(alone).errors[alone]


def test_brainvision_with_a_part_not_fetched(brainvision):
    brainvision.with_suffix(".eeg").unlink()
    link(brainvision.with_suffix(".eeg"), "nowhere")
    assert "not been fetched" in scan_files(brainvision).errors[brainvision]


def test_a_marker_just_after_the_end_is_no_truncation(brainvision):
    with brainvision.with_suffix(".vmrk").open("a") as file:
        file.write("Mk9=Comment,stop,2510,1,0\n")
    assert scan_files(brainvision).errors == {}


@pytest.mark.parametrize(("promised", "is_whole"), [(2500, True), (2501, False)])
def test_a_header_that_counts_its_samples(brainvision, promised, is_whole):
    edit(brainvision, "NumberOfChannels", f"DataPoints={promised}\nNumberOfChannels")
    edit(brainvision.with_suffix(".vmrk"), ",2251,", ",9000,")
    assert bool(scan_files(brainvision).results) == is_whole


def test_a_name_that_ends_in_markers(tmp_path):
    pytest.importorskip("pybv")
    make_raw().export(tmp_path / "s01_with_markers.vhdr", verbose="error")
    assert len(scan_files(tmp_path).results) == 1


def test_nicolet(tmp_path):
    (1e8 * noise(2, 4) * [[1], [0]]).T.astype("<i2").tofile(tmp_path / "a.data")
    (tmp_path / "a.head").write_text(
        "start_ts=2015-01-01 10:00:00.000\nnum_samples=1000\nsample_freq=250\n"
        "conversion_factor=0.1\nnum_channels=2\nelec_names=[Fz,Cz]\npat_id=1\nadm_id=1\n"
        "rec_id=1\nduration_in_sec=4\nsample_bytes=2\n"
    )
    assert scan_files(tmp_path).results[tmp_path / "a.data"].bads == ["Cz"]


def test_egi_s_simple_binary(tmp_path):
    # The version, the date, the rate, the channels, three gains, the samples and the events.
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, 250, 4, 1, 0, 0, 2500, 0)
    samples = (1e6 * noise(4, 10) * np.c_[[1, 0, 1, 1]]).T.astype(">f4")
    (tmp_path / "a.raw").write_bytes(header + samples.tobytes())
    (tmp_path / "photo.raw").write_bytes(b"II*\0" * 100)
    cohort = scan_files(tmp_path)
    assert [result.bads for result in cohort.results.values()] == [["E2"]]
    assert cohort.errors == {}


def test_litter_is_not_searched(tmp_path):
    for name in "__MACOSX/a.mff/info.xml", "$RECYCLE.BIN/S-1-5/$I1A2B3C.edf":
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_bytes(bytes(100))
    assert scan_files(tmp_path).errors == {}


def test_what_mne_lists_and_we_cannot_scan_is_named(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"data": {"fsample": 250}})
    scipy.io.savemat(tmp_path / "behaviour.mat", {"rt": [1, 2]})
    (tmp_path / "b.asc").write_text("** CONVERTED FROM b.edf")
    assert scan_files(tmp_path).skipped == [tmp_path / "a.mat", tmp_path / "b.asc"]


def test_brainvision_that_ends_inside_a_sample(brainvision):
    samples = brainvision.with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes()[:-3])
    assert "inside a sample" in scan_files(brainvision).errors[brainvision]


@pytest.mark.parametrize("ending", [".vhdr", ".vmrk", ".eeg"])
def test_a_pointer_of_git_annex(brainvision, ending):
    brainvision.with_suffix(ending).write_text(f"/annex/objects/SHA256E-s480000--{'9b' * 32}\n")
    assert "datalad get" in scan_files(brainvision).errors[brainvision]


@pytest.mark.parametrize(("name", "package"), [("a.cnt", "antio"), ("a.cdt", "curryreader")])
def test_a_reader_s_package_is_named(tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    (tmp_path / name).write_bytes(b"RIFF" + bytes(100))
    assert f"needs the package {package}" in scan_files(tmp_path).errors[tmp_path / name]


def test_an_ahdr_has_a_channel_more_than_it_says(tmp_path):
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.amrk\nDataFormat=BINARY",
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=4000",
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]",
        *(f"Ch{number}=E{number},,1,V" for number in (1, 2, 3)),
    ]
    (tmp_path / "a.ahdr").write_text("\n".join(header))
    markers = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    (tmp_path / "a.amrk").write_text(markers)
    noise(4, 10).T.astype("<f4").tofile(tmp_path / "a.eeg")
    assert list(scan_files(tmp_path).results) == [tmp_path / "a.ahdr"]


@pytest.mark.parametrize("kind", ["epochs", "evokeds"])
def test_the_command_says_how_to_scan_epochs_and_evoked_data(tmp_path, capsys, kind):
    epochs = mne.make_fixed_length_epochs(make_raw(), 2)
    if kind == "epochs":
        epochs.save(tmp_path / "a_epo.fif")
    else:
        epochs.average().save(tmp_path / "a_ave.fif")
    assert main([str(tmp_path)]) == 2
    said = capsys.readouterr().err
    assert f"mne.read_{kind}" in said
    assert "nothing to scan" not in said
    assert "Check the path" not in said
