"""Marks such as {R} or @R:.9e@ in a solver's input, and the text that takes their place."""

import difflib
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence

from adaptive_misc.aliases import Level
from adaptive_misc.errors import ModelError

BRACES = ("{", "}")

# CalculiX and Abaqus read this many characters of a number, and drop the rest without a word.
NUMBER_WIDTH = 20

# Python's formats for one value. "{a: 1}" is left to YAML and Python.
_FORMAT = r"(?=[^ ]| [0-9.]*[a-zA-Z])[<>^]?[-+ ]?#?[0-9]{0,3}(?:\.[0-9]{1,3})?[eEfFgGds]?"
_FORMAT_PARTS = re.compile(r"(?P<align>[<>^]?)(?P<sign>[-+ ]?)#?(?P<width>\d*)(?:\.(?P<digits>\d+))?(?P<kind>\w?)")
_MOST_ROUNDING = 1e-4  # of its value, that a number may lose to fit its width


def spell(value: Level, form: str | None = None) -> str:
    """The value in a format and its width, or else a number with as many digits as fit in NUMBER_WIDTH characters."""
    if form:
        whole = form.endswith("d") and isinstance(value, float) and value.is_integer()
        return _fitted(int(value) if whole else value, form)  # type: ignore[arg-type]
    if not isinstance(value, float) or len(str(value)) <= NUMBER_WIDTH:
        return str(value)
    shortest = len(repr(abs(value)).partition("e")[0].replace(".", "").strip("0"))
    spellings = (
        _short_exponent(text)
        for digits in range(shortest, 0, -1)
        for text in (f"{value:.{digits}g}", f"{value:.{digits - 1}e}")
    )
    return next(text for text in spellings if len(text) <= NUMBER_WIDTH)


def _short_exponent(text: str) -> str:
    return re.sub(r"([eE])\+?(-?)0*(?=\d)", r"\1\2", text)


class _TooWide(Exception):
    pass


def _fitted(value: Level, form: str) -> str:
    """In a deck of fixed columns, one character too many would move the fields behind it."""
    text, parts = format(value, form), _FORMAT_PARTS.fullmatch(form)
    # A width of 1, as in C's %1.6e, is the custom for none.
    if parts is None or (width := int(parts["width"] or 1)) <= 1 or len(text) <= width:
        return text
    if isinstance(value, int | float) and (isinstance(value, float) or parts["kind"] not in ("", "d")):
        kind, sign = parts["kind"] or "g", parts["sign"].strip()
        most = int(parts["digits"] or (6 if parts["kind"] else 17))
        # Without its point, Fortran would take a number's last digits for decimals.
        point = "#" if "." in text else ""
        for digits in range(most, -1, -1):
            full = format(value, f"{sign}{point}.{digits}{kind}")
            for shorter in (full, re.sub(r"^([-+]?)0(?=\.\d)", r"\1", _short_exponent(full))):
                is_close = abs(float(shorter) - value) <= max(abs(float(text) - value), _MOST_ROUNDING * abs(value))
                if len(shorter) <= width and is_close:
                    return format(shorter, f"{parts['align'] or '>'}{width}")
    raise _TooWide(f"{text.strip()} does not fit in {width} characters")


class Marks:
    """The marks of the given names. Other text between the same signs stays, as decks are full of braces."""

    def __init__(self, signs: Sequence[str], names: Iterable[str]) -> None:
        is_pair = isinstance(signs, Sequence) and not isinstance(signs, str) and len(signs) == 2
        if not is_pair or not all(isinstance(sign, str) for sign in signs):
            raise TypeError(f'marks must be an opening and a closing sign, such as ("@", "@"), not {signs!r}')
        if any(sign.split() != [sign] for sign in signs):
            raise ValueError(f"marks must not be empty or hold spaces, as {tuple(signs)} do")
        self.signs, self._names = tuple(signs), tuple(names)
        start, end = map(re.escape, self.signs)
        known = "|".join(map(re.escape, sorted((*self._names, "python"), key=len, reverse=True)))
        self._mark = re.compile(f"{start}({known})(?::({_FORMAT}))?{end}")
        self._enclosed = re.compile(f"{start}((?:(?!{start}|{end}).){{1,200}}){end}")

    def of(self, name: str) -> str:
        return name.join(self.signs)

    def found(self, text: str) -> set[tuple[str, str]]:
        """Each name that the text marks, with its format, which may be empty."""
        return set(self._mark.findall(text))

    def fill(self, text: str, values: Mapping[str, Level]) -> str:
        known = {"python": sys.executable, **values}

        def replace(mark: re.Match[str]) -> str:
            try:
                return spell(known[mark[1]], mark[2])
            except _TooWide as error:
                raise ModelError(f"{error}, which is the width of {mark[0]}; widen or change its format") from None
            except (ValueError, TypeError):
                raise ValueError(f"the format in {mark[0]} does not suit the value {known[mark[1]]!r}") from None

        return self._mark.sub(replace, text)

    def _unfilled(self, text: str) -> list[str]:
        """What stands between the signs, and is no mark."""
        return self._enclosed.findall(self._mark.sub("\n", text))

    def hint(self, name: str, texts: Iterable[str]) -> str:
        """What to do about a name that none of the texts marks."""
        unfilled = sorted({inner for text in texts for inner in self._unfilled(text)})
        near = [inner for inner in unfilled if re.match(rf"\s*{re.escape(name)}\b", inner, re.IGNORECASE)]
        near = near or difflib.get_close_matches(name, unfilled, n=1)
        return f"is {self.of(near[0])} meant to be it?" if near else f"add {self.of(name)}, or use input_file."

    def expressions(self, text: str) -> Iterator[tuple[str, str]]:
        """Each name, with text such as {R*2} that holds it and will not get its value."""
        between_signs = [self.of(inner) for inner in self._unfilled(text)]
        between_braces = re.findall(r"\{[^{}\n]{1,200}\}", self._mark.sub("\n", text))
        for name in self._names if between_signs or between_braces else ():
            word = rf"(?<![\w.$]){re.escape(name)}(?!\w)"
            suspects = [each for each in between_signs if re.search(word, each)]
            # The solver's own braces are right if the deck sets the name from its mark, and not to a number.
            own = [each for each in between_braces if re.search(word, each, re.IGNORECASE)]
            if own and re.search(rf"{word}\s*=\s*[-+]?\.?\d", text, re.IGNORECASE):
                suspects += own
            if suspects:
                yield name, suspects[0]
