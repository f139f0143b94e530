"""Recordings with a hole whose true samples are known."""

import numpy as np

from ..helpers import eeg, make_raw

TRUE = eeg(16, sources=4)


HOLE = slice(5000, 5100)


def holed(value=0.0, rows=2, part=HOLE, data=TRUE):
    data = data.copy()
    data[rows, part] = value
    return make_raw(data)


def marks(inst):
    return [(note["description"], note.get("ch_names", ())) for note in inst.annotations]


def error(raw, row=2, part=HOLE):
    return np.std(raw.get_data()[row, part] - TRUE[row, part]) / TRUE[row].std()


ALL = slice(None)


ON_OFFSETS = eeg(sources=3) + np.linspace(5e-3, 25e-3, 8)[:, np.newaxis]


def holed_on_offsets(*parts, rows=ALL, value=0.0, data=ON_OFFSETS):
    data = data.copy()
    for start, stop in parts:
        data[rows, start:stop] = value
    return make_raw(data)


def labels(raw):
    return raw.annotations.description.tolist()
