"""Each kind of value that a model may hold: equal values give one fingerprint, and different ones never do."""

import dataclasses
import enum
import functools
import logging
import math
import operator
import os
import re
import threading
from collections import OrderedDict, deque, namedtuple
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType, ModuleType

import numpy as np
import pytest

from adaptive_misc.evaluation.storage.bytecode import usage
from adaptive_misc.evaluation.storage.fingerprint import derive_fingerprint


class Plain:
    def __init__(self, k):
        self.k = k

    def method(self):
        return self.k


class Slotted:
    __slots__ = ("k",)

    def __init__(self, k):
        self.k = k


class Unpicklable(Plain):
    def __reduce_ex__(self, protocol):
        raise TypeError


class Declared(Plain):
    def fingerprint(self):
        return str(self.k)


class Row(list):
    pass


def closure(k):
    return lambda *_: k


def module(k):
    found = ModuleType("settings")
    found.gain, found.unused = k, object()
    return lambda: found.gain


def mapped(k):
    return np.full(2, float(k)).view(np.memmap)


def cyclic(k):
    (items := [k]).append(items)
    return items


KINDS = {
    "deque": lambda k: deque([k]),
    "dict key": lambda k: {k: 0},
    "proxy": lambda k: MappingProxyType({0: k}),
    "ordered dict": lambda k: OrderedDict(a=k),
    "list subclass": lambda k: Row([k]),
    "set": lambda k: frozenset({k, "a"}),
    "array": lambda k: np.full(2, k),
    "array shape": lambda k: np.zeros(2).reshape(k, -1),
    "array type": lambda k: np.zeros(1, ["f8", "i8"][k - 1]),
    "array of objects": lambda k: np.array([Plain(k)]),
    "memory map": mapped,
    "numpy scalar": np.float32,
    "fraction": Fraction,
    "pattern": lambda k: re.compile("a" * k),
    "path": lambda k: Path(str(k)),
    "instance": Plain,
    "slots": Slotted,
    "unpicklable": Unpicklable,
    "declared": Declared,
    "method": lambda k: Plain(k).method,
    "partial": lambda k: functools.partial(max, k),
    "partial keyword": lambda k: functools.partial(max, default=k),
    "builtin": lambda k: [math.sin, math.cos][k - 1],
    "builtin method": lambda k: {0: k}.get,
    "descriptor": lambda k: [str.upper, str.lower][k - 1],
    "ufunc": lambda k: [np.sin, np.cos][k - 1],
    "library class": lambda k: [Fraction, deque][k - 1],
    "library function": lambda k: [np.linspace, np.geomspace][k - 1],
    "library module": lambda k: [math, re][k - 1],
    "getter": operator.itemgetter,
    "vectorize": lambda k: np.vectorize(closure(k)),
    "cache": lambda k: functools.cache(closure(k)),
    "property": lambda k: type("C", (), {"p": property(closure(k))}),
    "cached property": lambda k: type("C", (), {"p": functools.cached_property(closure(k))}),
    "base class": lambda k: type("C", (type("B", (), {"k": k}),), {}),
    "enum": lambda k: enum.Enum("E", {"a": k}).a,
    "dataclass default": lambda k: dataclasses.make_dataclass(
        "D", [("a", list, dataclasses.field(default_factory=closure(k)))]
    ),
    "named tuple": lambda k: namedtuple("T", "a")(k),
    "default": lambda k: lambda a=k: a,
    "keyword default": lambda k: lambda *, a=k: a,
    "module": module,
    "cycle": cyclic,
}


@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_equal_values_agree_and_others_differ(kind, portable):
    first, again, other = (derive_fingerprint(closure(KINDS[kind](k)), portable=portable) for k in (1, 1, 2))
    assert first == again != other


def test_an_arrays_layout_in_memory_does_not_count():
    values = np.arange(6.0).reshape(2, 3)
    assert len({derive_fingerprint(each) for each in (values, np.asfortranarray(values), values.view(np.memmap))}) == 1


@pytest.mark.filterwarnings("error")
def test_plumbing_and_the_environment_do_not_count(monkeypatch):
    def fingerprint(name):
        monkeypatch.setenv("SOME_SETTING", name)
        np.random.mtrand._rand.random()
        return derive_fingerprint([threading.Lock(), logging.getLogger(name), os.environ, np.random.mtrand._rand])

    assert fingerprint("a") == fingerprint("b")


def test_the_names_that_code_uses():
    source = """
def f(self):
    import os.path
    from . import sibling
    from ..up import one
    global calls
    calls += 1
    log.append(gain)
    self.done = lambda: inner
"""
    found = usage(compile(source, "", "exec"))
    assert found.imports == {(0, "os.path"), (1, ""), (1, "sibling"), (2, "up"), (2, "up.one")}
    assert found.global_names == {"calls", "log", "gain", "inner"}
    assert (found.counted_in, found.appended_to, found.assigned) == ({"calls"}, {"log"}, {"done"})
    assert found.read == {"gain", "inner", "append"}
