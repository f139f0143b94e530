"""What we say of a study is so, and what belongs to the lab stays."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from .. import stored
from ..helpers import make_raw, noise
from .helpers import (
    contents,
    edit,
    notes,
    read_bids,
    read_table,
    sidecar,
    with_dead,
    write_bids,
)

TABLE = Path("flat.tsv")
RELEASED = Path(stored.__file__).parent / "0.3.0"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def review():
    return scan_files("bids", reviewed=TABLE, write_bids=True).errors


def test_a_later_mark_by_someone_else_stays():
    path = write_bids(with_dead(5), "bids")
    scan_files("bids", out=TABLE, write_bids=True)
    edit(TABLE, "\tbad\t", "\tgood\t")
    review()
    edit(sidecar(path, "channels"), "good\tcleared", "bad\tcleared")
    assert review() == {}
    assert read_bids(path).info["bads"] == ["E5"]


def test_a_copied_row_is_the_reviewer_s_and_leaves_no_note_once_deleted():
    path = write_bids(with_dead(3), "bids")
    scan_files("bids", out=TABLE, write_bids=True)
    table, before = TABLE.read_text("utf-8"), sidecar(path, "channels").read_bytes()
    TABLE.write_text(
        table + table.splitlines(True)[1].replace("\tbad\tE3", "\tbad\tE7"), "utf-8"
    )
    review()
    assert notes(path)["E7"] == ("bad", "bad in review (mne-flat)")
    TABLE.write_text(table, "utf-8")
    assert review() == {}
    assert sidecar(path, "channels").read_bytes() == before


def test_a_mark_that_mne_bids_will_not_read_is_no_success(tmp_path, capsys):
    file = sidecar(path := write_bids(with_dead(3), "bids"), "channels")
    result, lines = read_bids(path).flat.scan(), file.read_text("utf-8-sig").splitlines()
    file.write_text(
        "".join('"' + line.replace("\t", '"\t"') + '"\n' for line in lines), "utf-8"
    )
    files = contents(tmp_path)
    (error,) = scan_files("bids", write_bids=True).errors.values()
    # Before 0.19, mne-bids does not even open the recording with such a file.
    advice = "no quoted cells" if mne.utils.check_version("mne_bids", "0.19") else "validator"
    assert "channels.tsv" in error
    assert advice in error
    assert contents(tmp_path) == files
    capsys.readouterr()
    result.to_bids(path)
    assert "no quoted cells" in capsys.readouterr().out


def test_the_sidecar_at_fault_is_named():
    raw = with_dead().set_annotations(mne.Annotations([1, 2], 0, "tone"))
    edit(sidecar(write_bids(raw, "bids"), "events"), "\t", ";")
    (error,) = scan_files("bids").errors.values()
    assert 'events.tsv has no column "onset"' in error


def test_a_dry_run_foresees_a_read_only_sidecar():
    sidecar(write_bids(with_dead(3), "bids"), "channels").chmod(0o444)
    assert main(["bids", "--write-bids", "--dry-run"]) == main(["bids", "--write-bids"]) == 1


def test_hed_tags_are_guarded_without_hedtools():
    raw = with_dead().set_annotations(mne.Annotations([1, 2], 0, "tone"))
    raw[2, 1000:1100] = 0
    about = {"trial_type": {"HED": {"tone": "Sensory-event"}}}
    sidecar(write_bids(raw, "bids"), "events", ".json").write_text(json.dumps(about))
    code = "import sys; sys.modules['hed'] = None; from mne_flat._cli import main; main()"
    command = [sys.executable, "-c", code, "bids", "--write-bids", "--write-events"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert 'Add "BAD_flat": "Data-feature" to "HED"' in done.stderr


def test_a_row_that_was_added_gets_no_invented_evidence():
    with_dead().save("a_raw.fif")
    TABLE.write_text(
        "file,finding,channel,onset,duration\na_raw.fif,span,E2,2,1\na_raw.fif,outage,,5,1\n"
    )
    (result,) = scan_files("a_raw.fif", reviewed=TABLE).results.values()
    assert [str(item) for item in result.evidence] == [
        "At 2 s, the table lists 1 s of E2 as bad.",
        "At 5 s, the table lists 1 s of the channels as bad.",
    ]


def test_a_projector_on_unloaded_data_is_not_another_recording():
    make_raw(noise() + 30 * noise(1, seed=1)).set_eeg_reference(projection=True).save(
        "a_raw.fif"
    )
    scan_files("a_raw.fif", out=TABLE)
    assert mne.io.read_raw("a_raw.fif").apply_proj().flat.apply(TABLE).info["bads"] == []


@pytest.mark.parametrize("name", ["a\tb", "a\tb\tc\td\te\tf\tg", 'a"\nb'])
def test_odd_letters_in_a_name(name):
    with_dead(3).rename_channels({"E3": name}).save("a_raw.fif")
    for _ in range(2):
        scan_files("a_raw.fif", out=TABLE)
    assert mne.io.read_raw("a_raw.fif").flat.apply(TABLE).info["bads"] == [name]


def test_the_table_grows_in_step_with_the_bad_channels():
    sizes = []
    for count in 200, 400:
        data = noise(2 * count, 0.4)
        data[:count] = 0
        make_raw(data).save("a_raw.fif", overwrite=True)
        scan_files("a_raw.fif", out=TABLE)
        sizes.append(TABLE.stat().st_size)
    assert sizes[1] < 2.1 * sizes[0]
    # It still tells which rows were deleted.
    header, *lines = TABLE.read_text("utf-8").splitlines(True)
    TABLE.write_text("".join([header, *lines[100:-100]]), "utf-8")
    raw = mne.io.read_raw("a_raw.fif")
    raw.info["bads"] = ["E0"]
    with pytest.warns(RuntimeWarning, match="clears E0,"):
        assert len(raw.flat.apply(TABLE).info["bads"]) == 201


@pytest.mark.parametrize(("cell", "said"), [("no", "2 rows"), ("", "2 rows"), ("JD", "1 row")])
def test_a_review_says_how_many_rows_nobody_has_checked(capsys, cell, said):
    with_dead(3, 4, 5).save("a_raw.fif")
    scan_files("a_raw.fif", out=TABLE)
    edit(TABLE, "\tbad\tE5", "\tgood\tE5")
    text = TABLE.read_text("utf-8").replace("\tno\t", f"\t{cell}\t", 1)
    TABLE.write_text(f"{text}a_raw.fif\tbad\tE7\n", "utf-8")
    (result,) = scan_files("a_raw.fif", reviewed=TABLE).results.values()
    assert f"Not checked by anyone: {said} of" in capsys.readouterr().out
    assert result.bads == ["E3", "E4", "E7"]


def test_the_third_table_is_known_as_unedited_and_its_review_stands():
    path = write_bids(stored.jumping(), "bids")
    shutil.copyfile(RELEASED / "flat.tsv", TABLE)
    shutil.copyfile(RELEASED / "channels.tsv", sidecar(path, "channels"))
    scan_files("bids", out=TABLE, write_bids=True)
    assert list(read_table(TABLE)[0])[-4:] == ["checked", "note", "options", "caution_kind"]
    assert read_bids(path).info["bads"] == ["Oz"]
