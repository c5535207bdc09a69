"""The schema of what a study asks of its surrogate: limits, a design value, and measurements."""

import operator
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, JsonValue, model_validator

from adaptive_misc.pipeline.config.fields import Number, PathText, Positive, Section, Text

if TYPE_CHECKING:
    import adaptive_misc as am

JOINS = ("any", "all")
SIDES = {"above", "below"}


class Limit(Section):
    """On one `output`, or else joined from the limits in `any` or `all`."""

    output: Text | None = None
    above: Number | None = None
    below: Number | None = None
    any: Annotated[list["Limit"], Field(min_length=1)] | None = None
    all: Annotated[list["Limit"], Field(min_length=1)] | None = None
    name: Text | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.parts:
            if (self.any and self.all) or {self.output, self.above, self.below} != {None}:
                raise ValueError("a joined limit has either any or all, and no output, above or below of its own")
        elif self.above is None and self.below is None:
            raise ValueError("give above, below or both; or join limits with any or all")
        elif self.output is None:
            raise ValueError("say which output the limit is on, as in {output: stress, above: 3e8}")
        elif self.above == self.below:
            raise ValueError(f"above and below are both {self.above:g}")
        return self

    @property
    def parts(self) -> list["Limit"]:
        return self.any or self.all or []

    @property
    def label(self) -> str:
        """What `goal`, `solve_for` and other limits call it."""
        return self.name or self.output or ""

    @property
    def outputs(self) -> list[str]:
        return [self.output] if self.output else [name for part in self.parts for name in part.outputs]

    @property
    def event(self) -> str:
        return f"P({self._condition})"

    @property
    def _condition(self) -> str:
        output, above, below = self.output, self.above, self.below
        if self.parts:
            texts = [each._condition for each in self.parts]
            enclosed = (f"({text})" if " or " in text or " and " in text else text for text in texts)
            return (" or " if self.any else " and ").join(enclosed)
        if above is None or below is None:
            return f"{output} > {above:.6g}" if below is None else f"{output} < {below:.6g}"
        if above < below:
            return f"{above:.6g} < {output} < {below:.6g}"
        return f"{output} < {below:.6g} or {output} > {above:.6g}"

    def load(self) -> "am.Limit":
        import adaptive_misc as am

        if self.parts:
            return reduce(operator.or_ if self.any else operator.and_, (part.load() for part in self.parts))
        return am.Limit(self.output, above=self.above, below=self.below)


def listed_limits(given: JsonValue) -> JsonValue:
    """From all the ways to write limits to a list of `Limit`'s keys. A part of a join may name an earlier limit."""
    if not isinstance(given, dict | list):
        raise ValueError("give each limit under its output's name, as in stress: {above: 3e8}")
    found: list[dict[str, Any]] = []
    for entry in _entries(given):
        found.append(_with_parts(entry, found))
    return list(found)


def _entries(given: Any) -> list[Any]:
    """A mapping's keys become names and outputs. What is no limit is passed on, to be refused with its cause."""
    if isinstance(given, list):
        return [entry for each in given for entry in (_entries(each) if _is_keyed(each) else [each])]
    if not isinstance(given, dict):
        return [given]
    entries = []
    for key, value in given.items():
        own = value if isinstance(value, list) else [value]
        # An output may be called "all".
        if key in JOINS and not all(_has_sides(each) and "output" not in each for each in own):
            entries.append({key: value, "name": key})
            continue
        if not own or not all(isinstance(each, dict) for each in own):
            raise ValueError(
                f"say on which side a limit lies, as in {key}: {{above: 3e8}}, or join some: {key}: {{any: [a, b]}}"
            )
        is_named = [bool(each.keys() & {"output", *JOINS}) for each in own]
        entries += [{"name" if named else "output": key} | each for named, each in zip(is_named, own, strict=True)]
    return entries


def _has_sides(value: JsonValue) -> bool:
    return isinstance(value, dict) and bool(value.keys() & SIDES)


def _is_keyed(entry: JsonValue) -> bool:
    """Whether it is written as {stress: {above: 1}}."""
    return isinstance(entry, dict) and not entry.keys() & {"output", *SIDES, *JOINS} and bool(entry)


def _with_parts(entry: Any, earlier: list[dict[str, Any]]) -> dict[str, Any]:
    if isinstance(entry, str):
        return earlier[place_of(entry, [str(each.get("name") or each.get("output") or "") for each in earlier])]
    if not isinstance(entry, dict):
        raise ValueError(f"expected a limit, as in {{output: stress, above: 3e8}}, or the name of one, not {entry!r}")
    joins = [key for key in JOINS if entry.get(key) is not None]
    return entry | {key: [_with_parts(part, earlier) for part in _entries(entry[key])] for key in joins}


def place_of(label: str, labels: list[str]) -> int:
    if labels.count(label) > 1:
        raise ValueError(
            f"{labels.count(label)} limits are called {label!r}; give the one that you mean a name of its own, "
            f"as in mine: {{output: {label}, above: 1}}"
        )
    if label not in labels:
        known = ", ".join(map(repr, filter(None, labels)))
        raise ValueError(f"no limit {label!r} is given before it is used" + f"; there are {known}" * bool(known))
    return labels.index(label)


class SolveFor(Section):
    """The value of `input` at which `limit`, by default the only one, has this probability."""

    input: Text
    limit: Text | None = None
    probability: Annotated[Number, Field(ge=1e-12, le=1 - 1e-12)]
    between: tuple[Number, Number] | None = None


class Measured(Section):
    """`at` has the inputs whose values were known while the measurements were made."""

    file: PathText | None = None
    values: dict[Text, Number | list[Number]] | None = None
    noise: Positive | None = None
    relative_noise: Annotated[Positive, Field(lt=1)] | None = None
    at: dict[Text, Number] = Field(default={})

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_path(cls, given: JsonValue) -> JsonValue:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.values is None):
            raise ValueError("give exactly one of file and values")
        if self.values is not None and not (self.noise or self.relative_noise):
            raise ValueError("give the measurements' standard deviation as noise, relative_noise or both")
        return self
