"""One record is all that ensembles, the command and plots need to know of a measure."""

import json

import pytest

import jaxstab as js
from jaxstab import cli
from jaxstab.measures.entropy_sums import EntropySum
from jaxstab.measures.named import MEASURES, Measure

# Bell pairs AB and CD. So S(AC) + S(B) - S(C) = 2 + 1 - 1.
PAULIS = ["XXII", "ZZII", "IIXX", "IIZZ"]
STATES = [
    js.StabilizerState.from_paulis(PAULIS),
    js.MixedState.from_paulis(PAULIS),
    js.qudits.QuditState.from_css([[1, 1, 0, 0], [0, 0, 1, 1]], 6),
]


@pytest.fixture(autouse=True)
def new_record(monkeypatch):
    terms = EntropySum(plus=("AC", "B"), minus=("C",))
    record = Measure("tilt", r"\tau", "a tilt", terms, is_of_regions=True)
    monkeypatch.setitem(MEASURES, "tilt", record)


@pytest.mark.parametrize("state", STATES, ids=lambda state: type(state).__name__)
def test_an_ensemble_takes_it(state):
    results = js.ensembles.run(lambda key: state, "tilt@4", samples=2)
    assert results.distribution("tilt@4").counts == {2: 2}
    assert results.settings["measures"] == {"tilt@4": "a tilt"}


def test_the_command_takes_it(capsys):
    words = ["evaluate", "--paulis", ",".join(PAULIS), "--measure", "tilt@4", "--format", "json"]
    assert cli.main(words) == 0
    assert json.loads(capsys.readouterr().out)[0]["tilt@4"] == 2


def test_a_plot_shows_its_symbol():
    from jaxstab import plot

    results = js.ensembles.run(lambda key: STATES[0], "tilt@4", samples=2)
    assert r"\tau" in plot.distribution(results.distribution("tilt@4")).get_xlabel()
