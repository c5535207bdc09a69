"""Tables 3 to 7: the nozzle's inputs, from the variable table that the model reads, in the paper's units."""

import re
from collections.abc import Sequence

import pandas as pd

from adaptive_misc.files import read_table, read_variables
from adaptive_misc.paper import latex
from adaptive_misc.pipeline.sheets import write_csv

# How the names of each table's inputs begin. The last table takes all the rest.
PREFIXES = (("cmc_",), ("gr_bmi_",), ("ti_hc_",), ("air_gap_", "panel_"), ("",))

# A word in an input's name, the paper's unit for it, and that unit in SI.
UNITS = (("modulus", "GPa", 1e9), ("yield", "MPa", 1e6), ("expansion", "1e-6/K", 1e-6), ("strain", "%", 1e-2))
LATEX_UNITS = {"1": "", "1e-6/K": "$10^{-6}$/K", "kg/m^3": "kg/m$^3$", "W/(m^2 K)": "W/(m$^2$ K)"}

_GREEK = "alpha|beta|gamma|delta|epsilon|kappa|lambda|mu|nu|rho|sigma|tau|theta|phi|omega|max|min"
_ATOM = rf"(?:\\(?:{_GREEK})(?![A-Za-z])|\\mathrm\{{[A-Za-z0-9]+\}}|[A-Za-z0-9,])"
_PART = rf"(?:{_ATOM}|\{{{_ATOM}+\}})"
_SYMBOL = re.compile(rf"{_ATOM}+(?:_{_PART}(?:\^{_PART})?|\^{_PART}(?:_{_PART})?)?")


def _column(variables: str, name: str) -> dict[str, str]:
    table = read_table(variables, ["name"], [name])
    return dict(zip(table.text("name"), table.text(name), strict=True)) if name in table else {}


def symbols(variables: str) -> dict[str, str]:
    """Each input's symbol, if it is a plain formula: letters with a subscript and a superscript."""
    return {name: symbol for name, symbol in _column(variables, "symbol").items() if _SYMBOL.fullmatch(symbol)}


def tables(captions: Sequence[str], variables: str, csv: Sequence[str], tex: Sequence[str]) -> None:
    remaining, known, units = read_variables(variables), symbols(variables), _column(variables, "unit")
    for prefixes, caption, csv_path, tex_path in zip(PREFIXES, captions, csv, tex, strict=True):
        rows, cells = [], []
        for name in [name for name in remaining if name.startswith(prefixes)]:
            distribution = remaining.pop(name)
            unit, size = next(((unit, size) for word, unit, size in UNITS if word in name), (units.get(name, ""), 1.0))
            lower, upper = (round(float(f"{end / size:.10g}"), 12) for end in distribution.support())
            rows.append((name, known.get(name, ""), unit, distribution.dist.name, lower, upper))
            words = (name.removeprefix(prefixes[0]) if len(prefixes) == 1 else name).replace("_", " ")
            symbol, unit = (f"${known[name]}$" if name in known else "", LATEX_UNITS.get(unit, latex.text(unit)))
            ends = [f"${end:.10g}$".replace("inf", r"\infty") for end in (lower, upper)]
            cells.append(
                [latex.text(words[:1].upper() + words[1:]), symbol, unit, latex.text(distribution.dist.name), *ends]
            )
        write_csv(pd.DataFrame(rows, columns=["name", "symbol", "unit", "distribution", "lower", "upper"]), csv_path)
        latex.write_table(
            tex_path, caption, ["Property", "Symbol", "Unit", "Distribution", "Lower", "Upper"], cells, "llllrr"
        )
