"""Dataclasses of arrays and plain values as a JSON tree and a list of arrays. Unpacking runs nothing from a file."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass

import numpy as np
from numpy.typing import NDArray

from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.coordinates import Coordinate
from adaptive_misc.variables.law import Independent, NormalCopula
from adaptive_misc.variables.polynomials import Recurrence

_CLASSES: dict[str, type] = {kind.__name__: kind for kind in (Basis, Coordinate, Independent, NormalCopula, Recurrence)}


def storable[Kind: type](kind: Kind) -> Kind:
    """Let a surrogate file hold this dataclass. Its name and fields are then part of the file's format."""
    known = _CLASSES.get(kind.__name__, kind)
    if known.__module__ != kind.__module__:
        raise TypeError(f"a surrogate file already takes the name {kind.__name__} for a class of {known.__module__}")
    _CLASSES[kind.__name__] = kind
    return kind


class Packer:
    """`arrays` collects what the trees refer to by number. An array that stands in several places is kept once."""

    def __init__(self) -> None:
        self.arrays: list[NDArray[np.generic]] = []
        self._numbers: dict[tuple[str, tuple[int, ...], bytes], int] = {}

    def __call__(self, value: object) -> object:
        if isinstance(value, np.ndarray) and value.ndim:
            number = self._numbers.setdefault((value.dtype.str, value.shape, value.tobytes()), len(self.arrays))
            self.arrays += [value] * (number == len(self.arrays))
            return {"array": number}
        if is_dataclass(value) and _CLASSES.get(type(value).__name__) is type(value):
            content = {each.name: self(getattr(value, each.name)) for each in fields(value)}
            return {"class": type(value).__name__, "fields": content}
        if isinstance(value, tuple | list):
            return [self(each) for each in value]
        if isinstance(value, np.generic | np.ndarray):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        raise TypeError(f"a surrogate file cannot hold a {type(value).__name__}")


def unpack(tree: object, array: Callable[[int], NDArray[np.generic]]) -> object:
    """The inverse of a `Packer`. Lists come back as tuples."""
    if isinstance(tree, list):
        return tuple(unpack(each, array) for each in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return array(int(tree["array"]))
    return _CLASSES[tree["class"]](**{name: unpack(each, array) for name, each in tree["fields"].items()})
