import pytest

import jaxstab as js
from tests.kernel_choice import SLOW_IN_EMULATION
from tests.oracles.cases import CASES


@pytest.fixture(scope="module")
def problems():
    return [
        (
            js.StabilizerState.from_paulis(case["paulis"]),
            js.Partition.from_labels(case["labels"], len(case["permutations"])),
            js.Invariant(case["permutations"]),
        )
        for case in CASES
    ]


def test_the_cases_include_every_sign():
    assert len(CASES) == 53
    assert {case["sign"] for case in CASES} == {-1, 0, 1}


@SLOW_IN_EMULATION
@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("number", range(len(CASES)))
def test_elimination(problems, number):
    z, case = js.evaluate(*problems[number], method="elimination"), CASES[number]
    assert (z.sign, z.log2) == (case["sign"], case["log2"] or 0)
