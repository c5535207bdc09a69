"""Which of a study's outputs form curves. Their names say so, whatever model or file they come from."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_AT_ABSCISSA = re.compile(rf"(.+)\[([+-]?{_NUMBER})\]")
_NUMBERED = re.compile(rf"(.*?)[_ ]?({_NUMBER})")
MOST_NUMBERED_APART = 12  # T1 and T2 are two results, but T1 to T50 are a profile


class Curve(NamedTuple):
    name: str
    outputs: list[str]
    abscissa: list[float]


def curves_among(outputs: Sequence[str]) -> list[Curve]:
    """Three or more names such as v[0.5], or more than twelve such as v_7."""
    found: dict[tuple[str, int], Curve] = {}
    for output in outputs:
        if match := _AT_ABSCISSA.fullmatch(output) or _NUMBERED.fullmatch(output):
            fewest = 3 if match.re is _AT_ABSCISSA else MOST_NUMBERED_APART + 1
            curve = found.setdefault((match[1], fewest), Curve(match[1] or "output", [], []))
            curve.outputs.append(output)
            curve.abscissa.append(float(match[2]))
    return [each for (_, fewest), each in found.items() if fewest <= len(set(each.abscissa)) == len(each.abscissa)]
