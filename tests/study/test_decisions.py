"""No decision of a reviewer is lost, whatever happens to the table."""

import errno
import io
from pathlib import Path

import mne
import pytest

from mne_flat import scan_files
from mne_flat._cli import main
from mne_flat._study import job

from ..helpers import make_raw, noise, rejected_spans
from .helpers import edit, read_table

TABLE = Path("flat.tsv")


@pytest.fixture(autouse=True)
def _in_a_folder_with_one_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    save("a")


def save(name, **renames):
    """E3 is dead, and E5 drops out at 8 s."""
    data = noise(8, 20, seed=ord(name))
    data[3] = data[5, 2000:2100] = 0
    make_raw(data).rename_channels(renames).save(f"data/{name}_raw.fif", overwrite=True)


def applied(table=TABLE, name="a"):
    return mne.io.read_raw(f"data/{name}_raw.fif").flat.apply(table)


def during_the_scan(monkeypatch, action):
    run_scan = job.run_scan

    def act_and_scan(*arguments):
        monkeypatch.setattr(job, "run_scan", run_scan)
        action()
        return run_scan(*arguments)

    monkeypatch.setattr(job, "run_scan", act_and_scan)


@pytest.mark.parametrize("n_above", [0, 2000])
@pytest.mark.parametrize("title", ["", "Our study\n"])
def test_rows_above_the_header(title, n_above):
    scan_files("data", out=TABLE)
    header, bad, span = TABLE.read_text().splitlines(keepends=True)
    TABLE.write_text("".join([title, bad * (1 + n_above), header, span]))
    save("b")
    scan_files("data", reviewed=TABLE, out=TABLE)
    for name in "ab":
        assert applied(name=name).info["bads"] == ["E3"]
        assert rejected_spans(applied(name=name)) == [(2000, 2100)]


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_table_that_is_saved_during_the_scan_stays(monkeypatch, overwrite):
    scan_files("data", out=TABLE)
    during_the_scan(monkeypatch, lambda: edit(TABLE, "\tbad\t", "\tgood\t"))
    with pytest.raises(FileExistsError, match=r"saved while the scan ran.*flat\.new\.tsv"):
        scan_files("data", out=TABLE, overwrite=overwrite)
    assert applied().info["bads"] == []
    assert applied("flat.new.tsv").info["bads"] == ["E3"]


def test_two_runs_on_one_table_do_not_double_its_rows(monkeypatch):
    scan_files("data", out=TABLE)
    save("b")
    during_the_scan(monkeypatch, lambda: scan_files("data", reviewed=TABLE, out=TABLE))
    scan_files("data", reviewed=TABLE, out=TABLE)
    assert [row["finding"] for row in read_table(TABLE)] == ["bad", "span"] * 2


def test_an_edited_table_is_refused_or_backed_up(capsys):
    scan_files("data", out=TABLE)
    edit(TABLE, "\tbad\t", "\tgood\t")
    assert main(["data", "--out", str(TABLE)]) == 2
    said = capsys.readouterr().err
    assert said.index("--reviewed") < said.index("--overwrite")
    edited = TABLE.read_bytes()
    assert main(["data", "--out", str(TABLE), "--overwrite"]) == 0
    assert Path("flat.earlier.tsv").read_bytes() == edited


@pytest.mark.parametrize("out", ["both.tsv", "ann.tsv"])
def test_a_table_from_each_reviewer(out):
    scan_files("data", out=TABLE)
    Path("ann.tsv").write_text(TABLE.read_text().replace("\tbad\t", "\tgood\t"))
    header, bad, span = TABLE.read_text().replace("\t", ";").splitlines()
    span = span.replace(";span;", ";good;").replace(";8.0;0.4;", ";8,0;0,4;")
    Path("bo.csv").write_text(f"{header};who\n{bad};\n{span};Bo\n")
    for _ in range(2):
        command = ["data", "--reviewed", "ann.tsv", "--reviewed", "bo.csv", "--out", out]
        assert main([*command, "--overwrite"]) == 0
        rows = read_table(Path(out))
        assert [row["finding"] for row in rows] == ["good", "good"]
    assert rows[-1]["who"] == "Bo"
    assert rows[-1]["duration"] == "0.4"
    assert applied(out).info["bads"] == []
    assert rejected_spans(applied(out)) == []


def test_a_dispute_names_every_finding():
    scan_files("data", out=TABLE)
    edit(TABLE, "\tno\t", "\tyes\t")
    cleared = TABLE.read_text().replace("\tbad\t", "\tgood\t").replace("\tspan\t", "\tgood\t")
    Path("bo.tsv").write_text(cleared)
    cohort = scan_files("data", reviewed=[TABLE, "bo.tsv"], out="both.tsv")
    named = "on E3 as a bad channel; E5 from 8.000 to 8.400 s."
    assert named in cohort.errors[str(Path("data/a_raw.fif"))]
    assert cohort.results == {}
    with pytest.raises(ValueError, match=named):
        applied("both.tsv")


@pytest.mark.parametrize(
    "options",
    [
        {"reference": "E3", "pad": 0.1},
        {"picks": ["E4", "E5"]},
        {"method": "mce", "flat_ratio": 0.2},
    ],
)
def test_a_growing_study_keeps_its_options(options):
    scan_files("data", out=TABLE, **options)
    save("b")
    grown = scan_files("data", reviewed=TABLE, out=TABLE).results
    for path, wanted in scan_files("data", out="wanted.tsv", **options).results.items():
        assert grown[path].scores["ch_names"].tolist() == wanted.scores["ch_names"].tolist()
    columns = ("finding", "channel", "method", "pad", "options")
    rows, wanted = (
        [[x[key] for key in columns] for x in read_table(t)]
        for t in (TABLE, Path("wanted.tsv"))
    )
    assert rows == wanted


def test_a_table_with_two_sets_of_options_asks_which():
    scan_files("data", out=TABLE, reference="E3")
    save("b")
    scan_files("data", reviewed=TABLE, out=TABLE, pad=0.1)
    assert scan_files("data", reviewed=TABLE).errors == {}
    save("c")
    with pytest.raises(ValueError, match=r'"reference": "E3"} and {.*"pad": 0.1'):
        scan_files("data", reviewed=TABLE, out=TABLE)


@pytest.mark.parametrize("renames", [{"E3": "NA"}, {"E5": "NA"}])
def test_a_channel_may_be_called_na(renames):
    save("a", **renames)
    scan_files("data", out=TABLE)
    assert applied().info["bads"] == [renames.get("E3", "E3")]
    assert applied().annotations.ch_names.tolist() == [(renames.get("E5", "E5"),)]
    edit(TABLE, "\tbad\t", "\tgood\t")
    assert mne.io.read_raw("data/a_raw.fif").flat.find().flat.apply(TABLE).info["bads"] == []


def test_a_full_disk_leaves_whole_recordings_in_the_partial_table(monkeypatch):
    scan_files("data", out=TABLE)
    room, open_path = TABLE.stat().st_size + 300, Path.open

    class FillingUp(io.FileIO):
        def write(self, content):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content[: room - self.tell()])

    save("b")
    monkeypatch.setattr(
        Path,
        "open",
        lambda x, *a, **k: FillingUp(x, "x") if "xb" in a else open_path(x, *a, **k),
    )
    with pytest.raises(OSError, match="No space"):
        scan_files("data", out=TABLE)
    assert [row["finding"] for row in read_table(Path("flat.partial.tsv"))] == ["bad", "span"]


def test_a_zeroed_result_is_scanned_again():
    scan_files("data", results="results")
    (file,) = Path("results").iterdir()
    content = file.read_bytes()
    file.write_bytes(bytes(len(content)))
    assert scan_files("data", results="results").errors == {}
    assert file.read_bytes() == content
