"""raw.flat.mark, and results printed in the same form."""

import pytest

from ..helpers import make_raw, noise

VECTORVIEW = ["MEG 0113", "MEG 1112", "MEG 1113", "MEG 2443", "EEG 053", "POL $A1", "Fz"]


def named(names):
    return make_raw(noise(len(names), 2), names=names)


@pytest.mark.parametrize("space", [" ", ""])
@pytest.mark.parametrize(
    "text",
    [
        "MEG 0113 1112",
        "MEG 0113 MEG 1112",
        "meg0113,Meg1112,",
        "113\t1112\r\n",
        "MEG\u00a0113;\u202f1112 1112",
        "\ufeffMEG\u200b0113\n1112",
        "['MEG 0113', \u201cMEG 1112\u201d]",
        ["MEG 0113", "1112"],
    ],
)
def test_as_people_type(text, space):
    names = [name.replace("MEG ", f"MEG{space}") for name in VECTORVIEW]
    raw = named(names)
    raw.info["bads"] = [names[1], "Fz"]
    assert raw.flat.mark(text) is raw
    assert raw.info["bads"] == [names[1], "Fz", names[0]]


def test_whole_names_of_other_channels():
    raw = named(VECTORVIEW).flat.mark("eeg 053 2443, pol $a1 FZ")
    assert raw.info["bads"] == ["EEG 053", "MEG 2443", "POL $A1", "Fz"]


def test_the_number_is_the_name_not_the_position():
    raw = named(["MEG 026", "MEG 006", "MEG 001"])
    assert raw.flat.mark("MEG 1 026").info["bads"] == ["MEG 001", "MEG 026"]


@pytest.mark.parametrize(
    ("names", "text", "message"),
    [
        (VECTORVIEW, "1112 MEG 11*", r"'MEG 11\*' has a wildcard"),
        (VECTORVIEW, "1112 111?", r"'111\?' has a wildcard"),
        (VECTORVIEW, "MEG 1112 9999", "'9999' is not a channel"),
        (VECTORVIEW, "1112 MEG 9999", "'MEG 9999' is not a channel"),
        (VECTORVIEW, "1112 2", "'2' is not a channel"),
        (VECTORVIEW, "MEG", "'MEG' is not a channel"),
        (VECTORVIEW, "1112-1113", "'1112-1113' is not a channel"),
        (["MEG 113", "MEG 0113"], "113", "'113' could mean"),
        (["MEG 054", "EEG 053", "EEG 054"], "EEG 053 054", "'054' could mean"),
        (["FZ", "Fz"], "fz", "'fz' could mean"),
    ],
)
def test_unclear_text_marks_nothing(names, text, message):
    raw = named(names)
    with pytest.raises(ValueError, match=message):
        raw.flat.mark(text)
    assert raw.info["bads"] == []


@pytest.mark.parametrize("text", [None, 1112, [1112]])
def test_needs_text(text):
    with pytest.raises(TypeError, match="string"):
        named(VECTORVIEW).flat.mark(text)


def test_a_result_prints_what_mark_reads():
    raw = named(VECTORVIEW)
    assert raw.flat.mark(raw.flat.scan().to_text()).info["bads"] == []
    raw[[0, 3, 4, 5], :] = 0
    result = raw.flat.scan()
    assert result.to_text() == "MEG 0113 2443, EEG 053, POL $A1"
    assert raw.flat.mark(result.to_text()).info["bads"] == result.bads
