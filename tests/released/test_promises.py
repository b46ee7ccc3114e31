"""Programs written against a release keep working, and what it stored still opens.

Each folder here was written by `record.py` and `pickled.py`, at the commit that it is named after.
Never edit one.
"""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import jaxstab as js
from tests.released import pickled, record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def having(name):
    """The releases that recorded a file or folder. Older ones may lack what it needs."""
    return [pytest.param(path, id=path.name) for path in RELEASES if (path / name).exists()]


def recorded(release, table):
    return json.loads((release / f"{table}.json").read_text())


def accepts_old_calls(old, new):
    """Whether `new` parameters only add optional ones, and leave the positions of the old."""
    if old is None or new is None:
        return old == new
    # Every old call gave a required parameter, so none notices if it gets a default.
    new = [[*p[:2], None] if [*p[:2], None] in old else p for p in new]
    positional = [p for p in old if p[1] not in ("KEYWORD_ONLY", "VAR_KEYWORD")]
    return (
        new[: len(positional)] == positional
        and all(p in new for p in old)
        and all(p in old or p[2] is not None or p[1] == "VAR_KEYWORD" for p in new)
    )


def test_every_release_is_recorded():
    assert {"8d88c29", "6b9d168", "b9c069d"} <= {path.name for path in RELEASES}


@pytest.mark.parametrize(
    "change",
    [
        lambda b, a=0: 0,
        lambda a, b=1: 0,
        lambda a, c=0, b=0: 0,
        lambda a, b=0, *, c: 0,
        lambda a: 0,
    ],
)
def test_a_breaking_signature_is_noticed(change):
    old = record.parameters(lambda a, b=0: 0)
    assert accepts_old_calls(old, record.parameters(lambda a, b=0, c=0: 0))
    assert not accepts_old_calls(old, record.parameters(change))


def test_names_and_signatures(release):
    now, then = record.names(), recorded(release, "names")
    assert [name for name in then if name not in now] == []
    assert [name for name in then if not accepts_old_calls(then[name], now[name])] == []


def test_flags(release):
    now = record.flags()
    for flag, then in recorded(release, "flags").items():
        assert now[flag]["form"] == then["form"], flag
        assert now[flag]["required"] <= then["required"], flag
        assert set(now[flag]["choices"]) >= set(then["choices"]), flag
        assert bool(now[flag]["choices"]) <= bool(then["choices"]), flag


@pytest.mark.parametrize(
    "name", sorted({name for release in RELEASES for name in recorded(release, "seeded")})
)
def test_seeds_give_the_same_bits(name):
    tables = [recorded(release, "seeded") for release in RELEASES]
    assert {table[name] for table in tables if name in table} == {record.digest(name)}


def test_saved_states_open_whole(release):
    for name, states in record.saved_states().items():
        if name == "states.txt" or (release / name).exists():
            assert pickled.read(js.load(release / name)) == pickled.read(states)


@pytest.mark.parametrize("release", having("multi-entropies.json"))
def test_multi_entropies_keep_every_bit(release):
    assert record.multi_entropies() == recorded(release, "multi-entropies")


@pytest.mark.parametrize("release", having("wording.json"))
def test_saved_runs_keep_their_wording(release):
    assert record.wording() == recorded(release, "wording")


@pytest.mark.parametrize("release", having("steps.json"))
def test_saved_runs_keep_their_steps(release):
    """What a release refused, no run of it holds. Today's version may take that."""
    found, expected = record.steps(), recorded(release, "steps")
    assert {name: found.get(name) for name in expected} == expected


def test_an_unfinished_monitored_run_resumes_and_extends(release, tmp_path):
    folder = shutil.copytree(release / "unfinished", tmp_path / "run")
    assert [d.samples for d in js.ensembles.load(folder).distributions] == [16] * 3 + [0] * 3
    extended = js.ensembles.run(**record.MONITORED_RUN, samples=40, out=folder)
    assert extended == js.ensembles.load(folder) == js.ensembles.load(release / "extended")


@pytest.mark.parametrize("release", having("qutrits"))
def test_a_run_of_qudits_extends(release, tmp_path):
    folder = shutil.copytree(release / "qutrits", tmp_path / "run")
    extended = js.ensembles.run(**record.QUTRIT_RUN, samples=40, out=folder)
    assert extended == js.ensembles.load(release / "qutrits-extended")


@pytest.mark.parametrize("release", having("kept"))
def test_a_run_with_kept_samples_extends(release, tmp_path):
    folder = shutil.copytree(release / "kept", tmp_path / "run")
    extended = js.ensembles.run(**record.KEPT_RUN, samples=40, out=folder)
    assert extended == js.ensembles.load(release / "kept-extended")
    for name in ("samples-0.bin", "samples-1.bin"):
        assert (folder / name).read_bytes() == (release / "kept-extended" / name).read_bytes()


def without_additions(now, then):
    """A later release may give a type more attributes, and a table more columns."""
    if isinstance(now, dict) and isinstance(then, dict):
        names = [name for name in now if name in then or "type" not in then]
        return {name: without_additions(now[name], then.get(name)) for name in names}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(without_additions, now, then))
    return now


def unpickled(release, name):
    return pickle.loads(pickle.loads((release / "pickles.pickle").read_bytes())[name])


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in recorded(release, "pickles")
    ],
)
def test_a_pickle_shows_what_it_did(release, name):
    value, then = unpickled(release, name), recorded(release, "pickles")[name]
    for copy in (value, pickle.loads(pickle.dumps(value))):
        assert without_additions(pickled.read(copy), then) == then


def test_an_error_takes_its_message_by_either_name():
    for error in (js.InputError(message="bad"), js.InputError(cause="bad"), js.LimitError("bad")):
        assert str(error) == str(pickle.loads(pickle.dumps(error))) == "bad"


@pytest.mark.parametrize("module", ["modular.gauss_sums", "qudits.gauss_sums"])
def test_a_pickle_loads_before_jaxstab_is_imported(python, module):
    """Neither folder exists any more."""
    run = python("-c", f"import pickle; print(pickle.loads(b'cjaxstab.{module}\\nQuditValue\\n.'))")
    assert "QuditValue" in run.stdout, run.stderr
