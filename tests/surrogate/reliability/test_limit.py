"""Limits as text and as margins."""

import pickle

import numpy as np
import pytest

from adaptive_misc import Limit

A, B, C = Limit("a", above=1), Limit("b", below=-2.5), Limit("c", above=0, below=3e8)


def is_in(limit, *rows):
    event = limit.event(["a", "b", "c"])
    return (event.combine(event.margins(np.array(rows, dtype=float)[:, event.columns])) < 0).tolist()


def test_limits_read_as_text():
    assert str(A | B & C) == "a > 1 or (b < -2.5 and 0 < c < 300000000)"
    assert str((A | B) | Limit(above=2, below=1)) == "a > 1 or b < -2.5 or the output is outside 1 to 2"
    assert eval(repr(limit := (A | B) & C)) == limit == pickle.loads(pickle.dumps(limit)) != A | B & C


def test_joined_limits_nest():
    rows = [2, 0, -1], [0, -3, 1], [0, -3, -1], [2, 0, 1], [1, -2.5, 1]
    assert is_in(A | B & C, *rows) == [True, True, False, True, False]
    assert is_in((A | B) & C, *rows) == [False, True, False, True, False]


def test_widening_moves_each_value_outward_until_two_meet():
    assert (A & B).widened({"a": 0.5, "b": 1}) == Limit("a", above=0.5) & Limit("b", below=-1.5)
    assert is_in(Limit("a", above=0, below=1).widened({"a": -2}), [0.5, 0, 0], [9, 0, 0]) == [False, False]
    assert is_in(Limit("a", above=1, below=0).widened({"a": 2}), [0.5, 0, 0], [9, 0, 0]) == [True, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Limit("a"), "give a limit"),
        (lambda: Limit(3e8, above=1), "an output's name"),
        (lambda: A or B, r"with \| and &"),
        (lambda: A | 3, "unsupported operand"),
        (lambda: (A | Limit("d", above=1)).event(["a", "b"]), "no output 'd'"),
    ],
)
def test_bad_limits_name_their_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
