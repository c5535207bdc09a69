"""A digest of a Python callable that is the same in every process, and changes when the callable does.

Pickles will not do: they name an importable function without its code, and differ between processes.
"""

import copyreg
import dataclasses
import io
import os
import re
import warnings
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from pathlib import Path, PurePath
from types import BuiltinFunctionType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from adaptive_misc.code_hash import digest, digest_file
from adaptive_misc.evaluation.storage.bytecode import usage
from adaptive_misc.evaluation.storage.other_pythons import operations_under
from adaptive_misc.evaluation.storage.packages import imported_source, is_installed, is_library, is_ours, release
from adaptive_misc.evaluation.storage.syntax import digest_source

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...))

# Objects of these packages (locks, loggers, pools, progress bars) have no say in a model's values.
_PLUMBING = re.compile(
    "_thread|threading|logging|_?queue|multiprocessing|concurrent|loky|distributed|tqdm|socket"
    "|weakref|_weakrefset|itertools|tempfile|subprocess|_abc|_contextvars"
)
_CLASS_BOOKKEEPING = re.compile(
    "__(module|doc|dict|weakref|annotat.*|firstlineno|static_attributes|dataclass_.*|slotnames|repr|str|orig_bases"
    "|classdictcell)__"
)


def derive_fingerprint(model: object, warn: bool = True, portable: bool = False, python: str | None = None) -> str:
    """A digest of the code that `model` reaches and of the values that this code reads.

    It takes code by its bytecode, as stores of version 1 did; if `portable`, by its source where that is at hand.
    `python` is another interpreter, whose bytecode to take.
    """
    walk = _Walk(portable, python)
    try:
        # Which names matter is known only once all the code has been seen, so walk until that settles.
        while True:
            known = walk.names_seen()
            fingerprint = walk.restart(model)
            if walk.names_seen() == known:
                break
    except RecursionError:
        raise ValueError("the model's state is nested too deeply to tell it apart; pass model_id") from None
    if warn and walk.opaque:
        warnings.warn(
            f"the run store cannot see changes inside the model's {', '.join(sorted(walk.opaque))}; "
            "pass model_id, and change it when the model changes",
            stacklevel=2,
        )
    return fingerprint


def declared_fingerprint(model: object) -> object:
    """The model's own `fingerprint`, an attribute or a method; None if it has none."""
    # Not getattr with a default: that would take an AttributeError inside a property for "has none".
    if not hasattr(type(model), "fingerprint") and not hasattr(model, "fingerprint"):
        return None
    own = model.fingerprint  # type: ignore[attr-defined]
    return own() if callable(own) else own


def _attributes_of(kind: type) -> set[str]:
    """The names that a class defines, or that its methods assign."""
    methods = [member for member in vars(kind).values() if isinstance(member, FunctionType)]
    return {*vars(kind), *(name for method in methods for name in usage(method.__code__).assigned)}


def added_classes(model: object) -> list[type]:
    """The user's classes by which a model extends one of ours, if the fingerprint that it has knows nothing of them."""
    lineage = type(model).__mro__[:-1]
    owner = next((kind for kind in lineage if "fingerprint" in _attributes_of(kind)), object)
    return [kind for kind in lineage if not is_ours(kind.__module__)] if is_ours(owner.__module__) else []


def _is_generated(member: object) -> bool:
    """Whether `dataclass` or `namedtuple` wrote this method, which each Python does in its own way."""
    function = getattr(member, "__func__", member)
    if not isinstance(function, FunctionType):
        return False
    home = str(function.__globals__.get("__name__"))
    return function.__code__.co_qualname.startswith("__create_fn__") or bool(
        re.fullmatch("dataclasses|collections|namedtuple_.*", home)
    )


class _Walk:
    def __init__(self, portable: bool, python: str | None) -> None:
        self._portable, self._python = portable, python
        self.opaque: set[str] = set()
        self._read: set[str] = set()
        self._appended_to: set[str] = set()
        self._counted_in: set[str] = set()
        # The objects are held too, so that no other can take over an id.
        self._seen: dict[int, tuple[object, str]] = {}

    def _is_our_library(self, module_name: str | None) -> bool:
        """Whether it is part of this package, but no model. A clone's would otherwise count as the user's code."""
        return self._portable and is_ours(module_name) and not str(module_name).startswith("adaptive_misc.models")

    def _is_library(self, module_name: str | None) -> bool:
        return is_library(module_name) or self._is_our_library(module_name)

    def names_seen(self) -> int:
        return len(self._read) + len(self._appended_to) + len(self._counted_in)

    def restart(self, model: object) -> str:
        self._seen.clear()
        self.opaque.clear()
        return self.visit(model)

    def visit(self, item: Any) -> str:
        if type(item) in _PLAIN:
            return digest(type(item).__name__, item)
        if id(item) not in self._seen:
            self._seen[id(item)] = item, "cycle"
            self._seen[id(item)] = item, digest(*self._parts(item))
        return self._seen[id(item)][1]

    def _each(self, items: Iterable[object]) -> list[object]:
        return [item if type(item) in _PLAIN else [self.visit(item)] for item in items]

    def _is_tally(self, name: str, value: object) -> bool:
        """Whether the code only ever adds to this counter or log, which then cannot affect its values."""
        if name in self._read:
            return False
        if name in self._appended_to:
            return isinstance(value, list | set | deque)
        return name in self._counted_in and isinstance(value, int | float | list | dict | np.ndarray)

    def _named(self, items: Mapping[str, object]) -> list[tuple[str, str]]:
        return [(k, self.visit(items[k])) for k in sorted(items, key=str) if not self._is_tally(k, items[k])]

    def _parts(self, item: Any) -> tuple[object, ...]:
        kind = type(item)
        if kind in (list, tuple, deque):
            return kind.__name__, self._each(item)
        if kind in (dict, MappingProxyType):
            return "dict", self._each(item), self._each(item.values())
        if isinstance(item, set | frozenset):
            return "set", sorted(map(self.visit, item))
        if kind is np.ndarray or isinstance(item, np.generic | np.memmap):
            content = self._each(item.ravel().tolist()) if item.dtype.hasobject else item.tobytes()
            return str(item.dtype), item.shape, content
        if isinstance(item, FunctionType):
            return self._function(item)
        if isinstance(item, MethodType):
            return self.visit(item.__func__), self.visit(item.__self__)
        if isinstance(item, partial):
            return (self.visit(item.func), self._each(item.args), self.visit(dict(sorted(item.keywords.items()))))
        if isinstance(item, ModuleType):
            return self._module(item)
        if isinstance(item, type):
            return self._class(item)
        return self._special(item) or self._instance(item)

    def _function(self, function: FunctionType) -> tuple[object, ...]:
        code = function.__code__
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # a cell that is not filled yet
                cells[name] = cell.cell_contents
        home = function.__globals__.get("__name__")
        if is_installed(code.co_filename) or self._is_our_library(home):
            # A library's decorator or factory holds the user's function and settings in its closure.
            return release(home, self._portable), code.co_qualname, self._named(cells)
        used = usage(code)
        self._read |= used.read
        self._appended_to |= used.appended_to
        self._counted_in |= used.counted_in
        scope = function.__globals__
        operations = used.operations if self._python is None else operations_under(self._python, code)
        return (
            (self._portable and digest_source(code))
            or self._each(part for operation in operations for part in operation),
            self.visit((function.__defaults__, function.__kwdefaults__)),
            self._named(cells),
            self._named({name: scope[name] for name in used.global_names if name in scope}),
            self._named(vars(function)),
            [imported_source(*name, scope.get("__package__"), self._portable) for name in sorted(used.imports)],
        )

    def _module(self, module: ModuleType) -> tuple[object, ...]:
        if self._is_library(module.__name__):
            return module.__name__, release(module.__name__, self._portable)
        file = getattr(module, "__file__", None)
        if file and not file.endswith((".py", ".pyc")) and Path(file).is_file():
            return ("compiled", digest_file(Path(file)))
        used = self._read | self._appended_to
        return ("module", self._named({k: v for k, v in vars(module).items() if k in used and k[:2] != "__"}))

    def _class(self, kind: type) -> tuple[object, ...]:
        if self._is_library(kind.__module__):
            return release(kind.__module__, self._portable), kind.__qualname__
        members = {k: v for k, v in vars(kind).items() if not _CLASS_BOOKKEEPING.fullmatch(k)}
        if issubclass(kind, Enum) or hasattr(kind, "__pydantic_fields__"):
            members = {k: v for k, v in members.items() if isinstance(v, FunctionType | property)}
        if self._portable:
            members = {k: v for k, v in members.items() if not _is_generated(v)}
            if dataclasses.is_dataclass(kind):
                members["__fields__"] = [
                    [each for each in (f.name, f.default, f.default_factory) if each is not dataclasses.MISSING]
                    for f in dataclasses.fields(kind)
                ]
        return self._named(members), self._each(kind.__bases__)

    def _special(self, item: Any) -> tuple[object, ...]:
        """Kinds whose state is not what their attributes or their pickle show. Empty for the rest."""
        kind = type(item)
        if isinstance(item, PurePath):
            return ("path", str(item))
        if isinstance(item, Enum):
            return self.visit(kind), item.name, self.visit(item.value)
        if isinstance(item, property):
            return ("property", self.visit(item.fget))
        if isinstance(item, cached_property):
            return ("cached", self.visit(item.func))
        if isinstance(item, BuiltinFunctionType | np.ufunc):
            owner = getattr(item, "__self__", None)
            return item.__name__, self.visit(owner)
        if hasattr(kind, "__objclass__"):  # a slot, or a method of a built-in type
            return ("descriptor", item.__name__)
        if (
            isinstance(item, io.IOBase)
            or _PLUMBING.fullmatch(kind.__module__.partition(".")[0])
            # Every scipy.stats distribution refers to NumPy's global generator, seeded anew in each process.
            or item is np.random.mtrand._rand
        ):
            return ("plumbing",)
        if item is os.environ:
            return ("environment",)
        if isinstance(item, np.vectorize):
            return self.visit(item.pyfunc), item.otypes, item.signature, self.visit(item.excluded)
        if self._is_library(kind.__module__) and (wrapped := getattr(item, "__wrapped__", None)) is not None:
            return kind.__qualname__, self.visit(wrapped)  # staticmethod, functools.cache, numba.njit
        return ()

    def _instance(self, item: Any) -> tuple[object, ...]:
        kind = type(item)
        if hasattr(kind, "fingerprint") or "fingerprint" in getattr(item, "__dict__", ()):
            parts = self._portable and is_ours(kind.__module__) and getattr(item, "fingerprint_parts", None)
            if (own := parts() if parts else declared_fingerprint(item)) is not None:
                return ("declared", self.visit(own), *self._additions(item))
        try:
            reducer = copyreg.dispatch_table.get(kind)
            reduced: Any = reducer(item) if reducer else item.__reduce_ex__(4)
        except Exception:
            if not getattr(item, "__dict__", None):
                self.opaque.add(kind.__qualname__)
            reduced = (None, (), getattr(item, "__dict__", None))
        if isinstance(reduced, str):
            return self.visit(kind), reduced
        _, arguments, state, elements, pairs = (*reduced, None, None, None)[:5]
        # With __slots__ the state is a pair: the usual attributes and the slots.
        states = state if type(state) is tuple else (state,)
        return (
            self.visit(kind),
            self._each(arguments or ()),
            [self._attributes(kind, part) if type(part) is dict else self.visit(part) for part in states],
            self._each(elements or ()),
            self._each(pairs or ()),
        )

    def _additions(self, model: object) -> tuple[object, ...]:
        """The code and state that a subclass adds to one of our models."""
        if not (added := added_classes(model)):
            return ()
        ours = [kind for kind in type(model).__mro__ if is_ours(kind.__module__)]
        self._seen |= {id(kind): (kind, kind.__qualname__) for kind in ours}
        inherited = set().union(*map(_attributes_of, ours))
        slots = {k: getattr(model, k) for kind in added for k in getattr(kind, "__slots__", ()) if hasattr(model, k)}
        state = {name: value for name, value in (vars(model) | slots).items() if name not in inherited}
        return self._each(added), self._attributes(type(model), state)

    def _attributes(self, kind: type, state: dict[str, object]) -> list[tuple[str, str]]:
        # A cached property follows from the rest, whether or not it has been asked for yet.
        cached = {k for base in kind.__mro__ for k, v in vars(base).items() if isinstance(v, cached_property)}
        if self._portable:
            cached.add("__doc__")  # newer versions of Python strip its indentation
        return self._named({name: value for name, value in state.items() if name not in cached})
