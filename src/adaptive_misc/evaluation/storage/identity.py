"""Which model, variables and outputs a stored run belongs to."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import NamedTuple

from adaptive_misc.aliases import Distribution, Model
from adaptive_misc.evaluation.adapters.time_limit import without_timeout
from adaptive_misc.evaluation.laws import describe
from adaptive_misc.evaluation.storage.fingerprint import added_classes, declared_fingerprint, derive_fingerprint
from adaptive_misc.evaluation.storage.other_pythons import interpreters
from adaptive_misc.evaluation.storage.packages import is_ours

# A model may change its own state as it runs, as by filling a cache. This maps the fingerprints that a
# build left behind to those that it began with, so that the next build in this process finds its runs.
_began_as: dict[tuple[str, str], tuple[str, str]] = {}


class Record(NamedTuple):
    """A row of the store's table `models`. `family` and `outputs` are empty where they are not known."""

    fingerprint: str
    variables: str
    label: str
    family: str = ""
    outputs: str = ""


@dataclass(frozen=True)
class Identity:
    """A model as a store knows it.

    `fingerprint` is what version 1 kept. `family` is the same under any Python and for any choice of outputs.
    `keys` say what each output is. They are mere names if `scalar` is None, and else `scalar` gives the shape.
    `inherited` is the fingerprint that version 1 took for all subclasses of one of our models.
    """

    model: Model
    laws: Mapping[str, Distribution]
    fingerprint: str
    family: str
    keys: tuple[str, ...] = ()
    scalar: bool | None = None
    inherited: str | None = None

    @cached_property
    def under_other_pythons(self) -> set[str]:
        """The fingerprints that version 1 would have kept under the other versions of Python on this machine."""
        found = set()
        for python in interpreters():
            with suppress(ValueError):
                if is_ours(type(self.model).__module__) and hasattr(self.model, "fingerprint_under"):
                    found.add(self.model.fingerprint_under(python))
                elif declared_fingerprint(self.model) is None:
                    found.add(derive_fingerprint(self.model, warn=False, python=python))
        return found

    @cached_property
    def variables(self) -> str:
        """The names and laws, as the table `models` holds them."""
        return json.dumps([[name, *describe(law)] for name, law in self.laws.items()])

    def record(self) -> Record:
        label = getattr(self.model, "__qualname__", type(self.model).__qualname__)
        return Record(self.fingerprint, self.variables, label, self.family, json.dumps(self.keys) if self.keys else "")


@contextmanager
def identified(
    model: Model, variables: Mapping[str, Distribution], model_id: str | None, outputs: Sequence[str]
) -> Iterator[Identity]:
    """The identity of a model, for a block in which it runs."""
    model = without_timeout(model)
    is_extended = bool(added_classes(model))
    own = None if model_id else own_fingerprint(model)
    family, keys, scalar = own, tuple(outputs), None
    if is_ours(type(model).__module__) and hasattr(model, "fingerprint_parts"):
        family, own_keys, scalar = model.fingerprint_parts()
        keys = own_keys or keys
    if model_id:
        yield Identity(model, variables, model_id, model_id, keys, scalar)
    elif own is not None and not is_extended:
        yield Identity(
            model,
            variables,
            own,
            family or own,
            keys,
            scalar,
            inherited=own if is_ours(type(model).__module__) else None,
        )
    else:
        derived = derive_fingerprint(model), derive_fingerprint(model, warn=False, portable=True)
        began = _began_as.get(derived, derived)
        try:
            yield Identity(model, variables, *began, keys, inherited=own)
        finally:
            with suppress(ValueError):
                _began_as[
                    derive_fingerprint(model, warn=False), derive_fingerprint(model, warn=False, portable=True)
                ] = began


def own_fingerprint(model: Model) -> str | None:
    own = declared_fingerprint(model)
    return own if own is None or isinstance(own, str) else derive_fingerprint(own)


class ChangeWatch:
    """Notices a model whose own fingerprint changes in a build, as when its script is edited."""

    def __init__(self, model: Model) -> None:
        self._model, self.fingerprint = model, own_fingerprint(model)
        self._credit = 0.0

    def is_due(self, seconds: float) -> bool:
        """Whether to look after a run that took `seconds`. Looking takes at most 5 % of the runs' time."""
        self._credit += seconds / 20
        return self._credit >= 0

    def has_changed(self) -> bool:
        start = perf_counter()
        try:
            return own_fingerprint(self._model) != self.fingerprint
        except FileNotFoundError:
            return True
        finally:
            self._credit -= perf_counter() - start
