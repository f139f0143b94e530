"""The package's surface."""

import copy
import doctest
import inspect
import pickle
import re
import typing
from functools import partial

import pytest

import mne_flat
from mne_flat._accessors import FlatAccessor
from mne_flat._detect.maxwell import _SssOptions
from mne_flat._detect.registry import METHODS, option_names
from mne_flat._findings.rules import declared_options
from mne_flat._options import AllOptions, MethodName

from .helpers import make_raw, noise

OPTIONS = {option for method in METHODS for option in option_names(method)}
NAMES = {name: getattr(mne_flat, name) for name in mne_flat.__all__ if name != "datasets"}
NAMES |= {name: getattr(mne_flat.datasets, name) for name in mne_flat.datasets.__all__}
CALLS = {name: x for name, x in NAMES.items() if inspect.isfunction(x)} | {
    f"{kind.__name__}.{name}": member
    for kind in (FlatAccessor, mne_flat.FlatResult, mne_flat.Cohort)
    for name, member in vars(kind).items()
    if inspect.isfunction(member) and not name.startswith("_")
}
EXAMPLES = CALLS | {"result": FlatAccessor.result, "FlatResult": mne_flat.FlatResult}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["scan", "find", "repair"])
def test_the_defaults_that_help_shows_are_true_for_every_method(name, method):
    data = noise() * 1e-8
    data[2] = 0
    for is_accessor in True, False:
        raw = make_raw(data.copy(), "mag")
        call = getattr(raw.flat if is_accessor else mne_flat, name)
        parameters = inspect.signature(call).parameters.values()
        defaults = {x.name: x.default for x in parameters if x.default is not x.empty}
        assert {"bad_percent", "reference", "pad"} < defaults.keys()
        returned = call(*[raw] * (not is_accessor), **defaults | {"method": method})
        result = returned if name == "scan" else raw.flat.result
        assert result.bads == ["E2"]
        assert ", default settings" in result.describe()


@pytest.mark.parametrize("keyword", [{"pad": False}, {"bad_percent": "5"}, {"pad": None}])
def test_a_keyword_is_checked_like_an_option(keyword):
    with pytest.raises(TypeError, match=next(iter(keyword))):
        make_raw().flat.find(**keyword)


def test_every_option_is_described_under_its_method():
    parameters, *sections = re.split(r'\*\*Options of the method "', mne_flat.scan.__doc__)
    assert len(sections) == len(METHODS)
    for section in sections:
        entries = re.findall(r"^(\w[\w, ]*?)(?: : .*)?$", parameters + section, re.MULTILINE)
        wanted = set(option_names(section.partition('"')[0]))
        assert wanted - set(_SssOptions.__dataclass_fields__) <= {
            *", ".join(entries).split(", ")
        }


def test_the_types_know_every_method_and_option():
    assert set(typing.get_args(MethodName)) == set(METHODS)
    assert OPTIONS - declared_options().keys() <= AllOptions.__annotations__.keys()
    assert AllOptions.__annotations__.keys() - OPTIONS == {"max_error", "label"}


@pytest.mark.parametrize("name", NAMES | CALLS)
def test_introspection_works(name):
    public = (NAMES | CALLS)[name]
    assert typing.get_type_hints(public)
    assert re.search(rf"(def|class) {public.__name__}\b", inspect.getsource(public))


def test_pickles_and_copies_keep_the_public_classes():
    result = mne_flat.datasets.simulate(20).flat.repair().flat.result
    objects = [
        result.spans[0],
        result.repairs[0],
        result.evidence[4],
        mne_flat.Cohort({}, {}, []),
    ]
    objects += [result, mne_flat.EpochSpan("a", 0, 1, "zero", 2)]
    pickled = pickle.dumps(objects)
    assert b"mne_flat._" not in pickled
    for copies in pickle.loads(pickled), copy.deepcopy(objects), map(copy.copy, objects):
        assert [(type(x), str(x)) for x in copies] == [(type(x), str(x)) for x in objects]


def test_a_type_checker_catches_typos(tmp_path):
    api = pytest.importorskip("mypy.api")
    program = """
import mne, mne_flat
def run(raw: mne.io.BaseRaw) -> list[mne_flat.Evidence]:
    mne_flat.scan(raw, "auot", bad_precent=3)
    return mne_flat.scan(raw, "auto", bad_percent=3).evidence
"""
    (file := tmp_path / "program.py").write_text(program)
    report = api.run(["--cache-dir", str(tmp_path), "--follow-imports=silent", str(file)])[0]
    first, second = (line for line in report.splitlines() if ": error" in line)
    assert "bad_precent" in first
    assert "auot" in second


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_call_has_an_example_that_runs(name, tmp_path, monkeypatch, fetch):
    text = inspect.getdoc(EXAMPLES[name])
    assert "\nSee Also\n" in text
    if name == "fetch":
        fetch("sample")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("name", ["scan", "find", "repair"])
def test_the_accessor_and_the_function_take_the_same_arguments(name):
    raw = make_raw(noise(4, 5))
    calls = getattr(raw.flat, name), partial(getattr(mne_flat, name), raw)
    one, other = (inspect.signature(call).parameters for call in calls)
    assert list(one.values()) == list(other.values())
    for call in calls:
        # Programs have passed the former default of the accessor to every method.
        call("prep", bad_percent=5)
        with pytest.raises(TypeError, match="no option 'bad_percent'"):
            call("prep", bad_percent=6)
