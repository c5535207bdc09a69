"""Tables in random layouts. Each is read rightly or refused, by the reader of results and by that of point files."""

import random
from collections import Counter

import numpy as np
import pytest

import adaptive_misc as am
from adaptive_misc.evaluation.adapters.reading import Reader
from adaptive_misc.files import read_points

NAMES = ["Temp", "Press", "u_x", "v(out)", "outlet-temp", "CL", "rms[Rho]", "T2", "Max stress", "Error"]
MESSAGES = [
    *("WARNING: 3 atoms were lost", "WARNING: Temp high", " *** USER INFORMATION MESSAGE 4114", "[info] step 2.5 3"),
    *("# a remark", "# 7 8.5 9.5", "% checkpoint", "! 12 solution is converged", "", "-" * 30, "\f"),
    *("mesh refined", "writing restart file", "Step rejected", "reversed flow in 12 faces on outlet 5."),
    *("dt = 0.25", "Time step 5 of 20", "Residual: 1.5e-3", "retrying, with half the step", "12:00:01 saved"),
    "Bond statistics on step 9\n 1 0.97 0.01 30 1.5 0.2 7 8",
]
TITLES = ["Solver 2.1", "Copyright 1999, 2020", "nodes = 120", "Reading mesh ...", "", "Results of case 3", "=" * 9]
ENDINGS = ["done in 3 s", "Loop time of 0.5 on 1 procs", "Total CPU time: 1.5 2.5", "\nTRAILER\n 101 0 0 8", "Bye"]


def spelt(rng, style):
    """A number's text, and the value of that text."""
    value = rng.choice([-1, 1]) * rng.uniform(1, 9.9) * 10.0 ** rng.randint(-2, 2)
    if style == "without E":
        digits, exponent = f"{value / 1000:.5f}", rng.choice([-104, 123])
        return f"{digits}{exponent:+d}", float(f"{digits}e{exponent}")
    text = format(value, {"D": ".5E", "comma": ".4f"}.get(style, style))
    return text.replace("E", "D") if style == "D" else text.replace(".", ",") if style == "comma" else text, float(text)


def random_table(seed):
    """The text, the header's names, and the numbers (n, k). A column of labels has NaN."""
    rng = random.Random(seed)
    separator = rng.choice([" ", "  ", "\t", ",", ", ", ";", " | ", "fixed"])
    styles = [".5f", ".6g", ".4e", "D", "without E", *["comma"] * (separator in ("\t", ";"))]
    style, count = rng.choice(styles), rng.randint(1, 6)
    names = ["Step", *rng.sample(NAMES, rng.randint(1, 4))]
    step = rng.choice([1, 10, -5, None])
    keys = [100 + k * step for k in range(count)] if step else rng.sample(range(1, 999), count)
    rows = [[(str(key), key), *(spelt(rng, style) for _ in names[1:])] for key in keys]
    if rng.random() < 0.3:
        place = rng.randint(0, len(names))
        names.insert(place, "Type")
        for row in rows:
            row.insert(place, (rng.choice(["G", "JUNCTION", "n12"]), np.nan))
    width = max(len(cell) for row in rows for cell, _ in row) + rng.choice([0, 0, 1, 3])

    def line(cells, least):
        return (
            "".join(c.rjust(max(width, len(c) + least)) for c in cells)
            if separator == "fixed"
            else separator.join(cells)
        )

    def heading(cells):
        text = line(cells, 1)
        return comment + text.removeprefix(" " * len(comment))

    comment = rng.choice(["", "", "# ", "%"])
    lines = [*rng.sample(TITLES, rng.randint(0, 3)), heading(rng.choice([names, [f'"{n}"' for n in names]]))]
    if rng.random() < 0.2:
        lines.append(heading(rng.choices(["[m]", "K", "Pa", "m/s"], k=len(names))))
    for k, row in enumerate(rows):
        lines += rng.sample(MESSAGES, rng.randint(1, 2)) if k and rng.random() < 0.25 else []
        lines.append(line([cell for cell, _ in row], 0))
    lines += rng.sample(ENDINGS, rng.randint(0, 2))
    return rng.choice(["\n", "\r\n"]).join([*lines, ""]), names, np.array([[x for _, x in row] for row in rows])


def outcomes(seed, folder):
    """For each way to ask for a column, whether it was read. Asserts that what is read is right."""
    text, names, table = random_table(seed)
    (folder / "out").write_bytes(text.encode())
    key, k = names.index("Step"), random.Random(seed).choice([k for k, name in enumerate(names) if name in NAMES])
    rules = {
        "name": ({"column": names[k]}, table[-1:, k]),
        "number": ({"column": k + 1}, table[-1:, k]),
        "after": ({"column": k + 1, "after": "Step(?! rej)"}, table[-1:, k]),
        "curve": ({"column": names[k], "against": "Step", "at": list(table[:, key])}, table[:, k]),
        "points": (None, table[:, k]),
    }
    if len(set(np.diff(table[:, key]))) > 1:
        del rules["curve"]
    for way, (rule, right) in rules.items():
        try:
            if rule is None:
                found = read_points(folder / "out", ["Step", names[k]])[:, 1].tolist()
            else:
                found = Reader(["y"], {"y": {"file": "out"} | rule}, None).read(folder)
        except (am.ModelError, ValueError) as error:
            assert str(error).startswith("out " if rule else str(folder))
            continue
        assert found == pytest.approx(right, rel=1e-12, abs=0), f"seed {seed}, by {way} of {names[k]}, {found}:\n{text}"
        yield way


def test_no_table_is_misread_and_most_are_read(tmp_path):
    read = Counter(way for seed in range(600) for way in outcomes(seed, tmp_path))
    assert min(read["name"], read["number"], read["after"]) > 450, read
    assert min(read["curve"], read["points"]) > 250, read
