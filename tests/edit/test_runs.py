"""Several runs that are found or repaired together."""

from contextlib import nullcontext

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._edit.changes import commit

from ..helpers import eeg, make_raw, rejected_spans, state
from ..study.helpers import read_bids, write_bids

CALLS = pytest.mark.parametrize("call", [mne_flat.find, mne_flat.repair])


def three_runs():
    """E1 is dead in the first and drops out in the second. The third has E5 as bad."""
    runs = [make_raw(eeg(16, 40, seed=seed, sources=3)) for seed in range(3)]
    runs[0][1], runs[1][1, 3000:3100], runs[1][:, 7000:7100] = 0, 0, 0
    runs[2].info["bads"] = ["E5"]
    return runs


@CALLS
def test_all_get_the_same_bads_and_no_time_is_lost_for_those(call):
    runs = three_runs()
    assert call(runs) is runs
    assert [sorted(run.info["bads"]) for run in runs] == [["E1", "E5"]] * 3
    assert [rejected_spans(run) for run in runs] == [[], [(7000, 7100)], []]


@CALLS
def test_a_second_call_changes_nothing(call):
    runs = call(three_runs())
    before = [(state(run), run.flat.describe()) for run in runs]
    assert [(state(run), run.flat.describe()) for run in call(runs)] == before


@CALLS
def test_an_empty_room_gets_the_channels_that_it_has(call):
    run, _, empty_room = three_runs()
    call([run, empty_room.pick(["E0", "E1", "E2"])])
    assert empty_room.info["bads"] == ["E1"]


def test_the_paragraph_is_that_of_the_joined_raw():
    runs = mne_flat.find(three_runs())
    text = runs[2].flat.describe()
    assert mne.concatenate_raws(runs).flat.describe() == text
    assert "detected in 3 recordings of 16 channels" in text
    assert "marked as bad: E1 (zero in 1 of the 3 recordings)." in text
    assert "in the other recordings that contained them: E5 and E1." in text
    assert text.endswith(
        "One dropout on all channels (400 ms, 0.33% of the recordings) was annotated as bad."
    )


def test_a_further_run_is_not_covered():
    runs = mne_flat.find(three_runs())
    joined = mne.concatenate_raws([*runs, runs[1].copy()])
    assert "applies only to these 3 recordings" in joined.flat.describe()


@pytest.mark.filterwarnings("ignore:NaN or Inf")
def test_repair_gives_a_channel_back_in_every_run():
    runs = three_runs()
    runs[0][3, 100:105] = np.nan
    alone = mne_flat.repair([run.copy() for run in runs])
    assert "E3" in mne_flat.find(runs)[2].info["bads"]
    for run, wanted in zip(mne_flat.repair(runs), alone, strict=True):
        assert sorted(run.info["bads"]) == ["E1", "E5"]
        np.testing.assert_array_equal(run.get_data(), wanted.get_data())


@CALLS
@pytest.mark.parametrize(
    ("contaminate", "error", "message"),
    [
        (lambda runs: [], ValueError, "empty"),
        (lambda runs: [*runs, runs[0]], ValueError, "Item 3 is the same Raw"),
        (lambda runs: [*runs, "a_raw.fif"], TypeError, "item 3 is a str"),
        (lambda runs: [*runs, make_raw(np.zeros((2, 500)))], RuntimeWarning, "Most or all"),
    ],
)
def test_a_failure_changes_no_run(call, contaminate, error, message):
    runs = three_runs()
    with pytest.raises(error, match=message):
        call(contaminate(runs))
    for run, untouched in zip(runs, three_runs(), strict=True):
        assert state(run) == state(untouched)
        assert run.flat.result is None
        np.testing.assert_array_equal(run.get_data(), untouched.get_data())


def test_the_paragraph_adds_up_the_reconstructed_time_of_all_runs():
    runs = [make_raw(eeg(16, 40, seed=seed, sources=3)) for seed in range(2)]
    runs[0][2, 3000:3100], runs[1][4, 3000:3050] = 0, 0
    assert (
        "Two segments on 2 channels (600 ms in total)"
        in mne_flat.repair(runs)[0].flat.describe()
    )


@CALLS
@pytest.mark.filterwarnings("ignore:All scanned")
def test_a_type_that_is_flat_as_a_whole_is_not_shared(call):
    subject, _, empty_room = three_runs()
    empty_room[:] = 0
    with pytest.warns(RuntimeWarning, match="Most or all EEG channels are bad in item 1"):
        call([subject, empty_room])
    assert subject.info["bads"] == ["E1"]


@CALLS
def test_arguments_may_name_what_only_some_runs_have(call):
    run, _, empty_room = three_runs()
    call([run, empty_room.pick(["E0", "E2"])], picks=["E0", "E1", "E2"], reference="E1")
    assert run.flat.result.references == ["E1"]
    with pytest.raises(ValueError, match=r"In item 0 of the list.*E99"):
        call([run, empty_room], reference="E99")


def test_annotations_may_be_in_only_some_runs():
    runs = three_runs()
    runs[0].annotations.append(5, 0.2, "BAD_pop", ch_names=[["E3"]])
    mne_flat.repair(runs, annotations="BAD_pop")
    assert "BAD_pop" not in runs[0].annotations.description


@CALLS
def test_a_later_list_removes_no_bad_channel(call):
    one, two, three = three_runs()
    call([one, two])
    call([two, three])
    assert two.info["bads"] == ["E1", "E5"]


def test_an_interrupt_in_the_last_step_of_repair_changes_nothing(monkeypatch):
    def interrupted(changes, scans):
        commit(changes, scans)
        raise KeyboardInterrupt

    runs = three_runs()
    monkeypatch.setattr("mne_flat._edit.repair.raw.commit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mne_flat.repair(runs)
    for run, untouched in zip(runs, three_runs(), strict=True):
        assert (state(run), run.flat.result) == (state(untouched), None)
        np.testing.assert_array_equal(run.get_data(), untouched.get_data())


@pytest.mark.parametrize(("n_dead", "is_shared"), [(4, True), (5, False)])
def test_lists_and_files_share_up_to_half_of_a_type(tmp_path, capsys, n_dead, is_shared):
    runs = [make_raw(eeg(8, 10, seed=seed)) for seed in range(2)]
    runs[0][:n_dead] = 0
    paths = [write_bids(raw.copy(), tmp_path, run=run) for run, raw in enumerate(runs, 1)]
    mne_flat.scan_files(tmp_path, write_bids=True, same_bads=True)
    assert ("Most or all EEG" in capsys.readouterr().out) != is_shared
    with nullcontext() if is_shared else pytest.warns(RuntimeWarning, match="Most or all EEG"):
        mne_flat.find(runs)
    assert (
        runs[1].info["bads"]
        == read_bids(paths[1]).info["bads"]
        == ["E0", "E1", "E2", "E3"] * is_shared
    )


def test_lists_and_files_take_the_same_picks(tmp_path):
    runs = [
        make_raw(eeg(8, 10)).drop_channels(lacking) for lacking in (["E1", "E7"], ["E7"], [])
    ]
    for index, raw in enumerate(runs):
        raw[-1], raw["E2", :] = 0, 0
        raw.save(tmp_path / f"{index}_raw.fif")
    table = tmp_path / "flat.tsv"
    cohort = mne_flat.scan_files(tmp_path, picks=["E1", "E7"], out=table)
    assert (cohort.errors, [path.name for path in cohort.skipped]) == ({}, ["0_raw.fif"])
    for each in cohort, mne_flat.scan_files(tmp_path, reviewed=table):
        assert [x.scores["ch_names"].tolist() for x in each.results.values()] == [
            ["E1"],
            ["E1", "E7"],
        ]
    assert [raw.info["bads"] for raw in mne_flat.find(runs, picks=["E1", "E7"])] == [
        [],
        [],
        ["E7"],
    ]
    errors = mne_flat.scan_files(tmp_path, picks=["E2", "E77"]).errors
    assert ["'E77', which is neither" in error for error in errors.values()] == [True] * 3
    with pytest.raises(ValueError, match="'E77', which is neither"):
        mne_flat.find(runs, picks=["E2", "E77"])


def test_a_repeated_repair_shares_a_channel_that_was_marked_in_between(capsys):
    runs = mne_flat.repair(three_runs())
    mne_flat.repair(runs, verbose=True)
    assert "nothing to do" in capsys.readouterr().out
    runs[0].info["bads"] += ["E7"]
    assert all("E7" in raw.info["bads"] for raw in mne_flat.repair(runs))


def test_a_shared_mark_stays_once_a_person_has_a_reason_for_it():
    runs = [make_raw(eeg(16, seed=seed, sources=4)) for seed in range(3)]
    runs[0][2, 500:505] = np.nan
    mne_flat.find(runs[:2], verbose="error")
    runs[2].info["bads"] = ["E2"]
    mne_flat.find(runs, verbose="error")
    mne_flat.repair(runs[:2])
    assert runs[1].info["bads"] == ["E2"]


@pytest.mark.parametrize("form", [list, tuple, np.array])
def test_picks_of_runs_may_have_any_form(form):
    def runs():
        data = eeg(seconds=10) * np.c_[[1, 0, 1, 0, 1, 1, 1, 1]]
        return [make_raw(data), make_raw(data).drop_channels("E7")]

    for picks in form(["E0", "E1", "E7"]), form([0, 1]):
        found = mne_flat.find(runs(), "prep", picks=picks, bad_percent=5)
        assert [raw.info["bads"] for raw in found] == [["E1"]] * 2
