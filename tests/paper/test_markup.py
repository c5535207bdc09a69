import re

import pytest

from adaptive_misc.paper.markup import from_markdown, from_symbol
from adaptive_misc.resources import project_root

TEXT = r"""# Title

## A & B: why

A **bold** `x < y` and
[here](#a--b-why), [there](errata.md), [elsewhere](nozzle.md#limits).

- one
  more
- two

| a | b |
|---|---|
| \|c\| | |
"""


def test_markdown():
    assert from_markdown(TEXT, "findings", ["findings", "errata"]).splitlines() == [
        '<h2 id="findings">Title</h2>',
        '<h3 id="findings-a--b-why">A &amp; B: why</h3>',
        '<p>A <b>bold</b> <code>x &lt; y</code> and <a href="#findings-a--b-why">here</a>, '
        '<a href="#errata">there</a>, '
        "elsewhere (<code>docs/nozzle.md</code>).</p>",
        "<ul><li>one more</li><li>two</li></ul>",
        '<div class="wide"><table><thead><tr><th>a</th><th>b</th></tr></thead>'
        "<tr><td>|c|</td><td></td></tr></table></div>",
    ]


@pytest.mark.parametrize("page", ["findings", "errata"])
def test_the_pages_that_are_shown_use_no_other_markdown(page):
    html = from_markdown((project_root() / f"docs/{page}.md").read_text("utf-8"), page, [])
    assert not re.findall(r"[`*]|\]\(|<p>(?:#|\d\. )|\|-", html)


@pytest.mark.parametrize(
    ("latex", "html"),
    [
        (r"\rho^\mathrm{CMC}", 'ρ<sup><span class="upright">CMC</span></sup>'),  # noqa: RUF001
        (
            r"T_{\max}^{\mathrm{GR}}",
            'T<sub><span class="upright">max</span></sub><sup><span class="upright">GR</span></sup>',
        ),
        (r"\epsilon_{f,1}^t", "ε<sub>f,1</sub><sup>t</sup>"),
    ],
)
def test_symbols(latex, html):
    assert from_symbol(latex) == f"<var>{html}</var>"
