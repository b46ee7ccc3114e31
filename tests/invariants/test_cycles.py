import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxstab import InputError, Invariant


def test_the_papers_example():
    cycles = ["(1)(2)(3)", "(123)", "(12)(3)"]
    # "(123)" joins the first ket to the second bra, the second to the third, and so on.
    invariant = Invariant([[0, 1, 2], [1, 2, 0], [1, 0, 2]])
    assert Invariant.from_cycles(cycles) == invariant
    assert invariant.to_cycles() == cycles


@pytest.mark.parametrize("row", ["(13)", "(1 3)", " (3,1) (2) ", "(2)(31)()"])
def test_spellings(row):
    assert Invariant.from_cycles([row, ""], 4) == Invariant([[2, 1, 0, 3], [0, 1, 2, 3]])


def test_two_digit_replicas():
    invariant = Invariant.from_cycles(["(1 12)"])
    assert invariant.permutations.tolist() == [[11, *range(1, 11), 0]]
    assert invariant.to_cycles() == ["(1 12)(2)(3)(4)(5)(6)(7)(8)(9)(10)(11)"]


@given(st.integers(1, 25).flatmap(lambda n: st.permutations(range(n))))
def test_round_trip(permutation):
    invariant = Invariant([permutation, np.arange(len(permutation))])
    assert Invariant.from_cycles(invariant.to_cycles()) == invariant


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["(12)", "(0 1)"],), r"row 1, '\(0 1\)', has 0, but replicas are 1..2"),
        ((["(14)"], 3), "has 4, but replicas are 1..3"),
        ((["(12)(23)"],), "has 2 twice"),
        ((["(121)"],), "has 1 twice"),
        ((["(12)", "(1 12)"],), "row 0.* is ambiguous with 12 replicas"),
        ((["(12"],), "row 0 must be cycles"),
        (([[1, 2]],), "row 0 must be cycles"),
        (("(12)",), "one string per party"),
        (([],), "one non-empty row per party"),
        ((["(1 99999999999)"],), "above the limit"),
    ],
)
def test_bad_cycles(arguments, message):
    with pytest.raises(InputError, match=message):
        Invariant.from_cycles(*arguments)
