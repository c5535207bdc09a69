"""Which model and variables a stored run belongs to."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import NamedTuple

from adaptive_misc.aliases import Distribution, Model
from adaptive_misc.evaluation.laws import describe
from adaptive_misc.evaluation.storage.fingerprint import derive_fingerprint

# A model may change its own state as it runs, as by filling a cache. This maps the fingerprint that a
# build left behind to the one that it began with, so that the next build in this process finds its runs.
_began_as: dict[str, str] = {}


class Identity(NamedTuple):
    """Runs are shared only where `fingerprint` and `variables` both agree. `label` is for people."""

    fingerprint: str
    variables: str
    label: str


@contextmanager
def identified(model: Model, variables: Mapping[str, Distribution], model_id: str | None) -> Iterator[Identity]:
    """The identity of a model, for a block in which it runs."""
    table = json.dumps([[name, *describe(distribution)] for name, distribution in variables.items()])
    label = getattr(model, "__qualname__", type(model).__qualname__)
    declared = model_id or _own_fingerprint(model)
    if declared is not None:
        yield Identity(declared, table, label)
        return
    derived = derive_fingerprint(model)
    fingerprint = _began_as.get(derived, derived)
    try:
        yield Identity(fingerprint, table, label)
    finally:
        with suppress(ValueError):
            _began_as[derive_fingerprint(model, warn=False)] = fingerprint


class ChangeWatch:
    """Notices a model whose own fingerprint changes in a build, as when its script is edited."""

    def __init__(self, model: Model) -> None:
        self._model, self._fingerprint = model, _own_fingerprint(model)
        self._credit = 0.0

    def check(self, seconds: float) -> None:
        """Call before a run that took `seconds` is stored. Checking takes at most 5 % of the runs' time."""
        self._credit += seconds / 20
        if self._fingerprint is None or self._credit < 0:
            return
        start = perf_counter()
        if _own_fingerprint(self._model) != self._fingerprint:
            raise ValueError(
                "the model's files changed during the build, so its runs would mix two versions. Earlier "
                f"runs are kept: undo the change, or pass model_id={self._fingerprint!r} if it was harmless"
            )
        self._credit -= perf_counter() - start


def _own_fingerprint(model: Model) -> str | None:
    # Not getattr with a default: that would take an AttributeError inside a property for "has none".
    if not hasattr(type(model), "fingerprint") and not hasattr(model, "fingerprint"):
        return None
    own = model.fingerprint  # type: ignore[attr-defined]
    own = own() if callable(own) else own
    return own if own is None or isinstance(own, str) else derive_fingerprint(own)
