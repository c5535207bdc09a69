"""Which model and variables a stored run belongs to."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
from scipy import stats

from adaptive_misc.aliases import Distribution, Model
from adaptive_misc.evaluation.fingerprint import derive_fingerprint

# A model may change its own state as it runs, as by filling a cache. This maps the fingerprint that a
# build left behind to the one that it began with, so that the next build in this process finds its runs.
_began_as: dict[str, str] = {}


class Identity(NamedTuple):
    """Runs are shared only where `fingerprint` and `variables` both agree. `label` is for people."""

    fingerprint: str
    variables: str
    label: str


@contextmanager
def identified(
    model: Model, variables: Mapping[str, Distribution], model_id: str | None
) -> Iterator[Identity]:
    """The identity of a model, for a block in which it runs."""
    table = json.dumps([[name, *_describe(distribution)] for name, distribution in variables.items()])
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


def _own_fingerprint(model: Model) -> str | None:
    # Not getattr with a default: that would take an AttributeError inside a property for "has none".
    if not hasattr(type(model), "fingerprint") and not hasattr(model, "fingerprint"):
        return None
    own = model.fingerprint  # type: ignore[attr-defined]
    own = own() if callable(own) else own
    return own if own is None or isinstance(own, str) else derive_fingerprint(own)


def _describe(distribution: Distribution) -> tuple[str, dict[str, object]]:
    family = distribution.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, distribution.args, strict=False)) | distribution.kwds
    parameters = {name: np.asarray(given[name], dtype=float).tolist() for name in names}
    if type(getattr(stats, str(family.name), None)) is not type(family):
        # A histogram, or a user's own family, is more than its name and parameters.
        parameters["deciles"] = [f"{x:.10g}" for x in distribution.ppf(np.arange(1, 10) / 10)]
    return str(family.name), parameters
