"""From layers of YAML to typed settings, with errors that name the key."""

import difflib
import re
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import get_args

import yaml
from pydantic import BaseModel, JsonValue, ValidationError
from pydantic_core import ErrorDetails

from adaptive_misc.files import read_text

type Layer = Mapping[str, JsonValue]

_SHORT = reprlib.Repr(maxstring=200, maxlist=12)


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, JsonValue]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"the key {key.value!r} is repeated", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: str | Path) -> Layer:
    try:
        content = yaml.load(read_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise ValueError(f"{path}, line {line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"{path}: {error}") from None
    if not isinstance(content, dict | None):
        raise ValueError(f"{path}: expected lines of the form key: value")
    return content or {}


def as_yaml(values: Layer) -> str:
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True)


def _merged(base: Layer, changes: Layer) -> dict[str, JsonValue]:
    result = dict(base)
    for key, value in changes.items():
        if isinstance(earlier := result.get(key), dict) and isinstance(value, dict | None):
            value = _merged(earlier, value or {})
        result[key] = value
    return result


def parse[Schema: BaseModel](schema: type[Schema], layers: Iterable[Layer]) -> Schema:
    """A later layer wins, key by key."""
    try:
        return schema.model_validate(reduce(_merged, layers))
    except ValidationError as error:
        problems = dict.fromkeys(_explain(schema, each) for each in error.errors())
        raise ValueError("\n- ".join(["The config is not valid:", *problems])) from None


def _explain(schema: type[BaseModel], error: ErrorDetails) -> str:
    place = [str(part) for part in error["loc"] if not re.match(r"\[|function-|constrained-", str(part))]
    key = ".".join(place) or "config"
    if error["type"] == "extra_forbidden":
        valid = _keys_at(schema, place[:-1])
        nearest = difflib.get_close_matches(place[-1], valid, n=1, cutoff=0)
        return f"{key}: unknown key; did you mean {nearest[0]!r}? The keys here are {', '.join(valid)}"
    if error["type"] == "missing":
        return f"{key}: missing"
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "literal_error":
        choices = re.findall("'(.*?)'", error["ctx"]["expected"])
        message += f"; did you mean {difflib.get_close_matches(str(error['input']), choices, 1, 0)[0]!r}?"
    return (
        f"{key}: {message}" if isinstance(error["input"], dict) else f"{key} = {_SHORT.repr(error['input'])}: {message}"
    )


def _keys_at(section: type[BaseModel], place: list[str]) -> list[str]:
    """A part of `place` that is no key of its section is a name that the user chose, as of a study."""
    for part in place:
        if part in section.model_fields:
            options = [section.model_fields[part].annotation]
            for option in options:  # grows as it is read
                options += get_args(option)
            section = next(
                (each for each in options if isinstance(each, type) and issubclass(each, BaseModel)), section
            )
    return list(section.model_fields)
