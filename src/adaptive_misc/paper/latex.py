"""Tables as LaTeX that needs no package."""

import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

_SPECIAL = {character: rf"\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}

_OPEN = r"""% Compile this file alone, or \input it into a document.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\closetablefile{}
\else
  \documentclass{article}\pagestyle{empty}\begin{document}\def\closetablefile{\end{document}}
\fi
"""


def text(value: object) -> str:
    """A value as literal text. Characters that pdfLaTeX has no glyph for are given by their Unicode name."""

    def escape(character: str) -> str:
        if character.isspace():
            return " "
        if " " <= character <= "~" or character in "äöüÄÖÜßáéíóúàèìòùâêîôûçñåøÉµ°±":
            return _SPECIAL.get(character, character)
        return f"({unicodedata.name(character, 'unknown').lower()})"

    return "".join(map(escape, str(value)))


def write_table(path: str, caption: str, header: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> None:
    """The caption is plain text. Cells are LaTeX: pass names through `text`."""
    lines = [r"\begin{table}[ht]", r"\centering\small", rf"\caption{{{text(caption)}}}", r"\medskip"]
    lines += [rf"\makebox[\textwidth]{{\begin{{tabular}}{{{align}}}", r"\hline", " & ".join(header) + r" \\", r"\hline"]
    lines += [" & ".join(row) + r" \\" for row in rows]
    lines += [r"\hline", r"\end{tabular}}", r"\end{table}", r"\closetablefile"]
    Path(path).write_text(_OPEN + "\n".join(lines) + "\n", encoding="utf-8")
