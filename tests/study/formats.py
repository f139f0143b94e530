"""Write the same samples into a BIDS dataset in each format that a repaired copy can edit."""

import shutil
import struct
from pathlib import Path

import mne
import numpy as np
import pytest
import scipy.io

from ..helpers import SFREQ, make_raw

mne_bids = pytest.importorskip("mne_bids")
# Of the integer formats, in volts.
STEP, RANGE = 1e-7, 3e-3


def brainvision(data, folder, fmt="binary_float32"):
    pytest.importorskip("pybv").write_brainvision(
        data=data,
        sfreq=SFREQ,
        ch_names=make_raw(data).ch_names,
        fname_base="lab01",
        folder_out=folder,
        fmt=fmt,
        events=np.array([[333, 1], [4001, 2]]),
    )
    return mne.io.read_raw(folder / "lab01.vhdr")


def vectorized_brainvision(data, folder):
    brainvision(data, folder, "binary_int16")
    header, samples = folder / "lab01.vhdr", folder / "lab01.eeg"
    samples.write_bytes(np.fromfile(samples, "<i2").reshape(-1, len(data)).T.tobytes())
    header.write_bytes(header.read_bytes().replace(b"=MULTIPLEXED", b"=VECTORIZED"))
    return mne.io.read_raw(header)


def edf(data, folder, kind="Edf", slow=None):
    edfio = pytest.importorskip("edfio")
    # The range is uneven, so that the stored numbers have an offset.
    options = {"physical_dimension": "uV", "physical_range": (-1e6 * RANGE, 1.1e6 * RANGE)}
    signals = [
        getattr(edfio, f"{kind}Signal")(
            1e6 * x[:: 1 + (row == slow)],
            SFREQ / (1 + (row == slow)),
            label=f"E{row}",
            **options,
        )
        for row, x in enumerate(data)
    ]
    notes = [edfio.EdfAnnotation(9, None, "eyes closed, drowsy")]
    getattr(edfio, kind)(signals, annotations=notes).write(file := folder / f"a.{kind.lower()}")
    return mne.io.read_raw(file)


def eeglab(data, folder, form):
    export_set = pytest.importorskip("eeglabio.raw").export_set
    options = {"fmt": "v7.3"} if form == "HDF5" else {}
    export_set(str(file := folder / "a.set"), data, SFREQ, make_raw(data).ch_names, **options)
    if form in ("struct", "fdt"):
        fields = {k: v for k, v in scipy.io.loadmat(file).items() if not k.startswith("__")}
        if form == "fdt":
            fields["data"].T.astype("<f4").tofile(folder / "a.fdt")
            fields["data"] = "a.fdt"
        scipy.io.savemat(file, {"EEG": fields, "ours": "a note"}, do_compression=True)
    return mne.io.read_raw(file)


def fif(data, folder, fmt):
    raw = make_raw(data * 1e-7, "mag", first_samp=700)
    raw.info["dev_head_t"] = mne.Transform("meg", "head")
    for channel in raw.info["chs"]:
        channel["cal"] = STEP * 1e-7
    raw.save(folder / "a_raw.fif", fmt=fmt)
    return mne.io.read_raw(folder / "a_raw.fif")


def bti(data, folder):
    """Write the least that MNE reads as a 4D/BTi run, with the channels out of order."""
    numbers, n_channels = np.random.default_rng(0).permutation(len(data)) + 1, len(data)
    gains = STEP * 1e-7 * (1 + numbers / 20)

    def aligned(*parts):
        return b"".join(part + bytes(-len(part) % 8) for part in parts)

    def block(kind, content):
        return aligned(struct.pack(">4x20s40xI32x", kind, len(content)), content)

    # The last row of a transform holds its scales.
    identity = np.r_[np.eye(4)[:3], np.ones((1, 4))].astype(">f8").tobytes()
    config = struct.pack(">58xh8xhh40x", n_channels, 1, 2) + identity
    config += block(b"B_E_table_used", struct.pack(">i56x", 2))
    config += block(b"B_weights_used", struct.pack(">i200x", 2))
    for number, gain in sorted(zip(numbers, gains, strict=True)):
        header = struct.pack(">16shH4xff60x", f"A{number}".encode(), number, 1, 1, gain)
        config += aligned(header, bytes(48) + identity + bytes(40))
    (folder / "config").write_bytes(config)

    stored = (data[numbers - 1] * 1e-7 / gains[:, np.newaxis]).round().T.astype(">i2")
    samples = aligned(stored.tobytes())
    header = aligned(struct.pack(">8xh2xi12xf16xih38x", 1, 1, 1 / SFREQ, 1, n_channels))
    header += struct.pack(">i52x", data.shape[1])
    for index, number in enumerate(numbers):
        header += struct.pack(">16xh2xf40xi36x", number, 1, index)
    header += aligned(struct.pack(">60xi292x", 10**9)) + struct.pack(">q", len(samples))
    (file := folder / "c,rfDC").write_bytes(samples + header)
    return mne.io.read_raw_bti(file, folder / "config", head_shape_fname=None)


FORMATS = {
    "BrainVision": brainvision,
    "vectorized BrainVision": vectorized_brainvision,
    "EDF": edf,
    "BDF": lambda *args: edf(*args, kind="Bdf"),
    "EEGLAB": lambda *args: eeglab(*args, "fdt"),
    "EEGLAB in one file": lambda *args: eeglab(*args, "plain"),
    "EEGLAB, compressed": lambda *args: eeglab(*args, "struct"),
    "EEGLAB, HDF5": lambda *args: eeglab(*args, "HDF5"),
    "FIF": lambda *args: fif(*args, "single"),
    "FIF with integers": lambda *args: fif(*args, "short"),
    "BTi": bti,
}
WITH_NAN = ("BrainVision", "EEGLAB", "EEGLAB in one file", "EEGLAB, compressed", "FIF")


def into_bids(raw, root, **entities):
    """Copy the files of a Raw into a dataset, as a lab does."""
    raw.info["line_freq"] = 50
    datatype = "meg" if "meg" in raw else "eeg"
    keys = {"subject": "01", "task": "rest"} | entities
    path = mne_bids.BIDSPath(datatype=datatype, root=root, **keys)
    if (file := Path(raw.filenames[0])).suffix != ".set":
        return mne_bids.write_raw_bids(raw, path, verbose="error")
    # mne-bids cannot copy every kind of file that holds its own samples.
    stand_in = make_raw(np.zeros((len(raw.ch_names), raw.n_times))).set_annotations(
        raw.annotations
    )
    path = mne_bids.write_raw_bids(
        stand_in, path, format="EEGLAB", allow_preload=True, verbose="error"
    )
    shutil.copyfile(file, path.fpath)
    return path


def opened(write, data, folder, **options):
    """Write a recording into a new folder, and open it."""
    folder.mkdir(parents=True)
    with mne.use_log_level("error"):
        return write(data, folder, **options)
