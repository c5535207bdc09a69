"""From a distribution's name and parameters to a frozen scipy.stats distribution, or a fixed number."""

import difflib
import inspect
import math
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.files.families import FORMS, Form, family_names, forms_of
from adaptive_misc.text.headers import simplify
from adaptive_misc.text.numbers import NumberStyle, split_list
from adaptive_misc.variables.distributions import INDEPENDENT, names_dependence

type Parameter = float | str | Iterable[float | str]

LISTS = ("values", "weights")


def _nearest(word: str, choices: Iterable[str]) -> str:
    near = difflib.get_close_matches(simplify(word), list(choices), n=1)
    return f" (did you mean {near[0]!r}?)" if near else ""


def _forms(name: str) -> list[Form]:
    if simplify(name).startswith(("multivariate", "copula")):
        raise ValueError(INDEPENDENT)
    if not (forms := forms_of(name)):
        raise ValueError(
            f"unknown distribution {name!r}{_nearest(name, family_names())}; "
            f"use {', '.join(FORMS)} or one of scipy.stats"
        )
    return forms


def _keys(form: Form) -> list[str]:
    return list(inspect.signature(form).parameters)


def parameter_names(name: str) -> list[str]:
    """Every parameter that the distribution `name` can be given."""
    return list(dict.fromkeys(key for form in _forms(name) for key in _keys(form)))


def implied_name(keys: Iterable[str]) -> str:
    """The distribution meant by parameters that come with no name."""
    given = set(keys)
    if given.isdisjoint(("lower", "upper")) and not given.isdisjoint(("value", "values")):
        return "discrete" if "values" in given else "fixed"
    return "uniform"


def _number(value: Parameter) -> float:
    if isinstance(value, str):
        return NumberStyle(()).parse(value.strip())
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"must be a finite number, but is {value!r}")
    return float(value)


def _parameter(key: str, value: Parameter) -> float | Array:
    try:
        if key == "value" and str(value).strip().lstrip("+-").isdecimal():
            return int(str(value))  # so that a deck gets 3, not 3.0
        if key not in LISTS:
            return _number(value)
        entries = split_list(value) if isinstance(value, str) else value
        if isinstance(entries, Mapping) or not isinstance(entries, Iterable) or not (entries := list(entries)):
            raise ValueError(f"must be a list of numbers, but is {value!r}")
        return np.array([_number(entry) for entry in entries])
    except ValueError as error:
        raise ValueError(f"{key!r} {error}") from None


def _known_key(key: str, known: list[str], forms: list[Form], takes: str) -> str:
    # Exact spelling goes first: SciPy's hypergeom has both `n` and `N`.
    if found := [each for each in known if each == key] or [each for each in known if simplify(each) == simplify(key)]:
        return found[0]
    if names_dependence(key.partition("_")[0]) or simplify(key) == "rho":
        raise ValueError(f"{key!r}: {INDEPENDENT}")
    bounded = simplify(key) in ("lower", "upper") and FORMS["normal"][0] in forms
    hint = " (use 'truncated normal')" if bounded else _nearest(key, known)
    raise ValueError(f"{key!r} does not belong here{hint}: {takes}")


def make_distribution(spec: Mapping[str, Parameter] | float | str) -> Distribution:
    """A frozen scipy.stats distribution from, say, {"distribution": "normal", "mean": 0, "std": "1e-3"}.

    A number is a fixed input, and comes back as that number. docs/files.md lists the names and their parameters.
    """
    if isinstance(spec, Real | str):
        spec = {"value": spec}
    if not isinstance(spec, Mapping):
        raise TypeError(f"a distribution is a mapping such as {{lower: 0, upper: 1}}, or a number, not {spec!r}")
    simple = {simplify(str(key)): value for key, value in spec.items()}
    name = simple.get("distribution", implied_name(simple))
    if not isinstance(name, str):
        raise TypeError(f"'distribution' must be a name, not {name!r}")
    forms = _forms(name)
    takes = f"the {name} distribution takes " + ", or ".join(f"({', '.join(_keys(f))})" for f in forms)
    known = ["distribution", *parameter_names(name)]
    keys = [_known_key(str(key), known, forms, takes) for key in spec]
    if len(set(keys)) < len(keys):
        raise ValueError(f"a key is repeated among {list(spec)}")
    given = zip(keys, spec.values(), strict=True)
    parameters = {key: _parameter(key, value) for key, value in given if key != "distribution"}
    for form in forms:
        if parameters.keys() <= set(_keys(form)):
            for key, slot in inspect.signature(form).parameters.items():
                if slot.default is slot.empty and key not in parameters:
                    raise ValueError(f"{key!r} is missing or empty: {takes}")
            return form(**parameters)
    raise ValueError(f"{' and '.join(parameters)} do not go together: {takes}")
